import * as z from "zod";
import { InputError } from "../base/errors.js";
import { awaitHint, keys, validate } from "../base/validate.js";
import type { LinearOptions, NewtonOptions, SolveReport } from "../fem/solving/solver-options.js";
import { LINEAR_KEYS, NEWTON_KEYS, preconditionerKeys, SOLVER_KEYS } from "../program/options.js";
import { Problem } from "../program/problem.js";
import {
  prepareSolve,
  prepareSolver,
  readUnknowns,
  readZeroMean,
  type SolverArguments,
  type UnknownArguments,
} from "../program/read-solve.js";
import type { Reader } from "../program/reader.js";
import type { MeshSession } from "../program/session.js";
import { solveStored } from "../program/solve.js";
import { checkConditions, type Dirichlet, type DirichletBC, partSchema } from "./dirichlet.js";
import { fieldsIn } from "./dof-values.js";
import { type FormLike, formsOf } from "./forms.js";
import type { PointFunction } from "./function-dofs.js";
import { Handle } from "./handle.js";
import { type MatrixLike, nestMatrices } from "./matrix.js";
import { Operator } from "./operator.js";
import { nameProtocols } from "./own-preconditioners.js";
import { type ProtocolChoice, protocolChoiceSchema } from "./protocol-inputs.js";
import { blamingCaller, publicCall, publicMethods } from "./public-call.js";
import { FemFunction, type Space } from "./space.js";
import { type Expression, readerOf, type Ufl } from "./ufl.js";
import { type VectorLike, vectorOf } from "./vector.js";
import { orCallback, type Where, WHERE_KEYS } from "./where.js";

/** A Function, or one for each block. */
export type Unknown = FemFunction | readonly FemFunction[];

export interface LinearSolverOptions extends LinearOptions<ProtocolChoice> {
  /** The preconditioner is built from this form, in the place of the problem's own. */
  readonly preconditionerForm?: FormLike;
}

export interface SolverOptions extends LinearSolverOptions {
  readonly newton?: NewtonOptions;
}

/** Limits on the dofs. Without a place they hold everywhere. */
export type Bounds = Partial<Where> & {
  /** Is evaluated at each solve. A scalar bounds every component, and an infinite entry none. */
  readonly lower?: Expression | PointFunction;
  readonly upper?: Expression | PointFunction;
  /** A subspace or a block of the unknown, or that part of the unknown itself. Default: all of it. */
  readonly space?: Space | FemFunction;
};

export interface ProblemOptions {
  /** Where entries meet, the later wins. */
  readonly dirichlet?: readonly (Dirichlet | DirichletBC)[];
  /** They make the problem a variational inequality. Where entries meet, all hold. */
  readonly bounds?: Bounds | readonly Bounds[];
  /** The rigid motions of these spaces may be free, and the solution is to have none. */
  readonly zeroMean?: Space | FemFunction | readonly (Space | FemFunction)[];
}

export interface NonlinearOptions extends ProblemOptions {
  /** Default: the derivative of the residual. */
  readonly jacobian?: FormLike;
}

export interface SolveOptions extends NonlinearOptions {
  readonly solver?: SolverOptions;
}

const form = z.custom<FormLike>().optional();
const limit = orCallback<PointFunction>().optional();
const boundsSchema = keys({
  ...WHERE_KEYS,
  lower: limit,
  upper: limit,
  space: partSchema.optional(),
});
const PROBLEM_KEYS = {
  dirichlet: z.array(z.unknown()).optional(),
  bounds: z.union([boundsSchema, z.array(boundsSchema)]).optional(),
  zeroMean: z.preprocess((parts) => [parts].flat(), z.array(partSchema)).optional(),
};
const problemSchema = keys(PROBLEM_KEYS);
const PRECONDITIONER_KEYS = {
  ...preconditionerKeys(protocolChoiceSchema),
  preconditionerForm: form,
};
const linearSchema = keys({ ...LINEAR_KEYS, ...PRECONDITIONER_KEYS });
const solveSchema = keys({
  ...PROBLEM_KEYS,
  jacobian: form,
  solver: keys({ ...SOLVER_KEYS, ...PRECONDITIONER_KEYS }).optional(),
});

