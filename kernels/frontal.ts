// The kernels of the multifrontal factorisations in `src/linalg/direct`.

export { addColumns, addEntries, moveReals, placeColumns } from "./frontal-assembly";
export { eliminatePanel, storePanel } from "./frontal-elimination";
export * from "./frontal-scaling";
export { listPivots, sweepBackward, sweepForward } from "./frontal-solve";
export { updateColumns } from "./frontal-update";
export * from "./frontal-graph";
