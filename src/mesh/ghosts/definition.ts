import type { Peers } from "../../messages/peers.js";
import type { MeshPart } from "../mesh-part.js";

/**
 * Which of the other partitions' cells a partition keeps copies of. A definition decides what to
 * ask for and what answers a request; moving the cells is the same for all of them.
 */
export interface GhostDefinition {
  /** Collective. What to ask of each other partition, in terms that `select` understands. */
  request(peers: Peers, mesh: MeshPart): Promise<Map<number, Int32Array>> | Map<number, Int32Array>;
  /** Returns a function from a request to the owned cells that answer it, each once. */
  select(mesh: MeshPart): (from: number, wanted: Int32Array) => Int32Array;
}
