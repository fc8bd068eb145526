// The fixed kernels, in AssemblyScript. `src/linalg/kernels.ts` declares them for TypeScript.
// Those that loop over rows take a range `from, to`, because callers work in batches.

export * from "./aggregation";
export * from "./assembly";
export * from "./bessel";
export * from "./complex";
export * from "./downwind";
export * from "./eigen";
export * from "./erf";
export * from "./frontal";
export * from "./gauss-seidel";
export * from "./groups";
export * from "./incomplete";
export * from "./lookup";
export * from "./math";
export * from "./matrix-free";
export * from "./packed";
export { multiplyCopies, multiplyPacked } from "./packed-product";
export * from "./pieces";
export * from "./product";
export * from "./residuals";
export { appendProduct, appendSums, transposeDoubles, transposeFloats } from "./rows";
export * from "./vectors";
