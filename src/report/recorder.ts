import type { Numbers } from "../api/constant.js";
import { range } from "../base/arrays.js";
import { HalofemError, SolveError } from "../base/errors.js";
import type { SolveReport } from "../fem/solving/solver-options.js";
import type { Tensor } from "../fem/symbolic/tensor.js";
import type { ModeSet, Reported, Results, Scene, SolveCurve } from "../io/page/content.js";
import type { TraceHeader } from "../messages/trace/events.js";
import type { Driver } from "../program/driver.js";
import type { Position } from "../scenario/cursor.js";
import { flatten } from "../scenario/expect.js";
import type { LoadedScenario } from "../scenario/load.js";
import type { StepResults } from "../scenario/results.js";
import type { Script } from "../scenario/script.js";
import { allSteps } from "../scenario/steps/index.js";
import type { FoundModes } from "../scenario/steps/step.js";
import type { Watcher } from "../scenario/watcher.js";
import { namedFields } from "./fields.js";
import { readModes } from "./modes.js";
import { Halt, type Progress } from "./progress.js";
import { SceneRecorder } from "./scene-recorder.js";
import { studyOf } from "./study.js";
import { spread, Thinned } from "./thinned.js";
import { TimeAxis } from "./time-axis.js";

const MOST_CURVES = 200;
const MOST_CURVE_POINTS = 500;
const MOST_HISTORY_POINTS = 5000;
const MOST_COMPONENTS = 9;

/** By default the residuals are drawn over the first. */
function curveOf(
  number: number,
  method: string,
  all: ArrayLike<number>,
  unit = all[0] || 1,
): SolveCurve {
  const steps = spread(all.length, MOST_CURVE_POINTS).filter((step) => !Number.isNaN(all[step]));
  const residuals = Float32Array.from(steps, (step) => all[step] / unit);
  return { number, method, iterations: all.length - 1, hasConverged: true, residuals, steps };
}

function methodOf({ method, preconditioner, newton }: SolveReport): string {
  const linear = preconditioner === "none" ? method : `${method} + ${preconditioner}`;
  return newton ? `Newton, ${linear}` : linear;
}

function reportedOf(name: string, history: readonly Numbers[], axis?: TimeAxis): Reported {
  const steps = spread(history.length, MOST_HISTORY_POINTS);
  const rows = [...steps].map((step) => flatten(history[step]));
  const components = range(Math.min(MOST_COMPONENTS, rows[0].length)).map((component) =>
    Float64Array.from(rows, (row) => row[component]),
  );
  const [count, all] = [history.length, axis?.timesOf(name, history.length)];
  const times = all && Float64Array.from(steps, (step) => all[step]);
  return { name, count, last: history[count - 1], components, steps, times };
}

/** Watches a scenario's run, and keeps what a page shows of its results. */
export class Recorder implements Watcher {
  opened?: { readonly driver: Driver; readonly loaded: LoadedScenario };
  /** Whether the commands of the moment are the recorder's own. */
  isDrawing = false;
  /** Why the partitions could not give a scene. */
  flaw?: string;
  private steps?: StepResults;
  private axis?: TimeAxis;
  private painter?: SceneRecorder;
  private scene?: Scene;
  private modes?: readonly ModeSet[];
  /** By step. Their Functions keep them until the run ends. */
  private readonly found = new Map<string, FoundModes>();
  private readonly curves = new Thinned<SolveCurve>(({ length }) => length > MOST_CURVES);
  /** That of the last solve, which is kept whatever the thinning says. */
  private lastCurve?: SolveCurve;

  constructor(
    /** Whether a run can bear the commands that collect the scene. */
    private readonly mayDraw: (header: TraceHeader) => boolean,
    /** The run ends with a `Halt` where it would get further than this. */
    private readonly limit?: Progress,
  ) {}

  get results(): Results {
    const { scene, modes, curves, lastCurve } = this;
    const history = [...(this.steps?.history ?? [])].filter(([, all]) => all.length > 0);
    return {
      scene,
      modes,
      solveCount: lastCurve?.number ?? 0,
      curves: [...new Set([...curves.items, ...(lastCurve ? [lastCurve] : [])])],
      reported: history.map(([name, all]) => reportedOf(name, all, this.axis)),
      studies: [...(this.steps?.loops.tables.values() ?? [])].map((table) =>
        studyOf("each", table),
      ),
    };
  }

  open(driver: Driver, loaded: LoadedScenario): void {
    this.opened = { driver, loaded };
    const { limit } = this;
    if (limit)
      driver.runner.intercept = (name, send) =>
        this.isDrawing ? send() : limit.follow(name, send);
  }

  begin(script: Script, steps: StepResults, { rounds }: Position): void {
    const { session, interpreter } = script;
    this.steps = steps;
    const given = allSteps(this.opened?.loaded.scenario.steps);
    this.axis = new TimeAxis(script, given);
    if (!this.mayDraw(session.driver.header)) return;
    const fields = namedFields(interpreter.names, steps.outputs.values(), session.description);
    const mayAdapt = given.some(([step]) => "adapt" in step);
    this.painter = new SceneRecorder(session, fields, mayAdapt, rounds);
  }

  afterSolve(solves: readonly SolveReport[]): void {
    const report = solves[solves.length - 1];
    const [number, method] = [solves.length, methodOf(report)];
    // A linear solve's are over its load already, so a good start shows.
    this.lastCurve = report.newton
      ? curveOf(number, method, report.newton.residuals)
      : curveOf(number, method, this.opened?.driver.lastResiduals ?? [], 1);
    this.curves.offer(this.lastCurve);
    this.painter?.afterSolve();
  }

  afterModes(found: FoundModes): void {
    this.found.set(found.step, found);
  }

  async afterReport(name: string): Promise<void> {
    await this.axis?.noteReport(name);
  }

  afterWrite(values: readonly Tensor[], time: number | undefined): Promise<void> {
    return this.draw((painter) => painter.afterWrite(values, time));
  }

  beforeAdapt(): Promise<void> {
    return this.draw((painter) => painter.beforeAdapt());
  }

  afterAdapt(): void {
    if (this.flaw === undefined) this.painter?.afterAdapt();
  }

  afterRound(): Promise<void> {
    return this.draw((painter) => painter.afterRound());
  }

  async end(error?: unknown): Promise<void> {
    if (error instanceof SolveError && error.residuals) {
      const number = (this.steps?.solves.length ?? 0) + 1;
      this.lastCurve = { ...curveOf(number, "", error.residuals), hasConverged: false };
    }
    const isAtLimit = error instanceof Halt && !error.hasGoneTooFar;
    if (error !== undefined && !(error instanceof SolveError) && !isAtLimit) return;
    await this.draw(async (painter) => {
      this.scene = await painter.finish();
      if (this.found.size > 0)
        this.modes = await readModes(painter.session, [...this.found.values()]);
    });
  }

  /** A scene that cannot be had is no reason to fail the run. */
  private async draw(work: (painter: SceneRecorder) => Promise<void>): Promise<void> {
    if (!this.painter || this.flaw !== undefined) return;
    this.isDrawing = true;
    try {
      await work(this.painter);
    } catch (error) {
      if (!(error instanceof HalofemError)) throw error;
      this.flaw = error.message;
    } finally {
      this.isDrawing = false;
    }
  }
}
