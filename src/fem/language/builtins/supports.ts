import { InputError } from "../../../base/errors.js";
import { Measure, tagKindOf } from "../../symbolic/form.js";
import { geometricVector } from "../../symbolic/functions.js";
import type { NodeTraits } from "../../symbolic/node-spec.js";
import { type Program, toProgram } from "../../symbolic/program.js";
import { isComplex, leaf, substitute } from "../../symbolic/scalar.js";
import { describeShape } from "../../symbolic/shape.js";
import type { PeriodicPair, Support } from "../../symbolic/support.js";
import type { Terminal } from "../../symbolic/terminals.js";
import { arrange } from "../arguments.js";
import { toTagNames } from "../measures.js";
import {
  asArray,
  Callable,
  type Context,
  optional,
  toTensor,
  type Value,
  wrongKind,
} from "../values.js";

// The arguments `on` and `periodic` of a space.

const distinct = (names: readonly string[]): string[] => [...new Set(names)].sort();

function supportOfMeasure({ parts }: Measure): Support {
  const regions = parts.map(({ region }) => region);
  const kinds = new Set(regions.map(({ kind }) => kind));
  const [kind, other] = new Set(regions.map(tagKindOf));
  const tags = regions.every((region) => region.tags)
    ? distinct(regions.flatMap((region) => region.tags ?? []))
    : undefined;
  const isEven =
    kinds.size === 1 || regions.every((region) => String(region.tags) === String(tags));
  if (other || kind === "vertices" || !isEven)
    throw new InputError(
      '"on" takes a measure of cells or of facets, such as dx(1), ds(1) or dS + ds',
    );
  const among = kinds.has("facets") ? "exterior" : "interior";
  return { kind, ...(tags && { tags }), ...(kind === "facets" && kinds.size === 1 && { among }) };
}

/** A tag of cells or of facets, a list of them, or a measure. */
function toSupport(value: Value, { domain }: Context): Support {
  if (value instanceof Measure) return supportOfMeasure(value);
  const tags = distinct(toTagNames(value));
  const [cells, facets] = (["cells", "facets"] as const).map((kind) =>
    tags.filter((tag) => domain.tagNames(kind).includes(tag)),
  );
  const kind = facets.length > cells.length ? "facets" : "cells";
  for (const tag of tags) domain.checkTag(kind, tag);
  if (facets.length === cells.length)
    domain.warn(
      `"${tags[0]}" tags both cells and facets, and "on" takes the cells; write on=dx(...) or on=ds(...) to choose`,
    );
  return { kind, tags };
}

/** A function of a point, or an expression in `x`. */
function toPointMap(value: Value, context: Context): Program<number> {
  const x = geometricVector(context.domain, "coordinate");
  const image = toTensor(
    value instanceof Callable ? value.run(arrange(value, [{ value: asArray(x) }]), context) : value,
  );
  if (image.components.some(isComplex))
    throw new InputError(
      "the third entry of a periodic pair maps points, and is no phase. For a Bloch wave, solve for its periodic part, with grad(u) + 1j*k*u",
    );
  if (image.rank > 1 || image.components.length !== x.components.length)
    throw new InputError(
      `shape mismatch: a periodic map gives a point, which is ${describeShape(x.shape)}, and this is ${describeShape(image.shape)}`,
    );
  const byAxis = substitute((terminal: Terminal) => {
    if (terminal.kind === "coordinate") return leaf(terminal.axis);
    throw new InputError(
      "a periodic map holds for the whole run, so it may read only x, numbers and parameters",
    );
  });
  return toProgram(image.components.map(byAxis));
}

const MOST_PAIRS = 16;

function toPeriodicPairs(value: Value, context: Context): PeriodicPair[] {
  const example = 'a list of pairs of facet tags, such as [("left", "right")]';
  if (!Array.isArray(value)) throw wrongKind(example, value);
  if (value.length > MOST_PAIRS)
    throw new InputError(`a space has at most ${MOST_PAIRS} periodic pairs`);
  return value.map((entry) => {
    if (!Array.isArray(entry) || entry.length < 2 || entry.length > 3)
      throw new InputError(
        `each entry of "periodic" is a pair of facet tags, with a map of points at most, as in [("left", "right")]`,
      );
    const sides = entry.slice(0, 2).map((side) => distinct(toTagNames(side)));
    for (const tag of sides.flat()) context.domain.checkTag("facets", tag);
    const common = sides[0].find((tag) => sides[1].includes(tag));
    if (common !== undefined)
      throw new InputError(`"${common}" is on both sides of a periodic pair`);
    return { sides, ...optional(entry[2], (map) => ({ map: toPointMap(map, context) })) };
  });
}

export const readNodeTraits = (
  given: { on?: Value; periodic?: Value },
  context: Context,
): NodeTraits => ({
  on: optional(given.on, (value) => toSupport(value, context)),
  pairs: optional(given.periodic, (value) => toPeriodicPairs(value, context)),
});
