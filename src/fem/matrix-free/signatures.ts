export {};

type Range = [from: number, to: number];

declare module "../../linalg/kernels.js" {
  /** Those of `kernels/matrix-free.ts`. */
  interface Signatures {
    multiplyFloats: [...Range, out: Float32Array, x: Float32Array, y: Float32Array];
    narrowPacks: [
      ...Range,
      out: Float32Array,
      factor: number,
      pairs: Float64Array,
      entries: number,
    ];
    joinCells: [
      ...Range,
      cells: Int32Array,
      cellNodes: Int32Array,
      width: number,
      nodes: Int32Array,
      nodeCount: number,
      starts: Int32Array | 0,
      masters: Int32Array | 0,
      components: number,
      first: number,
      last: number,
      parents: Int32Array,
    ];
  }
}
