import { remember } from "../../../base/arrays.js";
import { addMultiple, dot } from "../../../linalg/dense.js";
import type { CellEntities } from "../../../mesh/cell-entities.js";
import type { MeshPart } from "../../../mesh/mesh-part.js";
import type { Peers } from "../../../messages/peers.js";
import type { DofMap } from "../../dofs/dofmap.js";
import { eachFacetSample } from "../facet-means.js";
import type { KernelCall } from "../kernel.js";
import { unitVector } from "./combine.js";
import { type Records, shareRecords } from "./records.js";
import { turn, twinOf } from "./ties.js";

// The facets around a node make one side as long as they meet at 30 degrees or less. A side's normal is the
// sum of theirs, weighted by their areas, which lets nothing flow through the wall as a whole (Engelman, Sani
// and Gresho, 1982).

/** The cosine of 30 degrees, less what rounding may take from it. */
const SMOOTH = Math.sqrt(3) / 2 - 1e-9;

/** The facets of one condition. */
export interface Wall {
  /** Gives a facet's normal times its area. */
  readonly call: KernelCall;
  /** A node takes the first of these sets that it lies on. */
  readonly facets: readonly CellEntities[];
}

/** One facet at one node: its wall, its set there, a number that no partitioning changes, and its normal. */
type Touch = Float64Array;
const [WALL, SET, FACET, NORMAL] = [0, 1, 2, 3];

/** The sets of touches that chains of small angles join. */
function groupBySide(touches: readonly Touch[]): Touch[][] {
  const normals = touches.map((touch) => unitVector(touch.subarray(NORMAL)));
  const left = new Set(touches.keys());
  const sides: Touch[][] = [];
  for (const seed of left) {
    const side = [seed];
    left.delete(seed);
    for (const member of side) {
      for (const other of left)
        if (dot(normals[member], normals[other]) >= SMOOTH && left.delete(other)) side.push(other);
    }
    sides.push(side.map((i) => touches[i]));
  }
  return sides;
}

/**
 * Collective. For each wall, the normals of its sides at the owned and ghost nodes. Walls that meet
 * smoothly have one side in common, so that their conditions do not lock the node between them. So have the
 * two ends of a periodic wall.
 */
export async function findSides(
  peers: Peers,
  mesh: MeshPart,
  dofmap: DofMap,
  walls: readonly Wall[],
): Promise<Map<number, Float64Array[]>[]> {
  const { dimension } = mesh.description;
  const touches: Records = new Map();
  walls.forEach(({ call, facets }, wall) =>
    facets.forEach((chosen, set) =>
      eachFacetSample(mesh, call, dofmap, chosen, ({ node, cell, facet, values }) => {
        const number = mesh.local.inputCells[cell] * chosen.length + facet;
        const twin = twinOf(dofmap, node);
        const normal = twin === undefined ? values : turn(dofmap, node, values, "master");
        remember(touches, twin ?? node, () => []).push(
          Float64Array.of(wall, set, number, ...normal),
        );
      }),
    ),
  );
  await shareRecords(peers, dofmap.halo, touches, NORMAL + dimension);

  const found = walls.map(() => new Map<number, Float64Array[]>());
  for (const [node, all] of touches) {
    const kept = all
      .filter((own) => !all.some((other) => other[WALL] === own[WALL] && other[SET] < own[SET]))
      .sort((a, b) => a[FACET] - b[FACET]);
    for (const side of groupBySide(kept)) {
      const sum = new Float64Array(dimension);
      for (const touch of new Map(side.map((each) => [each[FACET], each])).values())
        addMultiple(sum, 1, touch.subarray(NORMAL));
      for (const wall of new Set(side.map((touch) => touch[WALL])))
        remember(found[wall], node, () => []).push(unitVector(sum));
    }
  }
  for (const node of dofmap.constraints?.dependents ?? []) {
    for (const normals of found) {
      const turned = normals
        .get(twinOf(dofmap, node) ?? -1)
        ?.map((normal) => turn(dofmap, node, normal, "dependent"));
      if (turned) normals.set(node, turned);
    }
  }
  return found;
}
