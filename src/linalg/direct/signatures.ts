type Ints = Int32Array;
type Doubles = Float64Array;
type Range = [from: number, to: number];
type Pattern = [starts: Ints, columns: Ints];
type Rows = [...Pattern, values: Doubles];
type Graph = [...Pattern, weights: Ints];
/** A place in the heap. `kernels/frontal-block.ts` has the layouts of fronts and panels. */
type Address = number;
type Flag = number;
type Reals = Float32Array | Float64Array;
type Sweep = [...Range, panels: Ints, kind: number, side: number];

/** The kernels that are called for each front, on bare addresses. */
export interface FrontKernels {
  placeColumns(from: number, to: number, front: Address, columns: Address): void;
  addEntries(
    from: number,
    to: number,
    front: Address,
    starts: Address,
    places: Address,
    values: Address,
  ): void;
  addColumns(
    from: number,
    to: number,
    front: Address,
    columns: Address,
    size: number,
    places: Address,
  ): void;
  eliminatePanel(
    first: number,
    end: number,
    front: Address,
    bench: Address,
    threshold: number,
    isLast: Flag,
  ): number;
  storePanel(front: Address, bench: Address, panel: Address, sideBytes: number): void;
  updateColumns(
    from: number,
    to: number,
    front: Address,
    panel: Address,
    start: number,
    work: Address,
  ): void;
  clear(start: Address, bytes: number): void;
}

/** The arguments of the other functions in `kernels/frontal-*.ts`, where they are documented. */
export interface FrontalSignatures {
  appendNodeRows: [
    ...Range,
    ...Pattern,
    firsts: Ints,
    leaders: Ints,
    nodes: Ints,
    marks: Ints,
    ...result: Pattern,
  ];
  listDominated: [
    ...Range,
    ...Pattern,
    order: Ints,
    last: number,
    marks: Ints,
    dominators: Ints,
    pairs: Ints,
    length: number,
  ];
  adoptSubtrees: [...Range, ...Pattern, order: Ints, ancestors: Ints, parents: Ints];
  weighBorders: [
    ...Range,
    ...Graph,
    pivots: Ints,
    parents: Ints,
    firsts: Ints,
    latest: Ints,
    ancestors: Ints,
    borders: Ints,
  ];
  listBorders: [
    ...Range,
    ...Graph,
    order: Ints,
    steps: Ints,
    frontOfNode: Ints,
    parents: Ints,
    marks: Ints,
    cursors: Ints,
    borders: Ints,
  ];
  directEntries: [
    ...Range,
    ...Pattern,
    steps: Ints,
    holders: Ints,
    sides: number,
    cursors: Ints,
    isListed: Flag,
    picks: Ints,
    rowSteps: Ints,
    columnSteps: Ints,
  ];

  sumLines: [...Range, ...Rows, rowSums: Doubles, columnSums: Doubles];
  normalizeRows: [...Range, ...Rows, rowScales: Doubles, columnScales: Doubles, sums: Doubles];
  normalizeColumns: [...Range, scales: Doubles, sums: Doubles, slack: number];
  roundToPowersOfTwo: [...Range, x: Doubles];
  scaleEntries: [...Range, ...Rows, own: Doubles, other: Doubles, width: number];
  sumParts: [...Range, sizes: Doubles, numbers: Doubles];

  sweepForward: [...Sweep, floor: number, vector: Reals, work: Reals];
  sweepBackward: [...Sweep, isHermitian: Flag, load: Reals, x: Reals, work: Reals];
  listPivots: [...Range, panels: Ints, kind: number, sizes: Doubles, rows: Ints];
  moveReals: [
    count: number,
    width: number,
    targetBytes: number,
    sourceBytes: number,
    target: Reals,
    places: Ints,
    source: Reals,
    picks: Ints,
  ];
}
