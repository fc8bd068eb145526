import { IntList } from "../../../base/arrays.js";
import { InputError } from "../../../base/errors.js";
import { flatLength, partsOf } from "../../../linalg/block-matrix.js";
import { allReduce } from "../../../messages/collectives.js";
import type { Peers } from "../../../messages/peers.js";
import type { LinearSystem } from "../linear-system.js";
import { evaluateBounds, findPoint } from "./evaluation.js";

/** The bounds of a system's owned dofs, by their places in a flat vector. */
export interface Limits {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** Those that have a finite bound and are not fixed, rising. */
  readonly dofs: Int32Array;
  /** A point where a Dirichlet value lies outside them. */
  readonly overruledAt?: string;
}

/** Numbers that differ by less than this share of their size are meant to be equal. */
const ROUNDING = 1e-12;

/** Collective. With an `origin`, the Dirichlet values are those of a correction to it. */
export async function findLimits(
  peers: Peers,
  system: LinearSystem,
  origin?: Float64Array,
): Promise<Limits> {
  const { mesh, spaces, reduced } = system;
  const rows = flatLength(spaces);
  const { lower, upper } = await evaluateBounds(peers, mesh, spaces, system.bounds);
  const pointOf = (isChosen: (dof: number) => boolean): Promise<string | undefined> =>
    findPoint(peers, mesh, spaces, isChosen);
  const sizeOf = (value: number): number => (Number.isFinite(value) ? Math.abs(value) : 0);
  const values = reduced.known.map((value, dof) => value + (origin?.[dof] ?? 0));
  const largest = (sizes: Float64Array): number =>
    sizes.reduce((most, value) => Math.max(most, sizeOf(value)), 0);
  // A formula that should give zero leaves the rounding of its terms, which the field's other values stand for.
  const spans = lower.map((low, dof) => Math.min(Math.abs(low), Math.abs(upper[dof])));
  const parts = [spans, values].map((flat) => partsOf(spaces, flat));
  const sizes = spaces.map((_, field) => Math.max(...parts.map((each) => largest(each[field]))));
  const slack = new Float64Array(rows);
  (await allReduce(peers, "max", sizes)).forEach((size, field) =>
    partsOf(spaces, slack)[field].fill(ROUNDING * size),
  );
  const crossing = await pointOf((dof) => !(lower[dof] - upper[dof] <= slack[dof]));
  if (crossing)
    throw new InputError(
      `the bounds cross at the point ${crossing}: no value there lies above the lower and below the upper`,
    );

  const [isFixed, dofs] = [new Uint8Array(rows), new IntList()];
  partsOf(spaces, isFixed).forEach((part, field) =>
    part.set(reduced.matrix.fixed[field].subarray(0, part.length)),
  );
  const overruledAt = await pointOf(
    (dof) =>
      isFixed[dof] > 0 && Math.max(lower[dof] - values[dof], values[dof] - upper[dof]) > slack[dof],
  );
  for (let dof = 0; dof < rows; dof++) {
    lower[dof] = Math.min(lower[dof], upper[dof]);
    if (!isFixed[dof] && (lower[dof] > -Infinity || upper[dof] < Infinity)) dofs.push(dof);
  }
  return { lower, upper, dofs: dofs.toArray(), overruledAt };
}