/** The reader of the unknown's mesh, and the arguments as it takes them. */
function argumentsOf(
  unknown: Unknown,
  { dirichlet, bounds, zeroMean }: z.infer<typeof problemSchema>,
): [Reader<Expression>, UnknownArguments<Expression> & { for: Expression }] {
  const handles = [unknown].flat();
  if (handles.length === 0 || !handles.every((handle) => handle instanceof FemFunction))
    throw new InputError(`the unknown must be a Function${awaitHint(unknown)}`);
  const given = { for: handles, dirichlet: checkConditions(dirichlet), bounds, zeroMean };
  return [readerOf(handles[0].session), given];
}

/** For a call whose turn it is. `null` stands for a form that is left out. */
async function solverArguments(
  session: MeshSession,
  { preconditionerForm, ...options }: SolverOptions,
): Promise<SolverArguments<Expression>> {
  const named = await nameProtocols(session, options);
  return { ...named, preconditionerForm: preconditionerForm ?? undefined };
}

/** A problem that has been checked. Freeing it frees its kernels, and the matrices made with them. */
export abstract class VariationalProblem extends Handle {
  /** @internal */
  readonly session: MeshSession;

  /** @internal */
  constructor(private readonly problem: Problem) {
    super();
    this.session = problem.session;
  }

  /** @internal */
  solveWith(options: SolverOptions): Promise<SolveReport> {
    const { session, problem } = this;
    return session.inTurn(async () => {
      this.requireAlive();
      session.driver.kernels.noteUser(this);
      return prepareSolver(
        readerOf(session),
        [],
        problem,
        await solverArguments(session, options),
      )();
    });
  }

  /** @internal */
  protected get noun(): string {
    return "the problem";
  }

  /** @internal */
  protected release({ driver }: MeshSession): Promise<void> {
    return driver.lifetimes.free(driver.kernels.takeOf(this));
  }
}

/** `a == L`. It is checked once, and each solve takes the values of the moment. */
export class LinearProblem extends VariationalProblem {
  constructor(a: FormLike, load: FormLike, unknown: Unknown, options: ProblemOptions = {}) {
    super(
      blamingCaller(new.target, () => {
        const [reader, given] = argumentsOf(
          unknown,
          validate(problemSchema, options, "the options"),
        );
        const [{ session }, unknowns] = [reader, readUnknowns(reader, [], given)];
        return Problem.linear(session, formsOf(a, session), formsOf(load, session), unknowns);
      }),
    );
  }

  async solve(solver = new LinearSolver()): Promise<SolveReport> {
    if (solver instanceof LinearSolver) return solver.solve(this);
    throw new InputError("a LinearProblem takes its options as new LinearSolver(options)");
  }

  static {
    publicMethods(this);
  }
}

/** `F == 0`. Each solve starts from the present value of the unknown. */
export class NonlinearProblem extends VariationalProblem {
  constructor(residual: FormLike, unknown: Unknown, options: NonlinearOptions = {}) {
    super(
      blamingCaller(new.target, () => {
        const { jacobian, ...rest } = validate(
          keys({ ...PROBLEM_KEYS, jacobian: form }),
          options,
          "the options",
        );
        const [reader, given] = argumentsOf(unknown, rest);
        const [{ session }, unknowns] = [reader, readUnknowns(reader, [], given)];
        const derivative = jacobian ? formsOf(jacobian, session) : undefined;
        return Problem.nonlinear(session, formsOf(residual, session), derivative, unknowns);
      }),
    );
  }

  async solve(solver = new NewtonSolver()): Promise<SolveReport> {
    if (solver instanceof NewtonSolver) return solver.solve(this);
    throw new InputError("a NonlinearProblem takes its options as new NewtonSolver(options)");
  }

  static {
    publicMethods(this);
  }
}

export interface MatrixSolveOptions extends Pick<ProblemOptions, "zeroMean"> {
  /** The preconditioner is built from this matrix, in the place of `A`. */
  readonly preconditionerMatrix?: MatrixLike;
}

