import * as z from "zod";
import { fromParts, type RealOrComplex } from "../base/complex.js";
import { keys, validate } from "../base/validate.js";
import { toForm } from "../fem/language/values.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import {
  asList,
  asTable,
  bindBilinear,
  columnsOf,
  fieldsOf,
  type FormTable,
  spacesOf,
} from "../program/blocks.js";
import type { MeshSession } from "../program/session.js";
import { prepareVector } from "../program/vectors.js";
import { type BoundaryOptions, boundaryValues, type DirichletBC, placeOn } from "./dirichlet.js";
import { fieldsIn } from "./dof-values.js";
import { checkAdd, type FormLike, formsOf, meshOf } from "./forms.js";
import { publicCall } from "./public-call.js";
import { type Space, spacesSchema } from "./space.js";
import { type Expression, type Ufl, valueOf } from "./ufl.js";
import { Vector, type VectorLike, vectorOf } from "./vector.js";

export interface VectorOptions {
  /** Is overwritten, in the place of a new vector. */
  readonly into?: VectorLike;
  /** Adds to `into`, and does not overwrite it. */
  readonly add?: boolean;
  /** The space of each block. It is needed only if a block has no form. */
  readonly spaces?: readonly Space[];
}

const vectorSchema = keys({
  into: z.custom<VectorLike>().optional(),
  add: z.boolean().optional(),
  spaces: spacesSchema.optional(),
});

/** @internal */
export function assembleOn<T>(session: MeshSession, form: Expression): Promise<T> {
  return session.inTurn(async () => {
    const [re, im] = session.integralOf(toForm(valueOf(form, session)));
    return fromParts(await re.read(), (await im?.read()) ?? 0) as T;
  });
}

/** The value of a form without test or trial functions. */
export const assemble = publicCall(async function assemble<T extends RealOrComplex = number>(
  form: Ufl,
): Promise<T> {
  return assembleOn(meshOf(form), form);
});

/** The vector of a linear form, or of a list of them. */
export const assembleVector = publicCall(async function assembleVector(
  form: FormLike,
  options: VectorOptions = {},
): Promise<Vector> {
  const { into, add = false, spaces: handles } = validate(vectorSchema, options, "the options");
  checkAdd({ add, into });
  const given = handles?.map((space) => space.toValue());
  const target = into && vectorOf(into, '"into"', given);
  const session = target?.session ?? handles?.[0].session ?? meshOf(form);
  return session.inTurn(async () => {
    const list = asList(formsOf(form, session), "the form");
    const spaces =
      target?.spaces ??
      spacesOf(
        list.map((block) => [block]),
        "test",
        given,
      );
    const write = prepareVector(session, list, { spaces, noun: "the vector" }, "a vector's form");
    const vector = target ?? (await Vector.create(session, spaces));
    await write(fieldsIn(vector.symbols), add);
    return vector;
  });
});

/** An empty column takes its space from `known`. Failing that it is left out, since it lifts nothing. */
function columnsToLift(
  table: FormTable,
  known: readonly SpaceSymbol[],
): { table: FormTable; columns: SpaceSymbol[] } {
  const spaces = columnsOf(table).map((column, j) => {
    if (column.some((form) => form?.integrals.length)) return spacesOf([column], "trial")[0];
    return known.length === table[0].length ? known[j] : undefined;
  });
  const kept = table.map((row) => row.filter((_, j) => spaces[j]));
  return { table: kept, columns: spaces.filter((space) => space !== undefined) };
}

/** Subtracts `scale * A (g - x0)` from `b`, where `A` is the form's matrix and `g` is zero off the fixed dofs. */
export const applyLifting = publicCall(async function applyLifting(
  b: VectorLike,
  form: FormLike,
  conditions: readonly DirichletBC[],
  options: BoundaryOptions = {},
): Promise<void> {
  const { session, symbols, spaces: rows } = vectorOf(b, "b");
  await session.inTurn(async () => {
    const given = asTable(formsOf(form, session), "the form");
    const known = options?.x0 ? vectorOf(options.x0, "x0").spaces : rows;
    const { table, columns } = columnsToLift(given, known);
    const axes = [
      { spaces: rows, noun: "b" },
      { spaces: columns, noun: "the matrix's trial space" },
    ];
    const integrals = await session.integralData(
      bindBilinear(session, table, axes, "the form to lift"),
    );
    const input = await boundaryValues(
      session,
      columns,
      placeOn([rows, columns], conditions)[1],
      options,
    );
    await session.change(fieldsIn(symbols), (into) =>
      session.runner.run("applyLifting", {
        ...input,
        into,
        integrals,
        columns: session.dofmaps.spacesOf(fieldsOf(columns)),
      }),
    );
  });
});
