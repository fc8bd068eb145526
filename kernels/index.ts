// The fixed kernels, in AssemblyScript. `src/linalg/kernels.ts` declares them for TypeScript.
// Those that loop over rows take a range `from, to`, because callers work in batches.

export * from "./insertion";
export * from "./math";
export * from "./pattern";
export * from "./product";
export * from "./vectors";
