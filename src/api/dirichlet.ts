import * as z from "zod";
import { InputError } from "../base/errors.js";
import { type Indices, listSchema } from "../base/indices.js";
import { awaitHint, keys, validate } from "../base/validate.js";
import type { BoundaryValues } from "../commands/vectors.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import { membership } from "../program/blocks.js";
import {
  type BoundCondition,
  conditionData,
  type PlacedCondition,
  readCondition,
  suspectConditions,
} from "../program/conditions.js";
import { warnUnlessFinite } from "../program/not-finite.js";
import type { ConditionArguments } from "../program/read-solve.js";
import type { MeshSession } from "../program/session.js";
import { fieldsIn } from "./dof-values.js";
import type { PointFunction } from "./function-dofs.js";
import { type Matrix, type MatrixLike, nestMatrices } from "./matrix.js";
import { blamingCaller, publicCall, publicMethods } from "./public-call.js";
import { FemFunction, Space, spacesSchema } from "./space.js";
import { type Expression, expressionSchema, readerOf } from "./ufl.js";
import { isVectorLike, type VectorLike, vectorOf } from "./vector.js";
import { orCallback, type Where, WHERE_KEYS } from "./where.js";

export type DirichletCondition = (
  | Where
  /** By their global numbers, as `locateDofs` gives them. */
  | { readonly dofs: Indices }
) & {
  /** Is evaluated at each use. */
  readonly value: Expression | PointFunction;
  /** Fixes only the component along this vector, which `value` then is. The normal makes a roller. */
  readonly along?: Expression;
};

export type Dirichlet = DirichletCondition & {
  /** A subspace or a block of the unknown, or that part of the unknown itself. Default: all of it. */
  readonly space?: Space | FemFunction;
};

export interface BoundaryOptions {
  /** The values are taken relative to this vector, as a Newton step needs. */
  readonly x0?: VectorLike;
  /** Default: 1. */
  readonly scale?: number;
}

/** @internal */
export const partSchema = z.custom<Space | FemFunction>(
  (value) => value instanceof Space || value instanceof FemFunction,
  {
    error: "must be a space",
  },
);

const CONDITION_KEYS = {
  ...WHERE_KEYS,
  dofs: listSchema<Indices>().optional(),
  value: orCallback<PointFunction>(),
  along: expressionSchema.optional(),
};
const conditionSchema = keys(CONDITION_KEYS);
const dirichletSchema = keys({ ...CONDITION_KEYS, space: partSchema.optional() });

/** A Dirichlet condition on one space or subspace. */
export class DirichletBC {
  /** @internal */
  readonly bound: BoundCondition;

  constructor(
    readonly space: Space,
    condition: DirichletCondition,
  ) {
    this.bound = blamingCaller(new.target, () => {
      if (!(space instanceof Space))
        throw new InputError(`a Dirichlet condition needs a space${awaitHint(space)}`);
      const entry = validate(conditionSchema, condition, "the condition");
      return readCondition(readerOf(space.session), [], space.toValue(), entry);
    });
  }

  /**
   * Imposes the condition after assembly: its rows of `A` become the identity's, and its entries of
   * `b` the values. That spoils a symmetry.
   */
  apply(matrix: MatrixLike, b?: VectorLike): Promise<void>;
  apply(matrix: MatrixLike | null, b: VectorLike): Promise<void>;
  apply(b: VectorLike): Promise<void>;
  async apply(first: MatrixLike | VectorLike | null, b?: VectorLike): Promise<void> {
    if (first === null && b) return setBc(b, [this]);
    if (!first) throw new InputError("a condition is applied to a matrix or a vector, or to both");
    if (b === undefined && isVectorLike(first)) return setBc(first, [this]);
    const matrix = nestMatrices(first as MatrixLike);
    // A wrong vector is refused before the matrix changes.
    if (b !== undefined) placeOn([vectorOf(b, "b", matrix.rows).spaces], [this]);
    // Both take their turns now, so that no later call comes between them.
    await Promise.all([
      fixRows(matrix, [this], { clears: true, diagonal: 1 }),
      b && setBc(b, [this]),
    ]);
  }

  static {
    publicMethods(this);
  }
}

/** @internal */
export function checkConditions(
  entries: readonly unknown[] = [],
): ConditionArguments<Expression>[] {
  return entries.map((given) =>
    given instanceof DirichletBC
      ? given
      : validate(dirichletSchema, given, "a Dirichlet condition"),
  );
}

/**
 * @internal For each list of spaces, the conditions that lie in it. A space counts only if it is the
 * very one, and a condition that lies in none is an error.
 */
