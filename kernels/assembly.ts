// The kernels that number dofs, lay out matrices and add to them.

export * from "./first-uses";
export * from "./insertion";
export * from "./pattern";