const matrixSolveSchema = keys({
  zeroMean: PROBLEM_KEYS.zeroMean,
  preconditionerMatrix: z.custom<MatrixLike>().optional(),
});

/** Solves any number of problems and matrices. A preconditioner lasts while its matrix is unchanged. */
export class LinearSolver {
  readonly options: LinearSolverOptions;

  constructor(options: LinearSolverOptions = {}) {
    this.options = blamingCaller(new.target, () => validate(linearSchema, options, "the options"));
  }

  solve(problem: LinearProblem): Promise<SolveReport>;
  /** Solves `A x = b` for `x`. */
  solve(
    matrix: MatrixLike | Operator,
    b: VectorLike,
    x: VectorLike,
    options?: MatrixSolveOptions,
  ): Promise<SolveReport>;
  async solve(
    subject: LinearProblem | MatrixLike | Operator,
    b?: VectorLike,
    x?: VectorLike,
    more: MatrixSolveOptions = {},
  ): Promise<SolveReport> {
    if (subject instanceof LinearProblem) return subject.solveWith(this.options);
    if (subject instanceof NonlinearProblem)
      throw new InputError("a NonlinearProblem needs a NewtonSolver");
    const { preconditionerForm, ...given } = this.options;
    if (preconditionerForm)
      throw new InputError(
        'an assembled matrix takes a "preconditionerMatrix", and no "preconditionerForm"',
      );
    const { zeroMean, preconditionerMatrix } = validate(matrixSolveSchema, more, "the options");
    const matrix = subject instanceof Operator ? subject : nestMatrices(subject);
    const approximation = preconditionerMatrix && nestMatrices(preconditionerMatrix);
    const { session, rows } = matrix;
    return session.inTurn(async () => {
      if (!(matrix instanceof Operator)) matrix.requireSquare("a solver");
      const [load, { symbols }] = [
        vectorOf(b as VectorLike, "b", rows),
        vectorOf(x as VectorLike, "x", rows),
      ];
      for (const spaces of approximation ? [approximation.rows, approximation.columns] : [])
        vectorOf(load, "beside the preconditioner, b", spaces);
      const means = readZeroMean(readerOf(session), [], symbols, zeroMean);
      const { own, ...options } = await nameProtocols(session, given);
      const request = {
        matrix: matrix instanceof Operator ? await matrix.toData() : matrix.toNest(),
        own,
        approximation: approximation?.toNest(),
        load: session.idsOf(fieldsIn(load.symbols)),
        options,
      };
      return solveStored(session, request, fieldsIn(symbols), means);
    });
  }

  static {
    publicMethods(this);
  }
}

/** Newton's method with a line search. It keeps nothing from one solve to the next. */
export class NewtonSolver {
  readonly options: NewtonOptions;

  constructor(
    options: NewtonOptions = {},
    readonly linear = new LinearSolver(),
  ) {
    this.options = blamingCaller(new.target, () => {
      if (!(linear instanceof LinearSolver))
        throw new InputError("the second argument must be a LinearSolver");
      return validate(keys(NEWTON_KEYS), options, "the options");
    });
  }

  async solve(problem: NonlinearProblem): Promise<SolveReport> {
    if (!(problem instanceof NonlinearProblem))
      throw new InputError("a NewtonSolver takes a NonlinearProblem");
    return problem.solveWith({ ...this.linear.options, newton: this.options });
  }

  static {
    publicMethods(this);
  }
}

/** Solves `a == L` or `F == 0`, and puts the solution into `unknown`. */
export const solve = publicCall(async function solve(
  equation: Ufl,
  unknown: Unknown,
  options: SolveOptions = {},
): Promise<SolveReport> {
  const { solver = {}, jacobian, ...rest } = validate(solveSchema, options, "the options");
  const [reader, given] = argumentsOf(unknown, rest);
  const { session } = reader;
  return session.inTurn(async () => {
    const all = { ...given, solve: equation, jacobian: jacobian ?? undefined };
    return prepareSolve(reader, [], { ...all, solver: await solverArguments(session, solver) })();
  });
});
