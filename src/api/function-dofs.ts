import * as z from "zod";
import type { ComplexNumbers, RealOrComplex } from "../base/complex.js";
import { InputError } from "../base/errors.js";
import { awaitHint, keys, validate } from "../base/validate.js";
import type { FunctionView } from "../commands/inspect.js";
import { hasPointDofs } from "../fem/element/families.js";
import { type FunctionSymbol, geometricVector } from "../fem/symbolic/functions.js";
import { leavesOf } from "../fem/symbolic/scalar.js";
import { diameterOf } from "../mesh/description.js";
import { prepareAverage } from "../program/neighbours.js";
import { prepareInterpolation, sliced } from "../program/fields.js";
import { readEntities } from "../program/places.js";
import { interpolateAcross, interpolateCallback, MESH_TOLERANCE } from "../program/sampled.js";
import type { MeshSession } from "../program/session.js";
import type { Numbers } from "./constant.js";
import { type Point, rowsOf, valuesAt } from "./points.js";
import { publicMethods } from "./public-call.js";
import { type Expression, readerOf, sessionOf, Symbolic, valueOf } from "./ufl.js";
import { withVectorAlgebra } from "./vector-algebra.js";
import { type EntityChoice, entityChoiceSchema } from "./where.js";

/** A value for each point. As a method's type, it lets a callback declare a tuple of coordinates. */
export type PointFunction = { at(x: number[]): ComplexNumbers }["at"];

export interface InterpolationOptions {
  /** Sets only the dofs of these cells, those on their borders included. */
  readonly cells?: EntityChoice;
  /** How far outside another mesh a point may lie, as a share of its diameter. Default: 1e-5, or more if coordinates are rounded. */
  readonly tolerance?: number;
}

export interface InterpolationReport {
  /** The points that lie outside the other mesh. Their dofs keep their values. */
  readonly outside: number[][];
}

const optionsSchema = keys({
  cells: entityChoiceSchema.optional(),
  tolerance: z.number().min(0).optional(),
});

/** What reads and writes the dofs of a Function. */
export abstract class FunctionDofs extends withVectorAlgebra(Symbolic) {
  /** @internal */
  constructor(
    /** @internal */
    readonly session: MeshSession,
    /** @internal */
    protected readonly symbol: FunctionSymbol,
  ) {
    super();
  }

  /** Sets the dofs from an expression, which may be on another mesh, or from a callback. */
  interpolate(
    source: Expression | PointFunction,
    options: InterpolationOptions = {},
  ): Promise<InterpolationReport> {
    const { session } = this;
    return session.inTurn(async () => {
      const symbol = this.toValue();
      const given = validate(optionsSchema, options, "the options");
      const cells =
        given.cells === undefined
          ? undefined
          : readEntities(readerOf(session), [], "cells", given.cells);
      if (typeof source === "function") {
        await interpolateCallback(session, source, symbol, cells);
        return { outside: [] };
      }
      const home = sessionOf(source) ?? session;
      const value = valueOf(source, home);
      const readsOtherMesh =
        home !== session &&
        leavesOf(sliced(symbol.space, value).flat()).some(({ kind }) => kind === "function");
      if (!readsOtherMesh) {
        await prepareInterpolation(session, [[value, symbol]], cells)();
        return { outside: [] };
      }
      const rounding = (home.description.rounding ?? 0) + (session.description.rounding ?? 0);
      const {
        tolerance = Math.max(MESH_TOLERANCE, rounding && rounding / diameterOf(home.description)),
      } = given;
      const outside = rowsOf(
        await interpolateAcross(session, { source: home, value, tolerance }, symbol, cells),
        session.description.dimension,
      );
      if (outside.length > 0)
        session.driver.warn(
          "some points of an interpolation lie outside the other mesh, and keep their values",
        );
      return { outside };
    });
  }

  /** For piecewise constants: takes the mean of `source` over each cell and its neighbours, by volume. */
  averageFrom(source: FunctionDofs): Promise<void> {
    const { session } = this;
    return session.inTurn(() => {
      const symbol = this.toValue();
      if (!(source instanceof FunctionDofs))
        throw new InputError(`averageFrom takes a Function${awaitHint(source)}`);
      return prepareAverage(session, source.toValue(), symbol)();
    });
  }

  /** The value at a point, or at each of many. It is `undefined` outside the mesh. */
  at<T extends RealOrComplex = number>(point: Point): Promise<Numbers<T> | undefined>;
  at<T extends RealOrComplex = number>(
    points: readonly Point[],
  ): Promise<(Numbers<T> | undefined)[]>;
  at(points: Point | readonly Point[]): Promise<unknown> {
    return valuesAt(this.session, () => this.toValue(), points);
  }

  /** A copy of one partition's nodes and values. */
  view(partition: number): Promise<FunctionView> {
    const { session } = this;
    const { driver } = session;
    return session.inTurn(async (mesh) => {
      const symbol = this.toValue();
      driver.checkPartition(partition);
      const [[id], [{ spec }]] = [session.idsOf(symbol.fields), symbol.fields];
      if (symbol.fields.length > 1 || !symbol.hasWholeFields || !hasPointDofs(spec))
        throw new InputError(
          "only a Function of one whole, real Lagrange or DG space has nodes to view; use values() and dofMap()",
        );
      await session.ghosts.refresh();
      const points = await session.callData(
        session.bindValues(geometricVector(session, "coordinate").components, spec),
      );
      return (await driver.runner.run("viewFunction", { mesh, partition, id, points }))[
        partition
      ] as FunctionView;
    });
  }

  /** @internal */
  get symbols(): readonly FunctionSymbol[] {
    return [this.toValue()];
  }

  /** @internal */
  toValue(): FunctionSymbol {
    this.requireAlive();
    return this.symbol;
  }

  static {
    publicMethods(this);
  }
}
