import { range, remember } from "../../base/arrays.js";
import { assert, InputError } from "../../base/errors.js";
import { Condition } from "../../linalg/accuracy/condition.js";
import type { Defect } from "../../linalg/accuracy/defect-correction.js";
import type { System } from "../../linalg/accuracy/inner-solver.js";
import { isRegular } from "../../linalg/accuracy/regularity.js";
import { globalLength, realAxes } from "../../linalg/block-matrix.js";
import type { Arena } from "../../linalg/heap.js";
import type { NullSpace } from "../../linalg/null-space.js";
import type { LinearOperator } from "../../linalg/operator.js";
import type { Peers } from "../../messages/peers.js";
import type { Space } from "../dofs/field.js";
import { AttemptLog, type Attempts } from "./attempt-log.js";
import { type Finding, type LinearRequest, runAttempt } from "./attempt.js";
import { type Alternatives, type Attempt, chooseSolver, isDefault } from "./choice.js";
import { dissect, type Facts, factsOf, withStructure } from "./diagnosis.js";
import { type Doubt, doubtAbout } from "./doubts.js";
import { METHODS } from "./methods.js";
import type { GaugeForms } from "./null-space/gauge.js";
import { type Candidates, NullModes } from "./null-space/index.js";
import type { Operators } from "./operators.js";
import { Preconditioners } from "./preconditioner-set.js";
import type { OwnPreconditioners } from "./preconditioners/index.js";
import type { Built } from "./preconditioners/preconditioner.js";
import { checkNames, nameOf } from "./recipe.js";
import { attemptAgain, type Reusable, reusableOf } from "./reuse.js";
import type { Action, Anatomy, Setting } from "./setting.js";
import { DEFAULT_TOLERANCES, mayReuse, type SolveReport } from "./solver-options.js";

export interface LinearOutcome extends SolveReport, Attempts {
  /** The norm of the residual over the load's, at the start and after each iteration. */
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
  /** They are the same in all solves with one operator. */
  readonly protocols?: OwnPreconditioners;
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
  readonly diagnosis: Diagnosis;
  readonly attempt: Attempt;
  readonly built: Built;
  /** Default: the one that is kept for the attempt. */
  readonly condition?: Condition;
}

type Result = Ready & Finding & { readonly system: System };

/** Collective. */
function preconditionerOf(
  peers: Peers,
  { own, source }: Diagnosis,
  attempt: Attempt,
): Promise<Built | InputError> {
  const { factors, needsSymmetry: keepsSymmetry, staysReal } = METHODS[attempt.method];
  return factors
    ? own.get(peers, { ...attempt, keepsSymmetry, preconditioner: factors })
    : source.get(peers, { ...attempt, keepsSymmetry, staysReal });
}

/** The user's limit is for the solution, and finding its condition may take more. */
const LEAST_PATIENCE = 1000;

/** Solves with one operator: it diagnoses, chooses what the user left open, and runs the attempts. */
export class OperatorSolver {
  readonly operator: LinearOperator<Space>;
  /** As the last solve used it. */
  nullSpace?: NullSpace;
  private diagnosis?: Diagnosis;
  /** The operator with its structure, for the solves that make no diagnosis. */
  private structured?: LinearOperator<Space>;
  private lastAnatomy?: Anatomy;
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

  /** As the last solve saw it. */
  get anatomy(): Anatomy {
    assert(this.lastAnatomy, "an operator is solved with before it is asked about");
    return this.lastAnatomy;
  }

  /** Collective. Takes the first attempt that converges, or else the one with the least error. */
  async solve(peers: Peers, request: LinearRequest, task: Task): Promise<LinearOutcome> {
    const hasApproximation = this.operators.approximation !== undefined;
    const wishes = { ...request, hasApproximation, own: task.protocols };
    checkNames(wishes, wishes.own, hasApproximation);
    const log = new AttemptLog();
    const form = (): Aids["form"] => {
      if (!task.aids) throw new AidsWanted(log);
      return task.aids.form;
    };
    const call = { request, task, log, form };
    return this.arena.temporarily(async (scratch) => {
      const again = await this.reuse(peers, scratch, call);
      if (again) return this.conclude(peers, again, call);

      const diagnosis = await this.diagnosed(peers, call);
      const { facts } = diagnosis;
      const { maxIterations } = request;
      let best: Result | undefined;
      for (const alternatives of chooseSolver(facts, wishes)) {
        const result = await this.tryFirstOf(peers, scratch, diagnosis, alternatives, call);
        if (!result) continue;
        const { failure, answer } = result;
        if (answer && (!failure || answer.error < (best?.answer?.error ?? Infinity))) best = result;
        // Nothing does better than the factors, and a limit that the user has set is final.
        if (!failure || result.system.isDirect || maxIterations !== undefined) break;
      }
      // The aids come with a matrix, and with that the other solvers can be tried.
      const mayStore = isDefault(wishes) && maxIterations === undefined && !request.matrixFree;
      if ((!best || best.failure) && facts.isMatrixFree && mayStore) form();
      if (!best) throw log.failure;
      return this.conclude(peers, best, call);
    });
  }

