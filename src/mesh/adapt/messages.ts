import { COLLECTIVE_MESSAGES } from "../../messages/messages.js";
import type { CellBundle } from "../bundle.js";

declare module "../../messages/protocol.js" {
  interface Payloads {
    /** How many cells the sender has at each facet that both have, as a mesh becomes a forest. */
    AdaptFacets: { values: Int32Array };
    /** At each vertex that both have: the finest level to be, and whether the vertex stays. */
    AdaptBalance: { values: Int32Array };
    /** The names of the points at which the sender has cut edges that the receiver may have too. */
    AdaptClosure: { names: Int32Array };
    /** For each vertex that both have, whether a cell of the sender keeps it. */
    AdaptKept: { values: Int32Array };
    /** The new input indices of the vertices that both have. */
    AdaptVertices: { values: Int32Array };
    /** New points, each with the first cell that has it, or with its number and its coordinates. */
    AdaptPoints: { names: Int32Array; values: Float64Array };
    /** Cells or vertices in the receiver's run of the input, with how many each becomes. */
    AdaptCounts: { indices: Int32Array; counts: Int32Array };
    /** Partial sums of those counts over the earlier runs. */
    AdaptRange: { values: Float64Array };
    /** The first new numbers of each of those, and the partition that makes the last of them. */
    AdaptNumbers: { numbers: Int32Array; makers: Int32Array };
    /** The combinations of tags that cells have, on the way up and down a tree. */
    AdaptTags: { values: Float64Array };
    /** Cells that the receiver merges with its own, and the new index of the parent of each. */
    AdaptSiblings: { cells: CellBundle; parents: Int32Array };
    /** A partial sum of the cells or the weights of the earlier partitions. */
    AdaptLoad: { count: number };
    /** New cells that the receiver takes over, to even out the shares. */
    AdaptCells: { cells: CellBundle };
    /** The values on the cells of an `AdaptSiblings` or an `AdaptCells`. */
    AdaptValues: { values: Float64Array };
  }
}

/** Of moving values from the old cells to the new. */
export const TRANSFER_MESSAGES = ["AdaptValues"] as const;

export const ADAPT_MESSAGES = [
  "AdaptFacets",
  "AdaptBalance",
  "AdaptClosure",
  "AdaptKept",
  "AdaptVertices",
  "AdaptPoints",
  "AdaptCounts",
  "AdaptRange",
  "AdaptNumbers",
  "AdaptTags",
  "AdaptSiblings",
  "AdaptLoad",
  "AdaptCells",
  ...TRANSFER_MESSAGES,
  ...COLLECTIVE_MESSAGES,
] as const;