export function placeOn(
  axes: readonly (readonly SpaceSymbol[])[],
  conditions: readonly DirichletBC[],
): PlacedCondition[][] {
  if (!Array.isArray(conditions) || !conditions.every((bc) => bc instanceof DirichletBC))
    throw new InputError("the conditions must be a list of DirichletBC");
  const placed = axes.map((): PlacedCondition[] => []);
  conditions.forEach(({ bound }, i) => {
    const found = axes.map((spaces) => membership(spaces, bound.space));
    if (found.every((members) => members.length === 0))
      throw new InputError(
        `Dirichlet condition ${i + 1} is on none of the spaces here; conditionsByBlock sorts a list of them`,
      );
    if (found.some((members) => members.length > 1))
      throw new InputError(
        `the space of Dirichlet condition ${i + 1} stands for several blocks; give each block a space of its own`,
      );
    found.forEach((members, axis) =>
      placed[axis].push(...members.map(({ fields }) => ({ ...bound, fields }))),
    );
  });
  return placed;
}

/** For each space, the conditions on it or on its subspaces. */
export const conditionsByBlock = publicCall(function conditionsByBlock(
  spaces: readonly Space[],
  conditions: readonly DirichletBC[],
): DirichletBC[][] {
  const symbols = validate(spacesSchema, spaces, "the spaces").map((space) => space.toValue());
  placeOn([symbols], conditions);
  return symbols.map((space) =>
    conditions.filter(({ bound }) => membership([space], bound.space).length > 0),
  );
});

/** @internal */
export async function boundaryValues(
  session: MeshSession,
  spaces: readonly SpaceSymbol[],
  conditions: readonly PlacedCondition[],
  options: BoundaryOptions,
): Promise<Omit<BoundaryValues, "into">> {
  const { x0, scale = 1 } = validate(
    keys({ x0: z.custom<VectorLike>().optional(), scale: z.number().optional() }),
    options,
    "the options",
  );
  const origin = x0 && session.idsOf(fieldsIn(vectorOf(x0, "x0", spaces).symbols));
  return { mesh: session.id, conditions: await conditionData(session, conditions), origin, scale };
}

/** Sets the fixed entries of `b` to `scale * (g - x0)`. The later condition wins. */
export const setBc = publicCall(async function setBc(
  b: VectorLike,
  conditions: readonly DirichletBC[],
  options: BoundaryOptions = {},
): Promise<void> {
  const { session, symbols, spaces } = vectorOf(b, "b");
  await session.inTurn(async () => {
    const [placed] = placeOn([spaces], conditions);
    const input = await boundaryValues(session, spaces, placed, options);
    const areFinite = await session.change(fieldsIn(symbols), (into) =>
      session.runner.run("setBc", { ...input, into }),
    );
    await warnUnlessFinite(session, areFinite, "a Dirichlet value", {
      conditions: suspectConditions(placed, input.conditions),
    });
  });
});

function fixRows(
  matrix: Matrix,
  conditions: readonly DirichletBC[],
  { clears, diagonal }: { clears: boolean; diagonal: number },
): Promise<void> {
  const { session, rows } = matrix;
  return session.inTurn(async () => {
    matrix.requireSquare("a diagonal");
    const data = await conditionData(session, placeOn([rows], conditions)[0]);
    const parts = matrix.parts.map((part) => {
      const own = data.filter(
        ({ field }) => field >= part.firstRow && field < part.firstRow + part.storage.rows.length,
      );
      return { ...part, own, isDiagonal: part.firstRow === part.firstColumn };
    });
    if (
      !data.every((condition) =>
        parts.some(({ own, isDiagonal }) => isDiagonal && own.includes(condition)),
      )
    )
      throw new InputError(
        "a Dirichlet condition needs its block on the diagonal, and that block is empty",
      );
    for (const { storage, firstRow, own, isDiagonal } of parts) {
      if (own.length === 0 || !(clears || isDiagonal)) continue;
      const shifted = own.map((condition) => ({ ...condition, field: condition.field - firstRow }));
      await session.runner.run("fixRows", {
        mesh: session.id,
        matrix: storage.id,
        conditions: shifted,
        clears,
        diagonal: isDiagonal ? diagonal : null,
      });
    }
  });
}

/** Puts a value on the diagonal of the fixed rows. */
export const setDiagonal = publicCall(async function setDiagonal(
  matrix: MatrixLike,
  conditions: readonly DirichletBC[],
  diagonal = 1,
): Promise<void> {
  return fixRows(nestMatrices(matrix), conditions, {
    clears: false,
    diagonal: validate(z.number(), diagonal, "the diagonal"),
  });
});
