import type { ErrorData } from "../base/errors.js";

export const PHASES = [
  "mesh",
  "ownership",
  "ghosts",
  "space",
  "compile",
  "assemble",
  "solve",
  "evaluate",
  "io",
] as const;

export type Phase = (typeof PHASES)[number];

/** A partition's number, or the scheduler. */
export type Address = number | "scheduler";

/** Cells with the vertices that they use. `input...` are indices in the user's mesh. */
export interface CellBundle {
  readonly inputCells: Int32Array;
  /** Per cell, its corners as positions in this bundle's vertices. */
  readonly corners: Int32Array;
  /** Per cell, which set of the file's groups it carries. Empty if the mesh has no groups. */
  readonly marks: Int32Array;
  readonly inputVertices: Int32Array;
  readonly coordinates: Float64Array;
  /** Per cell, the coordinates of its nodes that are not corners. Empty in a first-order mesh. */
  readonly curvedNodes: Float64Array;
  /** In a forest, each cell's lowest corner and side on the lattice. */
  readonly leaves?: Int32Array;
}

/** What each type of message carries. */
export interface Payloads {
  /** Scheduler to partition: do this next. */
  Command: { name: string; input: unknown };
  CommandDone: { output: unknown };
  /** Without an error, the partition gave up because it was told to. */
  CommandFailed: { error?: ErrorData };
  /** Scheduler to partition: another partition failed, so stop waiting for it. */
  Abort: object;

  /** A partial sum, minimum or maximum. */
  Reduce: { values: Float64Array };
  /** Pairs of sender and receiver, routed so that each receiver learns whom to wait for. */
  Notify: { pairs: Int32Array };

  /** Some cells' positions on the curve, on their way up a tree. */
  CurveSample: { values: Float64Array };
  /** Where the curve is cut for sorting, on the way down the tree. */
  CurveSplitters: { values: Float64Array };
  /** Cells whose positions fall in the receiver's stretch of the curve. */
  CellKeys: { keys: Float64Array; inputCells: Int32Array };
  /** A partial count of the cells that come earlier on the curve. */
  CellRange: { count: number };
  /** The receiver owns these cells. */
  CellAssignment: { inputCells: Int32Array };
  CellRequest: { inputCells: Int32Array };
  CellTransfer: { cells: CellBundle };

  /** Where partitions begin on a forest's curve, on the way up and down a tree. */
  ForestRange: { values: Float64Array };
  /** Leaves that the receiver takes over, to even out the shares. */
  LeafTransfer: { leaves: Int32Array };
  /** Tree cells in the receiver's stretch that must be split for balance. */
  ForestSplits: { rows: Int32Array };
  /** Vertices in the receiver's stretch that others may have too, each with a number. */
  ForestVertices: { rows: Int32Array };
  /** The least number that any partition gave for each of those. */
  ForestNumbers: { numbers: Int32Array };
  /** The sender's leaves that touch the receiver's, with their indices or their nodes' addresses. */
  LeafOffer: { leaves: Int32Array; details: Int32Array };
  /** For the nodes that the receiver copies, the nodes that they depend on. */
  ConstraintRows: { lengths: Int32Array; addresses: Int32Array; weights: Float64Array };

  /**
   * The sender holds these entities, each named by its sorted input vertices. Above 16 partitions,
   * claims and grants are relayed (`relay.ts`): each array is then a run of parcels, and a parcel is
   * its first sender, its last receiver, its length and its entries.
   */
  OwnershipClaim: { dimension: number; keys: Int32Array };
  /** For the receiver's claims that others made too: who owns each, and who else shares it. */
  OwnershipGrant: {
    dimension: number;
    claims: Int32Array;
    owners: Int32Array;
    sharerCounts: Int32Array;
    sharers: Int32Array;
  };
  /** A partial count of the dofs that earlier partitions own. */
  DofRange: { count: number };
  /** The sender keeps copies of these entries of the receiver. */
  HaloRequest: { indices: Int32Array };
  /** An owner's numbers for the entries that the receiver keeps copies of. */
  OwnerIndices: { indices: Int32Array };

