import * as z from "zod";
import { range } from "../base/arrays.js";
import { counted, grouped } from "../base/counts.js";
import { InputError } from "../base/errors.js";
import { keys, oneOf, type Path } from "../base/validate.js";
import { familyOf } from "../fem/element/families.js";
import { toEquation, toFunctions, type Value } from "../fem/language/values.js";
import {
  EIGEN_METHODS,
  type EigenRequest,
  type EigenSolverOptions,
  MOST_MODES,
  type Wanted,
} from "../fem/solving/eigen/options.js";
import type { EigenReport } from "../fem/solving/eigen/solver.js";
import type { Equation } from "../fem/symbolic/form.js";
import type { FunctionSymbol } from "../fem/symbolic/functions.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import { asTable, bindBilinear, fieldsOf, type FormTable, spacesOf } from "./blocks.js";
import {
  conditionData,
  type PlacedCondition,
  suspectConditions,
  warnOfIdleConditions,
} from "./conditions.js";
import { withCause } from "./not-finite.js";
import { LINEAR_KEYS } from "./options.js";
import { type ConditionArguments, readConditions } from "./read-solve.js";
import { type Reader, readOptional } from "./reader.js";
import type { BoundIntegral, MeshSession } from "./session.js";
import { SideForms } from "./side-forms.js";

// An eigenproblem, which a scenario's step and the library's call have in common.

/** Below this, rounding keeps a residual from getting there. */
const LEAST_RTOL = 1e-10;
/** An eigenvalue that may be off by more than this share gets a warning. */
const DOUBTFUL = 1e-2;

export const EIGEN_KEYS = {
  count: z
    .int()
    .min(1)
    .max(MOST_MODES)
    .optional()
    .describe("How many eigenvalues. Default: one for each mode in for, or 1."),
  near: z.number().optional().describe("Takes the nearest to this. Default: the smallest."),
  above: z.number().optional().describe("Takes the smallest of those that are greater than this."),
  solver: keys({
    method: oneOf("method", EIGEN_METHODS).optional(),
    preconditioner: LINEAR_KEYS.preconditioner,
    rtol: z.number().min(LEAST_RTOL).max(1e-2).optional(),
    maxIterations: LINEAR_KEYS.maxIterations,
  }).optional(),
};

export interface EigenArguments<Given> extends Partial<Wanted> {
  readonly eigen: Given;
  readonly for?: Given;
  readonly dirichlet?: readonly ConditionArguments<Given>[];
  readonly solver?: EigenSolverOptions;
}

/** A Function for each block. */
export type Mode = readonly FunctionSymbol[];

type Sides<T> = Readonly<Record<"k" | "m", T>>;

const SIDE_NAMES: Sides<string> = { k: "the left side of k == m", m: "the right side of k == m" };

function tablesOf({ left, right }: Equation): Sides<FormTable> {
  const [k, m] = [asTable(left, SIDE_NAMES.k), asTable(right, SIDE_NAMES.m)];
  for (const [table, what] of [
    [k, SIDE_NAMES.k],
    [m, SIDE_NAMES.m],
  ] as const) {
    if (table.flat().every((form) => !form?.integrals.length))
      throw new InputError(`${what} is zero; an eigenproblem has two bilinear forms`);
    for (const form of table.flat()) form?.requireArity(2, what);
  }
  return { k, m };
}

/** The modes of a block system are listed one after another, each in a list of its own or not. */
function modesOf(value: Value, blocks: number): Mode[] {
  const functions = toFunctions(Array.isArray(value) ? value.flat() : value);
  for (const each of functions) each.requireWholeFields("a mode");
  const fields = functions.flatMap((each) => each.fields);
  if (new Set(fields).size < fields.length) throw new InputError("a Function is listed twice");
  if (functions.length % blocks !== 0)
    throw new InputError(
      `a mode has ${counted(blocks, "block")}, and "for" has ${counted(functions.length, "Function")}`,
    );
  const modes = range(functions.length / blocks).map((i) =>
    functions.slice(i * blocks, (i + 1) * blocks),
  );
  for (const [i, { space }] of functions.entries()) {
    const first = functions[i % blocks].space;
    if (!space.matches(first))
      throw new InputError(
        `the modes in "for" must be of one space, and these are ${first.describe()} and ${space.describe()}`,
      );
  }
  return modes;
}

