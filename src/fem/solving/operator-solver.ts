import { range, remember } from "../../base/arrays.js";
import { assert, InputError } from "../../base/errors.js";
import { Condition } from "../../linalg/accuracy/condition.js";
import type { Defect } from "../../linalg/accuracy/defect-correction.js";
import { isRegular } from "../../linalg/accuracy/regularity.js";
import type { Arena } from "../../linalg/heap.js";
import type { NullSpace } from "../../linalg/null-space.js";
import type { LinearOperator } from "../../linalg/operator.js";
import type { Peers } from "../../messages/peers.js";
import type { Space } from "../dofs/field.js";
import { AttemptLog, type Attempts } from "./attempt-log.js";
import { type Finding, type LinearRequest, runAttempt, type Trial } from "./attempt.js";
import { type Alternatives, type Attempt, chooseSolver, isDefault } from "./choice.js";
import { dissect, type Facts, factsOf } from "./diagnosis.js";
import { type Doubt, doubtAbout } from "./doubts.js";
import { METHODS } from "./methods.js";
import type { GaugeForms } from "./null-space/gauge.js";
import { type Candidates, NullModes } from "./null-space/index.js";
import type { Operators } from "./operators.js";
import { Preconditioners } from "./preconditioner-set.js";
import type { Built } from "./preconditioners/preconditioner.js";
import { checkNames, nameOf } from "./recipe.js";
import { attemptAgain, type Reusable, reusableOf } from "./reuse.js";
import type { Action, Anatomy, Setting } from "./setting.js";
import { DEFAULT_TOLERANCES, type SolveReport } from "./solver-options.js";

export interface LinearOutcome extends SolveReport, Attempts {
  /** The norm of the residual over the first, at the start and after each iteration. */
  readonly residuals: Float64Array;
  /** With a null space, the share of the load that had to be taken out. */
  readonly imbalance: number;
  readonly isUngauged: boolean;
  readonly doubt?: Doubt;
  /** Of the matrix. */
  readonly fingerprint: string;
  /** Whether the preconditioner was that of an earlier matrix. */
  readonly isReused: boolean;
  /** Otherwise, what a later solve needs to use it again, if that may pay. */
  readonly reusable?: Reusable;
}

/** Few solves need these forms, so they are compiled only when one asks. */
export interface Aids {
  /** The problem's own form, where it has one, on the free dofs. */
  readonly form?: { readonly multiply: Action; readonly defect: Defect };
  /** By field. */
  readonly gauges: ReadonlyMap<number, GaugeForms>;
}

/** Thrown on all partitions alike by a solve that has no aids, and needs them. */
export class AidsWanted extends Error {
  constructor(readonly progress: Attempts) {
    super();
  }
}

export interface Task extends Candidates {
  readonly b: Float64Array;
  /** Is overwritten, but only if the solve succeeds. */
  readonly x: Float64Array;
  /** A guess at the solution, which is zero on the fixed dofs. */
  readonly start?: Float64Array;
  readonly aids?: Aids;
  /** Collective. The solver of the matrix that the request's `earlier` names. */
  readonly earlier?: () => Promise<OperatorSolver>;
}

interface Diagnosis {
  readonly anatomy: Anatomy;
  readonly nullModes?: NullModes;
  readonly facts: Facts;
  /** Whether it rests on the form too, and not on the matrix alone. */
  readonly hasAskedForm: boolean;
  readonly own: Preconditioners;
  /** Those of the approximation, if there is one. */
  readonly source: Preconditioners;
}

/** One call of `solve`. */
interface Call {
  readonly request: LinearRequest;
  readonly task: Task;
  readonly log: AttemptLog;
  /** Throws if the task has no aids. */
  readonly form: () => Aids["form"];
}

interface Ready {
  readonly attempt: Attempt;
  readonly built: Built;
  readonly trial: Trial;
}

/** The user's limit is for the solution, and finding its condition may take more. */
const LEAST_PATIENCE = 1000;

/** Solves with one operator: it diagnoses, chooses what the user left open, and runs the attempts. */
export class OperatorSolver {
  readonly operator: LinearOperator<Space>;
  /** As the last solve used it. */
  nullSpace?: NullSpace;
  private diagnosis?: Diagnosis;
  /** The singularities that only rounding has made. */
  private readonly refuted = new Set<Error>();
  private readonly conditions = new Map<string, Condition>();

  constructor(
    private readonly arena: Arena,
    private readonly operators: Operators,
    private readonly setting: Setting,
  ) {
    this.operator = operators.operator;
  }

  /** Known after the first solve. */
  get anatomy(): Anatomy {
    assert(this.diagnosis, "an operator is solved with before it is asked about");
    return this.diagnosis.anatomy;
  }

  /** Collective. Takes the first attempt that converges, or else the one with the least error. */
  async solve(peers: Peers, request: LinearRequest, task: Task): Promise<LinearOutcome> {
    const wishes = { ...request, hasApproximation: this.operators.approximation !== undefined };
    checkNames(wishes, wishes.hasApproximation);
    const log = new AttemptLog();
    const form = (): Aids["form"] => {
      if (!task.aids) throw new AidsWanted(log);
      return task.aids.form;
    };
    const call = { request, task, log, form };
    const { facts, nullModes } = await this.diagnosed(peers, call);
    if (nullModes?.ungauged.length && !task.aids) throw new AidsWanted(log);
    const { earlier, maxIterations } = request;
    const plan = chooseSolver(facts, wishes);
    if (earlier && earlier.fingerprint !== facts.fingerprint)
      plan.unshift([attemptAgain(earlier, facts)]);

    return this.arena.temporarily(async (scratch) => {
      let best: (Finding & Ready) | undefined;
      for (const alternatives of plan) {
        const ready = await this.setUp(peers, alternatives, call);
        if (!ready) continue;
        const { attempt, trial } = ready;
        const goal = attempt.isReused ? { ...request, ...request.ifReused } : request;
        const finding = await runAttempt(peers, scratch, trial, goal);
        log.record(attempt, finding);
        const { failure, answer } = finding;
        if (failure && attempt.isReused) continue;
        if (answer && (!failure || answer.error < (best?.answer?.error ?? Infinity)))
          best = { ...finding, ...ready };
        // Nothing does better than the factors, and a limit that the user has set is final.
        if (!failure || trial.system.isDirect || maxIterations !== undefined) break;
      }
      // The aids come with a matrix, and with that the other solvers can be tried.
      const mayStore = isDefault(wishes) && maxIterations === undefined && !request.matrixFree;
      if ((!best || best.failure) && facts.isMatrixFree && mayStore) form();
      if (!best?.answer) throw log.failure;
      task.x.set(best.answer.x);
      return this.conclude(peers, best, best.answer, log);
    });
  }

