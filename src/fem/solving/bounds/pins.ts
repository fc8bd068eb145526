import { range } from "../../../base/arrays.js";
import { addMultiple, dot } from "../../../linalg/dense.js";
import { offsetsOf, ownedDofs } from "../../../linalg/block-matrix.js";
import { type ObliqueFields, splitHeld } from "../../assembly/rollers/oblique.js";
import type { ReducedSystem } from "../linear-system.js";

// An active dof is held as a Dirichlet condition would hold it. On an inclined roller its node can reach
// the bound only by sliding, which moves the other components too.

/** The share of an axis that must be left free for a bound on it to be met. */
const FREE = 1e-14;

/** One active dof of a node on a roller, and how the node slides to change it. */
interface Slide {
  /** The node's first dof in a flat vector. */
  readonly first: number;
  readonly component: number;
  readonly direction: Float64Array;
}

export interface Pins {
  /** By dof of a flat vector: whether it is held whole, beside those of the Dirichlet conditions. */
  readonly flags: Uint8Array;
  /** Of the owned nodes, with the rollers' own. */
  readonly oblique: ObliqueFields;
  /** What is added to the Dirichlet values. */
  readonly shift: Float64Array;
  /** For each node on a roller, in the order in which they are made. */
  readonly slides: readonly (readonly Slide[])[];
}

/**
 * `targets` has the value of each active dof, and NaN for the others. Of several that a roller ties together,
 * the one that `x` misses most is taken, and the others become NaN.
 */
export function pin(
  { spaces, matrix, known }: ReducedSystem,
  targets: Float64Array,
  x: Float64Array,
): Pins {
  const flags = Uint8Array.from(targets, (target) => Number(!Number.isNaN(target)));
  const shift = targets.map((target, dof) => (flags[dof] ? target : 0));
  const slides: Slide[][] = [];
  const oblique = matrix.oblique.map((given, field) => {
    if (!given) return undefined;
    const [size, offset] = [spaces[field].components, offsetsOf(spaces)[field]];
    const narrowed = new Map(given);
    for (const [node, before] of given) {
      const first = offset + node * size;
      const isOwned = node * size < ownedDofs(spaces[field]);
      const active = range(size).filter((c) => isOwned && flags[first + c]);
      if (active.length === 0) continue;
      const missOf = (c: number): number => Math.abs(targets[first + c] - x[first + c]);
      const [held, own] = [before.slice(), [] as Slide[]];
      const moved = shift.subarray(first, first + size).fill(0);
      for (const component of active.sort((a, b) => missOf(b) - missOf(a))) {
        const dof = first + component;
        const direction = held
          .slice(component * size, (component + 1) * size)
          .map((entry, c) => Number(c === component) - entry);
        const share = direction[component];
        if (share < FREE) {
          targets[dof] = NaN;
          continue;
        }
        addMultiple(moved, (targets[dof] - known[dof] - moved[component]) / share, direction);
        direction.forEach((entry, c) =>
          addMultiple(held.subarray(c * size, (c + 1) * size), entry / share, direction),
        );
        own.push({ first, component, direction });
      }
      const rest = splitHeld(held, flags.subarray(first, first + size));
      if (rest) narrowed.set(node, rest);
      else narrowed.delete(node);
      slides.push(own);
    }
    return narrowed;
  });
  return { flags, oblique, shift, slides };
}

/** Turns a residual into the forces of the active bounds, which differ from it on rollers. */
export function toReactions({ slides }: Pins, residual: Float64Array): void {
  for (const own of slides.filter(({ length }) => length > 0)) {
    const [{ first, direction }] = own;
    const node = residual.subarray(first, first + direction.length);
    const forces = new Float64Array(node.length);
    for (const { component, direction: along } of own.toReversed())
      forces[component] = (dot(along, node) - dot(along, forces)) / along[component];
    node.set(forces);
  }
}
