import { InputError } from "../base/errors.js";
import type { Path } from "../base/validate.js";
import type { BoundData } from "../commands/solve.js";
import { hasPointDofs } from "../fem/element/families.js";
import { toTensor, type Value } from "../fem/language/values.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import { Tensor } from "../fem/symbolic/tensor.js";
import type { ValueCallback } from "./callbacks.js";
import { type PlacedCondition, readCondition, type Subspace } from "./conditions.js";
import { PLACE_NAMES, type PlaceArguments } from "./places.js";
import type { Reader } from "./reader.js";

// A bound is read and evaluated as a Dirichlet value is, and by default holds everywhere.

export type BoundArguments<Given> = PlaceArguments<Given> & {
  readonly lower?: Given | ValueCallback;
  readonly upper?: Given | ValueCallback;
  readonly space?: Given;
};

export type PlacedBound = PlacedCondition & { readonly side: "lower" | "upper" };

/** For each part of a bound, what its data has beyond a condition's. */
export const sidesOf = ({ parts, side }: PlacedBound): Pick<BoundData, "side" | "copies">[] =>
  parts.map(({ value }) => ({
    side,
    copies: value.expressions.map((entry) => {
      // The normals are not among the Functions that are sent.
      if (value.means || entry.op !== "leaf" || entry.leaf.kind !== "function") return null;
      const { slot, component, orders } = entry.leaf;
      return orders.some(Boolean) ? null : { slot, component };
    }),
  }));

/** A scalar bounds every component. */
function spread(space: SpaceSymbol, value: Value): Value {
  if (Array.isArray(value)) return value;
  const tensor = toTensor(value);
  return tensor.rank > 0 ? tensor : Tensor.build(space.shape, () => tensor.components[0]);
}

function requireOrdered({ slices, isMixed }: SpaceSymbol): void {
  if (slices.some(({ spec }) => spec.isImaginary))
    throw new InputError("complex numbers have no order, so a complex unknown takes no bounds");
  const other = slices.find(({ spec }) => !hasPointDofs(spec));
  if (!other) return;
  const advice = isMixed ? '; name the "space" that is to be bounded' : "";
  throw new InputError(
    `bounds need dofs that are values at points, and those of ${other.spec.family} are not${advice}`,
  );
}

/** One entry of `bounds`, on the part of the unknowns that it names. */
export function readBounds<Given>(
  reader: Reader<Given>,
  at: Path,
  { space, fields }: Subspace,
  given: BoundArguments<Given>,
): PlacedBound[] {
  const sides = (["lower", "upper"] as const).filter((side) => given[side] !== undefined);
  reader.at(at, () => {
    if (sides.length === 0) throw new InputError('"bounds" needs "lower" or "upper", or both');
    requireOrdered(space);
  });
  const isPlaced = PLACE_NAMES.some((name) => given[name] !== undefined);
  const place = isPlaced ? given : { where: "True" as Given };
  return sides.map((side) => {
    const condition = { ...place, value: given[side] as Given | ValueCallback };
    const reading = { key: side, convert: (value: Value) => spread(space, value) };
    return { ...readCondition(reader, at, space, condition, reading), fields, side };
  });
}