  /** What the partitions' covers follow from, on the way up and down a tree. */
  CoverBroadcast: { values: Float64Array };
  /** Boxes around the sender's scaled cells that may overlap the receiver's. */
  CoverRefinement: { boxes: Float64Array };
  /** Those cells, and their scaled corners. */
  GhostOffer: { cells: Int32Array; shapes: Float64Array };
  /** Asks for cells, in the terms of the ghost definition in use. */
  GhostRequest: { wanted: Int32Array };
  /** The cells, their indices on the sender, and each vertex's owner and index there. */
  GhostReply: { cells: CellBundle; indices: Int32Array; vertexAddresses: Int32Array };

  /** Boxes around the cells of partitions, on their way up a tree and then down it. */
  PartitionBounds: { values: Float64Array };
  /** Points that lie in or near the receiver's box. */
  PointQuery: { points: Float64Array };
  /** The sender's best cells for some of those points, their distances, and the values there. */
  PointReply: {
    positions: Int32Array;
    inputCells: Int32Array;
    distances: Float64Array;
    values: Float64Array;
  };

  /** For entities that the two have in common, their neighbours on the sender, by global index. */
  EntityNeighbours: { lengths: Int32Array; neighbours: Int32Array };

  /** `insert` goes from owners to ghosts; the other modes go from ghosts to owners. */
  VectorApply: { mode: "insert" | "add" | "min"; values: Float32Array | Float64Array };
  /** The columns of matrix rows, each as its owner and its index there. */
  MatrixPattern: { lengths: Int32Array; columnAddresses: Int32Array };
  /** The values of matrix rows, in the order of their `MatrixPattern`. */
  MatrixApply: { values: Float64Array };
  /** The sender has made this many nodes of a coarse level that the receiver is to own. */
  CoarseCount: { count: number };
  /** Those nodes have the indices from this one on. */
  CoarseRange: { first: number };
  /** The sender's rows, with global columns, for a direct solve on the receiver. */
  MatrixGather: { starts: Int32Array; columns: Int32Array; values: Float64Array };
  /** The sender's share of a right-hand side for that solve. */
  VectorGather: { values: Float64Array };
  /** The receiver's share of the solution. */
  VectorScatter: { values: Float64Array };
}

export type MessageType = keyof Payloads;

/** The same types as a list. The compiler keeps the two in step. */
export const MESSAGE_TYPES = Object.keys({
  Command: 0,
  CommandDone: 0,
  CommandFailed: 0,
  Abort: 0,
  Reduce: 0,
  Notify: 0,
  CurveSample: 0,
  CurveSplitters: 0,
  CellKeys: 0,
  CellRange: 0,
  CellAssignment: 0,
  CellRequest: 0,
  CellTransfer: 0,
  ForestRange: 0,
  LeafTransfer: 0,
  ForestSplits: 0,
  ForestVertices: 0,
  ForestNumbers: 0,
  LeafOffer: 0,
  ConstraintRows: 0,
  CoverBroadcast: 0,
  CoverRefinement: 0,
  GhostOffer: 0,
  OwnershipClaim: 0,
  OwnershipGrant: 0,
  DofRange: 0,
  HaloRequest: 0,
  OwnerIndices: 0,
  GhostRequest: 0,
  GhostReply: 0,
  PartitionBounds: 0,
  PointQuery: 0,
  PointReply: 0,
  EntityNeighbours: 0,
  VectorApply: 0,
  MatrixPattern: 0,
  MatrixApply: 0,
  CoarseCount: 0,
  CoarseRange: 0,
  MatrixGather: 0,
  VectorGather: 0,
  VectorScatter: 0,
} satisfies Record<MessageType, 0>) as MessageType[];

export type Message<T extends MessageType = MessageType> = {
  [K in T]: { readonly type: K } & Readonly<Payloads[K]>;
}[T];

export interface Envelope {
  /** `epoch.sender.count`: unique within a run. */
  readonly id: string;
  readonly from: Address;
  readonly to: Address;
  /** Rises with each recovery. */
  readonly epoch: number;
  /** The number of the command that the message belongs to. */
  readonly operation: number;
  readonly phase: Phase;
  /** Counts the messages on the link from `from` to `to`. */
  readonly sequence: number;
  /** The sender's Lamport clock. */
  readonly clock: number;
  /** The last message that the sender had consumed. */
  readonly cause: string | null;
  readonly type: MessageType;
}

export interface Letter<T extends MessageType = MessageType> {
  readonly envelope: Envelope;
  readonly message: Message<T>;
}
