import { HALO_MESSAGES, VECTOR_MESSAGES } from "../../linalg/messages.js";
import type { CellBundle } from "../bundle.js";
import { BORDER_MESSAGES } from "../forest/messages.js";

declare module "../../messages/protocol.js" {
  interface Payloads {
    /** What the partitions' covers follow from, on the way up and down a tree. */
    CoverBroadcast: { values: Float64Array };
    /** Boxes around the sender's scaled cells that may overlap the receiver's. */
    CoverRefinement: { boxes: Float64Array };
    /** Those cells, and their scaled corners. */
    GhostOffer: { cells: Int32Array; shapes: Float64Array };
    /** The footprints and the scaled corners of the sender's cells that touch the receiver's. */
    BorderShapes: { footprints: Int32Array; shapes: Float64Array };
    /** Cells of the receiver that are in the sender's outermost layer so far. */
    LayerQuery: { cells: Int32Array };
    /** The cells next to those, each as its index on its owner, and that owner. */
    LayerReply: { addresses: Int32Array };
    /** Asks for cells, in the terms of the ghost definition in use. */
    GhostRequest: { wanted: Int32Array };
    /** The cells, their indices on the sender, and each vertex's owner and index there. */
    GhostReply: { cells: CellBundle; indices: Int32Array; vertexAddresses: Int32Array };
  }
}

export const GHOST_MESSAGES = [
  "CoverBroadcast",
  "CoverRefinement",
  "GhostOffer",
  "BorderShapes",
  "LayerQuery",
  "LayerReply",
  "GhostRequest",
  "GhostReply",
  ...BORDER_MESSAGES,
  ...HALO_MESSAGES,
  ...VECTOR_MESSAGES,
] as const;
