import { concatenate, gather, groupByLabel } from "../../base/arrays.js";
import type { Peers } from "../../messages/peers.js";
import type { Descent } from "./descent.js";
import type { Families } from "./families.js";
import { MERGED, UNCHANGED } from "./generation.js";
import type { Route } from "./rebalance.js";

/** The way from the old cells to the new ones, for whatever lies on them. */
export interface Transfer {
  readonly descent: Descent;
  readonly route: Route;
}

/** The cells of one family. Those are among the families' own, as `rows` are. */
export interface Siblings {
  readonly cells: Int32Array;
  readonly placed: Int32Array;
  readonly rows: Float64Array;
}

/** What becomes of a row of numbers on each cell. Both write over zeros in the rows of the new cells. */
export interface RowRule {
  readonly width: number;
  /** For new cells that all lie alike in their old ones. */
  split(placement: number, children: Int32Array, old: Float64Array, rows: Float64Array): void;
  merge(siblings: Siblings, parent: number, rows: Float64Array): void;
}

/** Collective. Sends rows where their cells have gone. */
async function follow(
  peers: Peers,
  { sent, senders }: Route,
  rowsOf: (cells: Int32Array) => Float64Array,
): Promise<Float64Array> {
  for (const [to, cells] of sent)
    if (to !== peers.rank) peers.send(to, { type: "AdaptValues", values: rowsOf(cells) });
  const parts: Float64Array[] = [];
  for (const from of senders) {
    const own = from === peers.rank && sent.get(from);
    parts.push(own ? rowsOf(own) : (await peers.receive(from, "AdaptValues")).values);
  }
  return concatenate(Float64Array, parts);
}

function siblingsOf({ members, placed, starts }: Families, family: number): Omit<Siblings, "rows"> {
  const [from, to] = [starts[family], starts[family + 1]];
  return { cells: members.subarray(from, to), placed: placed.subarray(from, to) };
}

/** Collective. From the rows of the old owned cells to those of the descent's cells. */
export async function descendRows(
  peers: Peers,
  { sources, placed, families }: Descent,
  old: Float64Array,
  rule: RowRule,
): Promise<Float64Array> {
  if (!families) return old;
  const { width } = rule;
  const gathered = await follow(peers, families, (cells) => gather(old, cells, width));
  const rows = new Float64Array(sources.length * width);
  if (width === 0) return rows;
  for (let cell = 0; cell < sources.length; cell++) {
    const source = sources[cell];
    if (placed[cell] === UNCHANGED)
      for (let k = 0; k < width; k++) rows[cell * width + k] = old[source * width + k];
    else if (placed[cell] === MERGED)
      rule.merge({ ...siblingsOf(families, source), rows: gathered }, cell, rows);
  }
  for (const [placement, children] of groupByLabel(placed))
    rule.split(placement, children, old, rows);
  return rows;
}

/** Collective. From the rows of the old owned cells to those of the new owned ones. */
export async function transferRows(
  peers: Peers,
  { descent, route }: Transfer,
  old: Float64Array,
  rule: RowRule,
): Promise<Float64Array> {
  const [rows, { width }] = [await descendRows(peers, descent, old, rule), rule];
  return follow(peers, route, (run) =>
    rows.subarray(run[0] * width, (run[0] + run.length) * width),
  );
}
