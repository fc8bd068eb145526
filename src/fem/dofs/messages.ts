import { HALO_MESSAGES, NUMBERING_MESSAGES } from "../../linalg/messages.js";
import { BORDER_MESSAGES } from "../../mesh/forest/messages.js";

declare module "../../messages/protocol.js" {
  interface Payloads {
    /** For the nodes that the receiver copies, the nodes that they depend on. A free one has the length -1. */
    ConstraintRows: { lengths: Int32Array; addresses: Int32Array; weights: Float64Array };
    /** Facets of a periodic side that may touch the receiver's facets of the opposite one. */
    PeriodicFacets: {
      heads: Int32Array;
      points: Float64Array;
      nodes: Float64Array;
      signs: Int32Array;
    };
    /** Equations between dofs across periodic sides, for the owners of their nodes or to be solved together. */
    PeriodicTies: { values: Float64Array };
    /** Masters that the receiver owns. */
    ConstraintRequest: { dofs: Float64Array };
    /** The rows of those of them that have masters in turn. */
    ConstraintReply: { values: Float64Array };
  }
}

export const PERIODIC_MESSAGES = [
  "PartitionBounds",
  "PeriodicFacets",
  "PeriodicTies",
  "ConstraintRequest",
  "ConstraintReply",
] as const;

export const DOFMAP_MESSAGES = [
  "ConstraintRows",
  ...BORDER_MESSAGES,
  ...HALO_MESSAGES,
  ...NUMBERING_MESSAGES,
] as const;