  /** Collective. The result with the request's earlier preconditioner, if that converges. */
  private async reuse(peers: Peers, scratch: Arena, call: Call): Promise<Result | undefined> {
    const { earlier, roughRtol } = call.request;
    if (!earlier || !call.task.earlier) return undefined;
    const own = roughRtol === undefined ? await this.diagnosed(peers, call) : undefined;
    if (own?.facts.fingerprint === earlier.fingerprint) return undefined;
    const old = await (await call.task.earlier()).diagnosed(peers, call);
    const { arena } = this;
    const operator =
      own?.anatomy.operator ??
      (this.structured ??= await withStructure(peers, arena, this.operator));
    const diagnosis = own ?? { ...old, anatomy: { ...old.anatomy, arena, operator } };
    const built = await preconditionerOf(peers, old, earlier.attempt);
    if (built instanceof InputError) return undefined;
    const attempt = attemptAgain(earlier, own?.facts.isSymmetric ?? false);
    const request = { ...call.request, rtol: roughRtol ?? call.request.rtol };
    const condition = own ? undefined : new Condition(scratch, "assumed");
    const ready = { diagnosis, attempt, built, condition };
    const result = await this.run(peers, scratch, ready, { ...call, request });
    return result.failure ? undefined : result;
  }

  /** Collective. Writes the answer. */
  private async conclude(
    peers: Peers,
    result: Result,
    { task, log }: Call,
  ): Promise<LinearOutcome> {
    const { diagnosis, attempt, built, iterations, failure, answer } = result;
    assert(answer, "a solve ends with an attempt that has an answer");
    const { facts, nullModes, anatomy, hasAskedForm } = diagnosis;
    const { method, reason, isReused = false } = attempt;
    const { error, residual, imbalance } = answer;
    const { nonzeros, fingerprint } = facts;
    const unknowns = globalLength(realAxes(this.operator.axes));
    const { attempts, failed } = log;
    const isSound = !(isReused || failure || built.singularity || hasAskedForm || answer.isFrail);
    task.x.set(answer.x);
    [this.nullSpace, this.lastAnatomy] = [result.system.nullSpace, anatomy];
    return {
      ...{ method, preconditioner: nameOf(attempt), reason, iterations, residual, error },
      ...{ imbalance, unknowns, nonzeros, fingerprint, attempts, failed, isReused },
      factors: built.factors,
      isUngauged: Boolean(nullModes?.ungauged.length),
      residuals: Float64Array.from(result.residuals),
      doubt: answer.isDoubtful ? await doubtAbout(peers, anatomy, answer) : undefined,
      reusable: isSound ? reusableOf(attempt, facts, built.factors) : undefined,
    };
  }

  /** Collective. Throws if a gauge needs aids that the task lacks. */
  private async diagnosed(peers: Peers, call: Call): Promise<Diagnosis> {
    this.diagnosis ??= await this.diagnose(peers, call);
    if (this.diagnosis.nullModes?.ungauged.length) call.form();
    return this.diagnosis;
  }

  /** Collective. One that fails leaves nothing behind, however often a program tries again. */
  private async diagnose(peers: Peers, { task, form }: Call): Promise<Diagnosis> {
    const { operator, approximation } = this.operators;
    const arena = this.arena.child();
    let hasAskedForm = false;
    const exactProduct = (): Action | undefined => ((hasAskedForm = true), form()?.multiply);
    try {
      const anatomy = await dissect(peers, arena, operator, this.setting);
      const nullModes = await NullModes.find(peers, anatomy, task, exactProduct);
      const { potentials, protocols } = task;
      const loose = range(operator.axes.length).filter((field) => nullModes?.isLoose(field));
      const own = new Preconditioners({ ...anatomy, potentials, loose, nullModes }, protocols);
      const source = approximation
        ? new Preconditioners(
            {
              ...anatomy,
              potentials,
              loose: [],
              operator: await withStructure(peers, arena, approximation),
            },
            protocols,
          )
        : own;
      const facts = await factsOf(peers, anatomy, await own.subject.isSymmetric(peers));
      return { anatomy, nullModes, facts, hasAskedForm, own, source };
    } catch (error) {
      arena.release();
      throw error;
    }
  }

  /** Collective. Runs the first attempt whose preconditioner can be built. */
  private async tryFirstOf(
    peers: Peers,
    scratch: Arena,
    diagnosis: Diagnosis,
    alternatives: Alternatives,
    call: Call,
  ): Promise<Result | undefined> {
    for (const attempt of alternatives) {
      const built = await preconditionerOf(peers, diagnosis, attempt);
      if (!(built instanceof InputError))
        return this.run(peers, scratch, { diagnosis, attempt, built }, call);
      call.log.passOver(attempt, built);
    }
    return undefined;
  }

  /** Collective. The answer lies in `scratch`. */
  private async run(peers: Peers, scratch: Arena, ready: Ready, call: Call): Promise<Result> {
    const { diagnosis, attempt, built } = ready;
    const { request, task, log, form } = call;
    const { factors, run } = METHODS[attempt.method];
    const limit = attempt.maxIterations ?? DEFAULT_TOLERANCES.maxIterations;
    const patience = Math.min(limit, Math.max(LEAST_PATIENCE, request.maxIterations ?? limit));
    const system = {
      ...diagnosis.anatomy,
      nullSpace: diagnosis.nullModes?.boundTo(task.aids?.gauges, factors && built),
      method: run,
      preconditioner: built,
      isDirect: factors !== undefined,
      patience,
    };
    const label = attempt.isReused && request.earlier?.label;
    const key = JSON.stringify([
      attempt.method,
      attempt.preconditioner,
      attempt.fields,
      patience,
      label,
    ]);
    const condition =
      ready.condition ?? remember(this.conditions, key, () => new Condition(this.arena));
    const { singularity } = built;
    if (singularity && !this.refuted.has(singularity)) {
      const multiply = form()?.multiply;
      if (!multiply || !(await isRegular(peers, system, multiply))) throw singularity;
      this.refuted.add(singularity);
    }
    const start = !system.isDirect && mayReuse(request) ? task.start : undefined;
    const trial = { system, condition, load: task.b, start, defect: () => form()?.defect };
    const finding = await runAttempt(peers, scratch, trial, request);
    log.record(attempt, finding);
    return { ...ready, ...finding, system };
  }
}
