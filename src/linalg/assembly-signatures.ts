type Bytes = Uint8Array;
type Ints = Int32Array;
type Doubles = Float64Array;
type Range = [from: number, to: number];
type Pattern = [starts: Ints, columns: Ints];
type Rows<Values> = [...Pattern, values: Values];
type BlockShape = [height: number, width: number];

/** One block of the tensors of a batch of cells. */
export type Tensors = [count: number, tensors: Doubles, entries: number];
/** The cells of a batch, and the dof map that places one axis of their tensors. */
export type Placement = [cells: Ints, cellNodes: Ints, width: number, size: number];
/** The same with each node's masters and their weights, or zeros for none. */
export type ConstrainedPlacement = [
  ...Placement,
  starts: Ints | 0,
  masters: Ints | 0,
  weights: Doubles | 0,
];
/** Scratch space for numbering the nodes of a few cells. */
type Tile = [places: Ints, list: Ints];
type FirstCells = [inputCells: Ints, cellNodes: Ints, width: number, firstCells: Doubles];

/** The arguments of each function that `kernels/assembly.ts` lists. */
export interface AssemblySignatures {
  lowerFirstCells: [...Range, ...FirstCells];
  listFirstUses: [...Range, ...FirstCells, uses: Ints, count: number];
  countTargets: [...Range, targets: Ints, counts: Ints];
  listCellsByNode: [...Range, cellNodes: Ints, width: number, cursors: Ints, cells: Ints];
  appendPatternRows: [
    ...Range,
    ...cellsByNode: Pattern,
    cellNodes: Ints,
    width: number,
    hasDiagonal: number,
    ...extra: Pattern,
    seen: Ints,
    ...result: Pattern,
  ];

  addCellVectors: [...Tensors, ...Placement, vector: Doubles];
  clearFixedEntries: [
    ...Range,
    ...Rows<Doubles>,
    ...BlockShape,
    fixedRows: Bytes,
    fixedColumns: Bytes,
    flagged: number,
  ];
  liftCellMatrices: [
    ...Tensors,
    ...rows: Placement,
    ...columns: Placement,
    known: Doubles,
    vector: Doubles,
  ];
  addConstrainedMatrices: [
    ...Tensors,
    ...rows: ConstrainedPlacement,
    ...columns: ConstrainedPlacement,
    ...Pattern,
    values: Doubles,
    slots: Ints,
  ];
  addCellMatrices: [
    ...Tensors,
    ...rows: Placement,
    ...columns: Placement,
    ...Rows<Doubles>,
    ...rowTile: Tile,
    ...columnTile: Tile,
    side: number,
    slots: Ints,
  ];
}
