import { InputError } from "../base/errors.js";
import { runAtCentres } from "../fem/assembly/kernel.js";
import { briefly } from "../fem/symbolic/blame.js";
import { COARSEN, REFINE } from "../mesh/adapt/hierarchy.js";
import { thresholdOfLargest } from "../mesh/adapt/marking.js";
import { type CellBundle, type MeshShape, selectCells } from "../mesh/bundle.js";
import { cellCentres } from "../mesh/finite-volumes.js";
import { failTogether } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import { type CallData, type EntityData, ofCalls, ofPlaces } from "./inputs.js";
import type { MeshState } from "./mesh-state.js";
import type { Resource } from "./resources.js";
import type { PartitionState } from "./state.js";

/** Which cells are marked. Kernels run at their centres. */
export type MarkData =
  | { readonly where: CallData }
  | { readonly cells: EntityData }
  | { readonly values: CallData; readonly takes: "largest" | "smallest"; readonly share: number };

export const ofMarks = (marks: MarkData | undefined): Resource[] => {
  if (!marks) return [];
  return "cells" in marks
    ? ofPlaces([marks.cells])
    : ofCalls(["where" in marks ? marks.where : marks.values]);
};

/** Collective. Refuses the first cell of the input whose value is negative or not finite. */
export async function requireAmounts(
  peers: Peers,
  what: string,
  [shape, cells]: [MeshShape, CellBundle],
  values: Float64Array,
): Promise<void> {
  let bad = -1;
  for (let cell = 0; cell < values.length; cell++) {
    const isFine = values[cell] >= 0 && values[cell] < Infinity;
    if (!isFine && (bad < 0 || cells.inputCells[cell] < cells.inputCells[bad])) bad = cell;
  }
  if (bad < 0) return failTogether(peers, undefined);
  const centre = cellCentres(shape, selectCells(shape, cells, Int32Array.of(bad)).selection);
  const place = Array.from(centre, briefly).join(", ");
  const reason = `${what} must be finite and not negative, and it is ${briefly(values[bad])} in the cell at (${place})`;
  return failTogether(peers, { order: cells.inputCells[bad], error: new InputError(reason) });
}

/** Collective. Returns a test of the owned cells. */
async function testOf(
  state: PartitionState,
  peers: Peers,
  mesh: MeshState,
  marks: MarkData,
): Promise<(cell: number) => boolean> {
  const { part } = mesh;
  const { owned } = part.cells.map;
  if ("cells" in marks) {
    const listed = new Set(await state.cells(peers, mesh, marks.cells));
    return (cell) => listed.has(cell);
  }
  const values = runAtCentres(
    part,
    state.call("where" in marks ? marks.where : marks.values),
    owned,
  );
  if ("where" in marks) return (cell) => values[cell] !== 0;
  const { takes, share } = marks;
  await requireAmounts(peers, `the value of "${takes}"`, [part.description, part.local], values);
  // The smallest are those that the largest with the rest of the sum leave over.
  const threshold = await thresholdOfLargest(
    peers,
    values,
    takes === "largest" ? share : 1 - share,
  );
  return (cell) => values[cell] >= threshold === (takes === "largest");
}

/** Collective. Refining wins over coarsening. */
export async function markCells(
  state: PartitionState,
  peers: Peers,
  mesh: MeshState,
  given: { readonly refine?: MarkData; readonly coarsen?: MarkData },
): Promise<Int8Array> {
  const marks = new Int8Array(mesh.part.cells.map.owned);
  for (const [mark, data] of [
    [COARSEN, given.coarsen],
    [REFINE, given.refine],
  ] as const) {
    const isMarked = data && (await testOf(state, peers, mesh, data));
    for (let cell = 0; isMarked && cell < marks.length; cell++)
      if (isMarked(cell)) marks[cell] = mark;
  }
  return marks;
}
