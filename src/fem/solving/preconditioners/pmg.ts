import { type PreconditionerType, unsuitable } from "./preconditioner.js";

/** Multigrid in the degree, for an operator that stores no matrix. */
export const PMG: PreconditionerType = {
  isSymmetric: true,
  create: () => Promise.resolve(unsuitable('"pmg" needs an operator without a matrix')),
};
