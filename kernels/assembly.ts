// The kernels that number vertices and dofs, lay out matrices and add to them.

export * from "./box";
export * from "./claims";
export * from "./entities";
export * from "./first-uses";
export * from "./indices";
export {
  addCellVectors,
  addConstrainedMatrices,
  clearFixedEntries,
  liftCellMatrices,
  sumEntries,
} from "./insertion";
export * from "./nodes";
export * from "./numbering";
export * from "./pattern";
export * from "./tiles";