function requestOf<Given>(given: EigenArguments<Given>, targets: number): EigenRequest {
  const { count = Math.max(1, targets), near, above, solver = {} } = given;
  if (near !== undefined && above !== undefined)
    throw new InputError('give "near" or "above", and not both');
  if (targets > count)
    throw new InputError(`"for" has ${counted(targets, "mode")}, and "count" is ${count}`);
  if (count > MOST_MODES) throw new InputError(`"for" has at most ${grouped(MOST_MODES)} modes`);
  if (solver.preconditioner && solver.method === "krylov-schur")
    throw new InputError('"krylov-schur" factorises the matrix, and takes no "preconditioner"');
  return { count, near, above, ...solver };
}

/** `k == m`, once it has been checked. It is assembled with the values of the moment. */
export class Eigenproblem {
  private constructor(
    private readonly session: MeshSession,
    readonly spaces: readonly SpaceSymbol[],
    private readonly forms: Sides<readonly BoundIntegral[]>,
    private readonly conditions: readonly PlacedCondition[],
    readonly request: EigenRequest,
    /** The Functions of `for`. */
    readonly targets: readonly Mode[],
  ) {}

  static read<Given>(reader: Reader<Given>, at: Path, given: EigenArguments<Given>): Eigenproblem {
    const [{ session }, own] = [reader, [...at, "eigen"]];
    const { k, m } = reader.read(own, given.eigen, (value) => tablesOf(toEquation(value)));
    const targets =
      readOptional(reader, [...at, "for"], given.for, (value) => modesOf(value, k.length)) ?? [];
    const request = requestOf(given, targets.length);
    return reader.at(own, () => {
      const rows = k.map((row, i) => [...row, ...(m[i] ?? [])]);
      const first = targets[0] ?? spacesOf(rows, "test").map((V) => session.createFunction(V));
      const spaces = first.map(({ space }) => space);
      if (spaces.some(({ domain }) => domain !== session))
        throw new InputError("the modes must be on one mesh");
      const blocks = {
        spaces,
        noun: targets.length > 0 ? 'the mode in "for"' : "the test function",
      };
      const bind = (table: FormTable, what: string): BoundIntegral[] =>
        bindBilinear(session, table, [blocks, blocks], what);
      const forms = { k: bind(k, SIDE_NAMES.k), m: bind(m, SIDE_NAMES.m) };
      const conditions = readConditions(reader, at, first, given.dirichlet);
      return new Eigenproblem(session, spaces, forms, conditions, request, targets);
    });
  }

  /** Writes the first modes to `modes`. They change only if the solve succeeds. */
  async solve(modes: readonly Mode[]): Promise<EigenReport> {
    const { session, forms, request } = this;
    const specs = fieldsOf(this.spaces);
    const input = {
      ...{ mesh: session.id, fields: session.dofmaps.spacesOf(specs), request },
      k: await session.integralData(forms.k),
      m: await session.integralData(forms.m),
      conditions: await conditionData(session, this.conditions),
      side: await new SideForms(session, specs, []).data(false),
    };
    const fields = modes.flat().flatMap((each) => each.fields);
    const [{ report, history, nodeCounts }] = await session
      .change(fields, (into) => session.runner.run("solveEigenproblem", { ...input, into }))
      .catch(async (error: unknown) => {
        throw await withCause(error, session, () =>
          Promise.resolve({
            integrals: [
              [...forms.k, ...forms.m],
              [...input.k, ...input.m],
            ],
            conditions: suspectConditions(this.conditions, input.conditions),
          }),
        );
      });
    session.driver.lastResiduals = history;
    warnOfIdleConditions(session, this.conditions, nodeCounts);
    this.warnOf(report);
    return report;
  }

  private warnOf({ eigen, error }: EigenReport): void {
    const { session, spaces } = this;
    const hasPotentials = fieldsOf(spaces).some((spec) =>
      ["HCurl", "HDiv"].includes(familyOf(spec).continuity),
    );
    if (hasPotentials && eigen.values.includes(0))
      session.warn(
        'some eigenvalues are 0, as every field without curl or divergence gives; for the smallest of the others, write "above: 0"',
      );
    if (error > DOUBTFUL)
      session.warn(
        'an eigenvalue may be off by more than 1%: the body is too slender or the contrast too high for this "rtol", or for double precision',
      );
  }
}
