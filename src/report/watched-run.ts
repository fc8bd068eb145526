import fs from "node:fs";
import path from "node:path";
import type { PageContent, RunFacts } from "../io/page/content.js";
import type { TraceHeader } from "../messages/trace/events.js";
import { findCheckpoint, findMesh } from "../scenario/folders.js";
import type { LoadedScenario } from "../scenario/load.js";
import { type RunOptions, type RunReport, runScenarioWith } from "../scenario/run.js";
import { inputsOfSteps } from "../scenario/steps/index.js";
import type { ScenarioHarness } from "../scenario/watcher.js";
import type { Original } from "../trace/again.js";
import { factsOf } from "./page-file.js";
import { Progress } from "./progress.js";
import { Recorder } from "./recorder.js";
import { rerun } from "./rerun.js";
import { TimelineBuilder } from "./timeline.js";
import { withoutDrawing } from "./without-drawing.js";

export interface RunContent extends Omit<PageContent, "run"> {
  readonly run: Omit<RunFacts, "status" | "expectations">;
}

/** One run, with all that its page needs. */
export class WatchedRun {
  readonly watcher = new Recorder((header) => this.mayDraw(header));
  private readonly timeline = new TimelineBuilder(() => this.watcher.opened?.driver.hosts);
  private readonly progress = new Progress(() => this.watcher.opened?.driver.partitions);
  private digest?: string;
  private finished?: PageContent["timeline"];

  constructor(
    private readonly file: string,
    private readonly options: RunOptions,
    private readonly harness: ScenarioHarness,
  ) {}

  async run(): Promise<RunReport> {
    const { file, options, harness, watcher, timeline, progress } = this;
    const observe = withoutDrawing(
      (event) => {
        timeline.add(event);
        progress.add(event);
      },
      () => watcher.isDrawing,
    );
    const report = await runScenarioWith(file, options, { ...harness, watcher, observe });
    this.digest = report.digest;
    return { ...report, faults: this.opened.driver.faults, messages: this.events.counts.messages };
  }

  /** After the run, whether it has finished or failed. */
  async content(): Promise<RunContent> {
    const { runtime, threads, nats, workers, waitSeconds, signal } = this.options;
    const [{ watcher }, { driver, loaded }] = [this, this.opened];
    const { header } = driver;
    const { partitions, scenario } = header as Required<TraceHeader>;
    const place = { runtime, threads, nats, workers, waitSeconds, signal };
    const second = this.mayDraw(header)
      ? undefined
      : await rerun(
          { partitions, scenario, inputs: this.inputsOf(loaded) },
          this.digest ?? this.progress,
          place,
        );
    const { results } = watcher;
    const { scene, modes } = second?.results ?? results;
    const why =
      second?.whyNoScene ?? watcher.flaw ?? "The run failed before it could be collected.";
    const warnings = [...driver.warnings, ...(second?.warning ? [second.warning] : [])];
    return {
      run: { ...factsOf(header, this.file), warnings },
      timeline: this.events,
      results: { ...results, scene, modes },
      isRerun: second !== undefined,
      whyNoScene: scene ? undefined : why,
    };
  }

  private get opened(): NonNullable<Recorder["opened"]> {
    return this.watcher.opened as NonNullable<Recorder["opened"]>;
  }

  private get events(): PageContent["timeline"] {
    // Faults go on until the hosts stop, and a host that crashes may take their events with it.
    const { faults, partitions } = this.opened.driver;
    const events = (this.finished ??= this.timeline.finish(partitions));
    const counts = { ...events.counts, faults: faults.injected, recoveries: faults.recoveries };
    return { ...events, counts };
  }

  /**
   * More commands would move the faults, and spoil the trace for a replay or a diff. An earlier run of
   * a sweep is shown only if it fails.
   */
  private mayDraw({ faults }: TraceHeader): boolean {
    const isShown = this.harness.sweep?.isLast ?? true;
    return isShown && faults.length === 0 && this.options.trace === undefined;
  }

  private inputsOf({ file, scenario }: LoadedScenario): Original["inputs"] {
    const { out = "out" } = this.options;
    const folders = { scenario: path.dirname(file), out, shared: this.harness.sweep?.folder };
    const checkpoints = inputsOfSteps(scenario.steps ?? [])
      .map((name) => ({ name, file: findCheckpoint(folders, name) }))
      .filter((input) => fs.existsSync(input.file));
    if (!("file" in scenario.mesh)) return checkpoints;
    const name = scenario.mesh.file;
    return [...checkpoints, { name, file: findMesh(folders, name) }];
  }
}
