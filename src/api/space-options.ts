import * as z from "zod";
import { keys, validate } from "../base/validate.js";
import { readNodeTraits } from "../fem/language/builtins/supports.js";
import type { SpaceTraits } from "../fem/symbolic/space.js";
import type { Scalars } from "../program/distributed-mesh.js";
import { scalarsSchema } from "../program/options.js";
import type { TagChoice } from "../program/places.js";
import type { MeshSession } from "../program/session.js";
import { type Expression, expressionSchema, ufl } from "./ufl.js";

export interface SpaceOptions {
  /** For square matrices: stores only the lower triangle. */
  readonly symmetry?: boolean;
  /** The cells or the facets that it lives on: a tag, a list of tags, or a measure in a template. */
  readonly on?: Expression;
  /** Pairs of facet tags. A third entry, a template in `x`, maps points of the second to the first. */
  readonly periodic?: readonly (readonly [first: TagChoice, second: TagChoice, map?: Expression])[];
  /** Default: those of the mesh. */
  readonly scalars?: Scalars;
}

const optionsSchema = keys({
  symmetry: z.boolean().optional(),
  on: expressionSchema.optional(),
  periodic: z.array(z.array(expressionSchema)).optional(),
  scalars: scalarsSchema,
});

/** @internal */
export function traitsOf(session: MeshSession, options: SpaceOptions): SpaceTraits {
  const { symmetry, scalars, ...given } = validate(optionsSchema, options, "the options");
  const [on, periodic] = [given.on, given.periodic].map((part) =>
    part === undefined ? part : ufl`${part}`.toValue(session),
  );
  return {
    ...readNodeTraits({ on, periodic }, { domain: session }),
    isSymmetric: symmetry,
    isComplex: scalars ? scalars === "complex" : session.isComplex,
  };
}
