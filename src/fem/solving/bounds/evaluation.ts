import { SolveError } from "../../../base/errors.js";
import { flatLength, partsOf } from "../../../linalg/block-matrix.js";
import { anywhere } from "../../../linalg/groups.js";
import { agreeOnValues, scatterReverse } from "../../../linalg/halo.js";
import type { MeshPart } from "../../../mesh/mesh-part.js";
import type { Peers } from "../../../messages/peers.js";
import { findHeld } from "../../assembly/dirichlet.js";
import { type DirichletCondition, writeValue } from "../../assembly/dirichlet-values.js";
import { twinOf } from "../../assembly/rollers/ties.js";
import { isDependent } from "../../dofs/constraints.js";
import {
  adoptSolution,
  dofCount,
  type Field,
  flatten,
  type Space,
  zeroField,
} from "../../dofs/field.js";
import { describePoint } from "../places.js";

/** One side of the bounds on the dofs of a place. */
export interface Bound extends DirichletCondition {
  readonly side: "lower" | "upper";
  /**
   * For each of its components that is a component of one of the value's Functions: which. On the same nodes
   * that is read as it stands, since a kernel would multiply an infinite dof by zero.
   */
  readonly copies: readonly ({ readonly slot: number; readonly component: number } | null)[];
}

/** Collective. The text of a point of the chosen dofs of a flat vector, if there are any. */
export async function findPoint(
  peers: Peers,
  mesh: MeshPart,
  spaces: readonly Space[],
  isChosen: (dof: number) => boolean,
): Promise<string | undefined> {
  let isFound = false;
  for (let dof = flatLength(spaces) - 1; dof >= 0 && !isFound; dof--) isFound = isChosen(dof);
  return (await anywhere(peers, isFound))
    ? describePoint(peers, mesh, spaces, isChosen)
    : undefined;
}

/** Collective. Tightens the limits of a field's owned dofs to one bound. NaN stays. */
function tighten(
  peers: Peers,
  mesh: MeshPart,
  space: Space,
  bound: Bound,
  limits: Float64Array,
): Promise<void> {
  const [{ dofmap, components: size }, { firstComponent, copies, value }] = [space, bound];
  const fold = bound.side === "lower" ? "max" : "min";
  return mesh.arena.temporarily(async (scratch) => {
    const [held, given] = [
      await findHeld(peers, mesh, dofmap, bound.place),
      zeroField(scratch, space),
    ];
    await writeValue(peers, mesh, scratch, bound, held, given, firstComponent);
    await agreeOnValues(peers, dofmap.halo, "add", given.values, size);
    // What twins pass on to their masters.
    const passed = new Float64Array(dofmap.isPeriodic ? dofCount(space) : 0).fill(
      fold === "max" ? -Infinity : Infinity,
    );
    const owned = held.nodes.filter((node) => node < dofmap.halo.map.owned);
    for (let c = 0; c < bound.components; c++) {
      const [own, copy] = [firstComponent + c, copies[c]];
      const isCopied = copy && value.functions[copy.slot].dofmap === dofmap;
      const [source, component] = isCopied
        ? [value.functions[copy.slot], copy.component]
        : [given, own];
      for (const node of owned) {
        const limit = source.values[node * source.components + component];
        if (!isDependent(dofmap, node) || Number.isNaN(limit))
          limits[node * size + own] = Math[fold](limits[node * size + own], limit);
        // Where values turn from side to side, a bound on one component is none on a component of the master.
        const twin = dofmap.constraints?.blockSize === 1 ? twinOf(dofmap, node) : undefined;
        if (twin !== undefined && !Number.isNaN(limit))
          passed[twin * size + own] = Math[fold](passed[twin * size + own], limit);
      }
    }
    if (!dofmap.isPeriodic) return;
    await scatterReverse(peers, dofmap.halo, fold, passed, size);
    limits.forEach((limit, dof) => (limits[dof] = Math[fold](limit, passed[dof])));
  });
}

/** Collective. The tightest bounds of each dof, as flat vectors. */
export async function evaluateBounds(
  peers: Peers,
  mesh: MeshPart,
  spaces: readonly Space[],
  bounds: readonly Bound[],
): Promise<Record<Bound["side"], Float64Array>> {
  const [lower, upper] = [-Infinity, Infinity].map((far) =>
    new Float64Array(flatLength(spaces)).fill(far),
  );
  for (const [side, limits] of Object.entries({ lower, upper })) {
    for (const bound of bounds.filter((each) => each.side === side))
      await tighten(peers, mesh, spaces[bound.field], bound, partsOf(spaces, limits)[bound.field]);
    const point = await findPoint(peers, mesh, spaces, (dof) => Number.isNaN(limits[dof]));
    if (point)
      throw new SolveError(`the ${side} bound is NaN at the point ${point}`).as("NOT_FINITE");
  }
  return { lower, upper };
}

/** Collective. Moves each dof to the nearest value within its bounds. Returns whether any has moved. */
export async function moveWithinBounds(
  peers: Peers,
  mesh: MeshPart,
  fields: readonly Field[],
  bounds: readonly Bound[],
): Promise<boolean> {
  const { lower, upper } = await evaluateBounds(peers, mesh, fields, bounds);
  const before = flatten(fields, new Float64Array(lower.length));
  const after = before.map((value, dof) => Math.min(upper[dof], Math.max(lower[dof], value)));
  await adoptSolution(peers, after, fields);
  return anywhere(
    peers,
    after.some((value, dof) => value < before[dof] || value > before[dof]),
  );
}
