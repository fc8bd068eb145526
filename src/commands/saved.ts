import type { CellBundle } from "../mesh/bundle.js";
import type { MeshDescription } from "../mesh/description.js";
import type { OwnedGeometry } from "../mesh/move.js";
import type { OnMesh } from "./inputs.js";
import type { Packed } from "./store.js";

/** A partition's cells, with their vertices in order of first use. */
export interface SavedCells extends OnMesh {
  readonly kind: "cells";
  readonly description: MeshDescription;
  readonly cells: CellBundle;
}

/** One partition's share of a snapshot. */
export type Saved =
  | Packed
  | SavedCells
  | (OnMesh & { readonly kind: "geometry"; readonly nodes: OwnedGeometry })
  | (OnMesh & { readonly kind: "state"; readonly values: Uint8Array });

/** The same, with the number of the resource that it restores. */
export interface Snapshot {
  readonly id: number;
  readonly saved: Saved;
}
