import type { Mesh } from "./mesh.js";

export class Topology {
  /** @internal */
  constructor(readonly mesh: Mesh) {}
}
