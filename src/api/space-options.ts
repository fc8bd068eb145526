import * as z from "zod";
import { keys, validate } from "../base/validate.js";
import type { SpaceTraits } from "../fem/symbolic/space.js";
import type { Scalars } from "../program/distributed-mesh.js";
import { scalarsSchema } from "../program/options.js";
import type { MeshSession } from "../program/session.js";

export interface SpaceOptions {
  /** For square matrices: stores only the lower triangle. */
  readonly symmetry?: boolean;
  /** Default: those of the mesh. */
  readonly scalars?: Scalars;
}

const optionsSchema = keys({ symmetry: z.boolean().optional(), scalars: scalarsSchema });

/** @internal */
export function traitsOf(session: MeshSession, options: SpaceOptions): SpaceTraits {
  const { symmetry, scalars } = validate(optionsSchema, options, "the options");
  return { isSymmetric: symmetry, isComplex: scalars ? scalars === "complex" : session.isComplex };
}
