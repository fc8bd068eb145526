import { remember } from "../../../base/arrays.js";
import type { Halo, Neighbour } from "../../../linalg/halo.js";
import type { CellEntities } from "../../../mesh/cell-entities.js";
import type { MeshPart } from "../../../mesh/mesh-part.js";
import type { Peers } from "../../../messages/peers.js";
import type { DofMap } from "../../dofs/dofmap.js";
import { eachFacetSample } from "../facet-means.js";
import type { KernelCall } from "../kernel.js";
import { addMultiple, dot, unitVector } from "./combine.js";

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

/** Collective. Gives every copy of a node the touches that any has. */
async function shareTouches(
  peers: Peers,
  { owners, sharers }: Halo,
  touches: Map<number, Touch[]>,
  width: number,
): Promise<void> {
  const pass = async (
    mode: "add" | "insert",
    to: readonly Neighbour[],
    from: readonly Neighbour[],
  ): Promise<void> => {
    for (const { partition, indices } of to) {
      const rows = [...indices].flatMap((node, i) =>
        (touches.get(node) ?? []).flatMap((touch) => [i, ...touch]),
      );
      peers.send(partition, { type: "VectorApply", mode, values: Float64Array.from(rows) });
    }
    for (const { partition, indices } of from) {
      const { values } = await peers.receive(partition, "VectorApply");
      if (mode === "insert") indices.forEach((node) => touches.delete(node));
      for (let k = 0; k < values.length; k += 1 + width) {
        const touch = Float64Array.from(values.subarray(k + 1, k + 1 + width));
        remember(touches, indices[values[k]], () => []).push(touch);
      }
    }
  };
  await pass("add", owners, sharers);
  await pass("insert", sharers, owners);
}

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
 * smoothly have one side in common, so that their conditions do not lock the node between them.
 */
export async function findSides(
  peers: Peers,
  mesh: MeshPart,
  dofmap: DofMap,
  walls: readonly Wall[],
): Promise<Map<number, Float64Array[]>[]> {
  const { dimension } = mesh.description;
  const touches = new Map<number, Touch[]>();
  walls.forEach(({ call, facets }, wall) =>
    facets.forEach((chosen, set) =>
      eachFacetSample(mesh, call, dofmap, chosen, ({ node, cell, facet, values }) => {
        const number = mesh.local.inputCells[cell] * chosen.length + facet;
        remember(touches, node, () => []).push(Float64Array.of(wall, set, number, ...values));
      }),
    ),
  );
  await shareTouches(peers, dofmap.halo, touches, NORMAL + dimension);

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
  return found;
}
