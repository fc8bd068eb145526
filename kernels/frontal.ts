// The kernels of the multifrontal LU factorisation in `src/linalg/lu`.

export * from "./frontal-assembly";
export * from "./frontal-elimination";
export * from "./frontal-scaling";
export * from "./frontal-solve";
export { updateColumns, packMultipliers } from "./frontal-update";
