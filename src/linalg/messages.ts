declare module "../messages/protocol.js" {
  interface Payloads {
    /** A partial count of the dofs that earlier partitions own. */
    DofRange: { count: number };
    /** The sender keeps copies of these entries of the receiver. */
    HaloRequest: { indices: Int32Array };
    /** An owner's numbers for the entries that the receiver keeps copies of. */
    OwnerIndices: { indices: Int32Array };
    /** `insert` goes from owners to ghosts; the other modes go from ghosts to owners. */
    VectorApply: { mode: "insert" | "add" | "min" | "max"; values: Float32Array | Float64Array };
    /** The columns of matrix rows, each as its owner and its index there. */
    MatrixPattern: { lengths: Int32Array; columnAddresses: Int32Array };
    /** The values of matrix rows, in the order of their `MatrixPattern`. */
    MatrixApply: { values: Float64Array };
    /** Pairs of two partitions' pieces of a matrix's graph that are one. */
    PieceLinks: { values: Float64Array };
    /** For each piece that crosses partitions: a partition, its number there and its common number. */
    PieceNumbers: { values: Float64Array };
  }
}

/** Moving values between owners and ghosts, and summing over the partitions. */
export const VECTOR_MESSAGES = ["VectorApply", "Reduce"] as const;
/** Setting up a halo. */
export const HALO_MESSAGES = ["Notify", "HaloRequest", "OwnerIndices"] as const;
/** Giving the owned entries global numbers, and telling the ghosts theirs. */
export const NUMBERING_MESSAGES = ["DofRange", "OwnerIndices", ...VECTOR_MESSAGES] as const;
/** Laying out a sparse matrix, and adding ghost rows to their owners'. */
export const MATRIX_MESSAGES = ["MatrixPattern", "MatrixApply", "Notify", "HaloRequest"] as const;
/** Finding the connected pieces of a matrix. */
export const PIECE_MESSAGES = ["PieceLinks", "PieceNumbers", ...VECTOR_MESSAGES] as const;
