type Doubles = Float64Array;
type Range = [from: number, to: number];
/** The addresses of some vectors. */
type Vectors = Int32Array;
type Counted = [count: number, vectors: Vectors];

/** The arguments of each function in `kernels/eigen.ts`. */
export interface EigenSignatures {
  addGram: [...Range, ...x: Counted, ...y: Counted, isSymmetric: number, sums: Doubles];
  mixVectors: [...Range, ...x: Counted, ...y: Counted, weights: Doubles, work: Doubles];
  interleaveFour: [...Range, x: Vectors, out: Doubles];
  addProductOfFour: [
    ...Range,
    starts: Int32Array,
    columns: Int32Array,
    values: Doubles,
    height: number,
    width: number,
    x: Doubles,
    y: Vectors,
  ];
}
