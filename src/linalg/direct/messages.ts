declare module "../../messages/protocol.js" {
  interface Payloads {
    /** The sender's rows of the graph that is to be ordered. `values` are its nodes' unknowns. */
    MatrixGather: { starts: Int32Array; columns: Int32Array; values: Float64Array };
    /** A graph that the receiver is to help to dissect. */
    GraphShare: {
      starts: Int32Array;
      columns: Int32Array;
      weights: Int32Array;
      growth: number;
      cut: number;
    };
    /** What the sender has found out about each node of that graph. */
    GraphLabels: { labels: Int32Array };
    /** The fronts that concern the receiver, and where its unknowns are eliminated. */
    FrontPlan: { fronts: Int32Array; borders: Int32Array; homes: Int32Array };
    /** The steps of the entries and the loads that the sender will supply. */
    FrontPattern: { rows: Int32Array; columns: Int32Array; loads: Int32Array };
    /** The values of those entries. */
    FrontEntries: { values: Float64Array };
    /** A panel of pivots, or columns of a front. A `key` of -1 says that nothing more will come. */
    FrontUpdate: { key: number; delayed: Int32Array; columns: Uint8Array; panel: Uint8Array };
    /** A front's part of a vector, on its way up or down the tree. */
    FrontVector: { key: number; values: Float32Array | Float64Array };
    /** Entries of a right-hand side, for the partition where their fronts begin. */
    VectorGather: { values: Float64Array };
    /** The same entries of the solution. */
    VectorScatter: { values: Float64Array };
  }
}

export const DIRECT_MESSAGES = [
  "MatrixGather",
  "GraphShare",
  "GraphLabels",
  "FrontPlan",
  "FrontPattern",
  "FrontEntries",
  "FrontUpdate",
  "FrontVector",
  "VectorGather",
  "VectorScatter",
  "Notify",
  "HaloRequest",
  "VectorApply",
  "Reduce",
] as const;
