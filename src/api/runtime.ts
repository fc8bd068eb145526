import * as z from "zod";
import { keys, validate } from "../base/validate.js";
import type { Phase } from "../messages/protocol.js";
import { type LoadedMesh, loadMesh } from "../program/distribute.js";
import type { Driver } from "../program/driver.js";
import { inTurnAsOfNow } from "../program/moments.js";
import { RUNTIME_KEYS } from "../program/options.js";
import { Output } from "../program/output.js";
import type { FaultCounts, Harness, RuntimeOptions } from "../program/runtime-options.js";
import { startDriver } from "../program/start-driver.js";
import { checkTagName } from "../program/tags.js";
import { Mesh } from "./mesh.js";
import { type MeshSource, sourceSchema } from "./mesh-source.js";
import { type MeshOptions, openMesh } from "./open-mesh.js";
import { publicCall, publicMethods } from "./public-call.js";

/** A scheduler and its partitions. Calls on its handles run in the order in which they are made. */
export class Runtime implements AsyncDisposable {
  private readonly output = new Output();

  /** @internal */
  constructor(private readonly driver: Driver) {}

  get partitions(): number {
    return this.driver.partitions;
  }

  /** The time spent in each phase so far. */
  get seconds(): Record<Phase, number> {
    return { ...this.driver.runner.seconds };
  }

  /** How often the injected faults have fired so far, and how often lost hosts were replaced. */
  get faults(): FaultCounts {
    return this.driver.faults;
  }

  mesh(source: MeshSource, options: MeshOptions = {}): Promise<Mesh> {
    const { driver } = this;
    return inTurnAsOfNow(driver, async () => {
      const checked = validate(sourceSchema, source, "the mesh");
      if ("points" in checked)
        for (const name of Object.keys(checked.tags?.facets ?? {})) checkTagName("facets", name);
      const load = async (): Promise<LoadedMesh> => {
        const files: string[] = [];
        const reading = {
          onFile: (file: string) => files.push(file),
          onWarning: (message: string) => driver.warn(message),
        };
        const loaded = await driver.runner.timed("io", () =>
          loadMesh(checked, driver.partitions, reading),
        );
        for (const file of files)
          if (!this.output.checkpoints.isInUse(file)) await driver.noteInput(file, file);
        this.output.noteMeshFiles(files);
        return loaded;
      };
      const refine = "forest" in checked ? checked.refine : [];
      return new Mesh(await openMesh(driver, load, options, refine), this.output);
    });
  }

  /**
   * A hash of the bits of every Function, vector and protocol's state so far, freed ones as they were last. It does not
   * depend on threads, runtime or seed, nor on what has been freed or dropped.
   */
  digest(): Promise<string> {
    return this.driver.inTurn(() => this.driver.lifetimes.digest.value());
  }

  /**
   * Ends the threads, once the calls that were made before have finished. Later calls fail. A trace
   * gets the digest for its last line.
   */
  stop(): Promise<void> {
    const { driver } = this;
    const end = async (): Promise<void> => {
      driver.warnOfIdleFaults();
      await driver.closeProgram();
      return driver.stop();
    };
    // The threads end even if the turn fails.
    return driver.inTurn(end).finally(() => driver.stop());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  static {
    publicMethods(this);
  }
}

const callback = z.custom<never>((value) => typeof value === "function", {
  error: "must be a function",
});

/** @internal */
export const START_KEYS = {
  ...RUNTIME_KEYS,
  onWarning: callback.optional(),
  onPhase: callback.optional(),
};

/** @internal */
export async function driverFor(options: RuntimeOptions, harness: Harness): Promise<Driver> {
  return startDriver(validate(keys(START_KEYS), options, "the options"), harness);
}

/** @internal */
export async function startWith(options: RuntimeOptions, harness: Harness): Promise<Runtime> {
  return new Runtime(await driverFor(options, harness));
}

/** Starts the scheduler and the partitions. */
export const start = publicCall(function start(options: RuntimeOptions = {}): Promise<Runtime> {
  return startWith(options, {});
});
