import { range, remember } from "../../base/arrays.js";
import { assert, InputError } from "../../base/errors.js";
import { Condition } from "../../linalg/accuracy/condition.js";
import type { Defect } from "../../linalg/accuracy/defect-correction.js";
import { isRegular } from "../../linalg/accuracy/regularity.js";
import type { BlockMatrix } from "../../linalg/block-matrix.js";
import type { Arena } from "../../linalg/heap.js";
import type { NullSpace } from "../../linalg/null-space.js";
import { type LinearOperator, operatorOf } from "../../linalg/operator.js";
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
import { Preconditioners } from "./preconditioner-set.js";
import { checkNames, nameOf } from "./recipe.js";
import type { Action, Anatomy, Setting } from "./setting.js";
import { DEFAULT_TOLERANCES, type SolveReport } from "./solver-options.js";

export interface LinearOutcome extends SolveReport, Attempts {
  /** The norm of the residual over the first, at the start and after each iteration. */
  readonly residuals: Float64Array;
  /** With a null space, the share of the load that had to be taken out. */
  readonly imbalance: number;
  readonly isUngauged: boolean;
  readonly doubt?: Doubt;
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
  readonly aids?: Aids;
}

export interface Operators {
  readonly operator: LinearOperator<Space>;
  /** What preconditioners are built from, in its place. */
  readonly approximation?: LinearOperator<Space>;
}

export function operatorsOf(
  arena: Arena,
  matrix: BlockMatrix<Space>,
  approximation?: BlockMatrix<Space>,
): Operators {
  return {
    operator: operatorOf(arena, matrix),
    approximation: approximation && operatorOf(arena, approximation),
  };
}

interface Diagnosis {
  readonly anatomy: Anatomy;
  readonly nullModes?: NullModes;
  readonly facts: Facts;
  readonly own: Preconditioners;
  /** Those of the approximation, if there is one. */
  readonly source: Preconditioners;
}

interface Ready {
  readonly attempt: Attempt;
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
    const { facts, nullModes, anatomy } = (this.diagnosis ??= await this.diagnose(
      peers,
      task,
      () => form()?.multiply,
    ));
    const isUngauged = (nullModes?.ungauged.length ?? 0) > 0;
    if (isUngauged && !task.aids) throw new AidsWanted(log);

    return this.arena.temporarily(async (scratch) => {
      let best: (Finding & Pick<Ready, "attempt" | "trial">) | undefined;
      for (const alternatives of chooseSolver(facts, wishes)) {
        const ready = await this.setUp(peers, alternatives, { request, task, log, form });
        if (!ready) continue;
        const finding = await runAttempt(peers, scratch, ready.trial, request);
        log.record(ready.attempt, finding);
        const { failure, answer } = finding;
        if (answer && (!failure || answer.error < (best?.answer?.error ?? Infinity)))
          best = { ...finding, ...ready };
        // Nothing does better than the factors, and a limit that the user has set is final.
        if (!failure || ready.trial.system.isDirect || request.maxIterations !== undefined) break;
      }
      // The aids come with a matrix, and with that the other solvers can be tried.
      const isStuck = !best || best.failure;
      if (isStuck && facts.isMatrixFree && isDefault(wishes) && request.maxIterations === undefined)
        form();
      if (!best?.answer) throw log.failure;
      const { attempt, iterations, answer } = best;
      const [{ method, reason }, preconditioner] = [attempt, nameOf(attempt)];
      const { x, error, residual, imbalance } = answer;
      task.x.set(x);
      this.nullSpace = best.trial.system.nullSpace;
      return {
        ...{ method, preconditioner, reason, iterations, residual, error, imbalance, isUngauged },
        ...{
          unknowns: facts.unknowns,
          nonzeros: facts.nonzeros,
          attempts: log.attempts,
          failed: log.failed,
        },
        residuals: Float64Array.from(best.residuals),
        doubt: answer.isDoubtful ? await doubtAbout(peers, anatomy, answer) : undefined,
      };
    });
  }

  /** Collective. One that fails leaves nothing behind, however often a program tries again. */
  private async diagnose(
    peers: Peers,
    candidates: Candidates,
    exactProduct: () => Action | undefined,
  ): Promise<Diagnosis> {
    const { operator, approximation } = this.operators;
    const arena = this.arena.child();
    try {
      const anatomy = await dissect(peers, arena, operator, this.setting);
      const nullModes = await NullModes.find(peers, anatomy, candidates, exactProduct);
      const { potentials } = candidates;
      const loose = range(operator.axes.length).filter((field) => nullModes?.isLoose(field));
      const own = new Preconditioners({ ...anatomy, potentials, loose, nullModes });
      const source = approximation
        ? new Preconditioners({ ...anatomy, potentials, loose: [], operator: approximation })
        : own;
      const facts = await factsOf(peers, anatomy, await own.subject.isSymmetric(peers));
      return { anatomy, nullModes, facts, own, source };
    } catch (error) {
      arena.release();
      throw error;
    }
  }

  /** Collective. The first attempt whose preconditioner can be built. */
  private async setUp(
    peers: Peers,
    [attempt, ...others]: Alternatives,
    solve: { request: LinearRequest; task: Task; log: AttemptLog; form: () => Aids["form"] },
  ): Promise<Ready | undefined> {
    const { anatomy, nullModes, own, source } = this.diagnosis as Diagnosis;
    const {
      request,
      task: { b, aids },
      log,
      form,
    } = solve;
    const { factors, run, needsSymmetry: keepsSymmetry } = METHODS[attempt.method];
    const built = await (factors
      ? own.get(peers, { ...attempt, keepsSymmetry, preconditioner: factors })
      : source.get(peers, { ...attempt, keepsSymmetry }));
    if (built instanceof InputError) {
      log.passOver(attempt, built);
      return others.length > 0 ? this.setUp(peers, others, solve) : undefined;
    }
    const limit = attempt.maxIterations ?? DEFAULT_TOLERANCES.maxIterations;
    const patience = Math.min(limit, Math.max(LEAST_PATIENCE, request.maxIterations ?? limit));
    const nullSpace = nullModes?.boundTo(aids?.gauges, factors && built);
    const system = {
      ...anatomy,
      nullSpace,
      method: run,
      preconditioner: built,
      isDirect: factors !== undefined,
      patience,
    };
    const condition = remember(
      this.conditions,
      JSON.stringify([attempt.method, attempt.preconditioner, attempt.fields, patience]),
      () => new Condition(this.arena),
    );
    const { singularity } = built;
    if (singularity && !this.refuted.has(singularity)) {
      const multiply = form()?.multiply;
      if (!multiply || !(await isRegular(peers, system, multiply))) throw singularity;
      this.refuted.add(singularity);
    }
    return { attempt, trial: { system, condition, load: b, defect: () => form()?.defect } };
  }
}