  /** Collective. */
  private async conclude(
    peers: Peers,
    { attempt, built, trial, iterations, residuals, failure }: Finding & Ready,
    answer: NonNullable<Finding["answer"]>,
    { attempts, failed }: Attempts,
  ): Promise<LinearOutcome> {
    const { facts, nullModes, anatomy, hasAskedForm } = this.diagnosis as Diagnosis;
    const { method, reason, isReused = false } = attempt;
    const { error, residual, imbalance } = answer;
    const { unknowns, nonzeros, fingerprint } = facts;
    const isSound = !(isReused || failure || built.singularity || hasAskedForm);
    this.nullSpace = trial.system.nullSpace;
    return {
      ...{ method, preconditioner: nameOf(attempt), reason, iterations, residual, error },
      ...{ imbalance, unknowns, nonzeros, fingerprint, attempts, failed, isReused },
      factors: built.factors,
      isUngauged: Boolean(nullModes?.ungauged.length),
      residuals: Float64Array.from(residuals),
      doubt: answer.isDoubtful ? await doubtAbout(peers, anatomy, answer) : undefined,
      reusable: isSound ? reusableOf(attempt, facts, built.factors) : undefined,
    };
  }

  /** Collective. One that fails leaves nothing behind, however often a program tries again. */
  private async diagnosed(peers: Peers, { task, form }: Call): Promise<Diagnosis> {
    if (this.diagnosis) return this.diagnosis;
    const { operator, approximation } = this.operators;
    const arena = this.arena.child();
    let hasAskedForm = false;
    const exactProduct = (): Action | undefined => ((hasAskedForm = true), form()?.multiply);
    try {
      const anatomy = await dissect(peers, arena, operator, this.setting);
      const nullModes = await NullModes.find(peers, anatomy, task, exactProduct);
      const { potentials } = task;
      const loose = range(operator.axes.length).filter((field) => nullModes?.isLoose(field));
      const own = new Preconditioners({ ...anatomy, potentials, loose, nullModes });
      const source = approximation
        ? new Preconditioners({ ...anatomy, potentials, loose: [], operator: approximation })
        : own;
      const facts = await factsOf(peers, anatomy, await own.subject.isSymmetric(peers));
      return (this.diagnosis = { anatomy, nullModes, facts, hasAskedForm, own, source });
    } catch (error) {
      arena.release();
      throw error;
    }
  }

  /** Collective. */
  private async preconditionerOf(
    peers: Peers,
    attempt: Attempt,
    call: Call,
  ): Promise<Built | InputError> {
    const { own, source } = await this.diagnosed(peers, call);
    const { factors, needsSymmetry: keepsSymmetry } = METHODS[attempt.method];
    return factors
      ? own.get(peers, { ...attempt, keepsSymmetry, preconditioner: factors })
      : source.get(peers, { ...attempt, keepsSymmetry });
  }

  /** Collective. The first attempt whose preconditioner can be built. */
  private async setUp(
    peers: Peers,
    [attempt, ...others]: Alternatives,
    call: Call,
  ): Promise<Ready | undefined> {
    const { anatomy, nullModes } = this.diagnosis as Diagnosis;
    const { request, task, log, form } = call;
    const earlier = attempt.isReused ? request.earlier : undefined;
    const maker = earlier && task.earlier ? await task.earlier() : this;
    const built = await maker.preconditionerOf(peers, earlier?.attempt ?? attempt, call);
    if (built instanceof InputError) {
      log.passOver(attempt, built);
      return others.length > 0 ? this.setUp(peers, others, call) : undefined;
    }
    const { factors, run } = METHODS[attempt.method];
    const limit = attempt.maxIterations ?? DEFAULT_TOLERANCES.maxIterations;
    const patience = Math.min(limit, Math.max(LEAST_PATIENCE, request.maxIterations ?? limit));
    const system = {
      ...anatomy,
      nullSpace: nullModes?.boundTo(task.aids?.gauges, factors && built),
      method: run,
      preconditioner: built,
      isDirect: factors !== undefined,
      patience,
    };
    const condition = remember(
      this.conditions,
      JSON.stringify([
        attempt.method,
        attempt.preconditioner,
        attempt.fields,
        patience,
        earlier?.label,
      ]),
      () => new Condition(this.arena),
    );
    const { singularity } = built;
    if (singularity && !this.refuted.has(singularity)) {
      const multiply = form()?.multiply;
      if (!multiply || !(await isRegular(peers, system, multiply))) throw singularity;
      this.refuted.add(singularity);
    }
    const start = system.isDirect || request.reuse === false ? undefined : task.start;
    const trial = { system, condition, load: task.b, start, defect: () => form()?.defect };
    return { attempt, built, trial };
  }
}
