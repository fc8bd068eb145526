import { InputError, RuntimeError } from "../base/errors.js";
import { Simulation } from "../hosts/simulation.js";
import type { Outcome } from "../messages/trace/events.js";
import type { FaultCounts, Harness, RuntimeOptions } from "../program/runtime-options.js";
import { driverFor, Runtime } from "./runtime.js";

/** Work on a runtime that someone else starts and stops. */
export type Program<Result = unknown> = (runtime: Runtime) => Promise<Result>;

/** @internal */
export interface ProgramHarness extends Harness {
  /** Ends the run at once, and rejects with its reason. */
  readonly signal?: AbortSignal;
  /** How long the program may wait on the wall clock while the partitions have no work. */
  readonly idleSeconds?: number;
}

/** @internal */
export interface ProgramRun<Result> {
  readonly result: Result;
  /** If there is a trace, or the harness asks for it. */
  readonly outcome?: Outcome;
  readonly faults: FaultCounts;
}

/** @internal The default of `idleSeconds`, for those who run a program unattended. */
export const IDLE_SECONDS = 10;

/** Time is counted in polls, so a long computation on this thread counts as one. */
const POLL_MS = 50;

/** @internal A program that waits for something other than its partitions, which never comes. */
export class IdleError extends RuntimeError {
  constructor(seconds: number) {
    super(
      `the program has not ended, and has given the partitions no work for ${seconds} s. It may await a promise that nothing resolves, or a call of the library inside the callback of another. If it is only slow, raise "idleSeconds"`,
    );
    this.as("STUCK");
  }
}

/** Virtual time passes only during commands. Returns what ends the watch. */
function watchForIdleness(now: () => number, seconds: number, alarm: () => void): () => void {
  let [last, polls] = [now(), 0];
  const timer = setInterval(() => {
    [last, polls] = [now(), now() === last ? polls + 1 : 0];
    if (polls * POLL_MS >= 1000 * seconds) alarm();
  }, POLL_MS);
  return () => clearInterval(timer);
}

/** @internal Runs a program in the simulator, and stops the runtime with the program's outcome. */
export async function runProgram<Result>(
  program: Program<Result>,
  options: RuntimeOptions,
  harness: ProgramHarness,
): Promise<ProgramRun<Result>> {
  if (typeof program !== "function")
    throw new InputError("the program must be a function, such as async (runtime) => ...");
  const { signal, idleSeconds, simulate = (count, seed) => new Simulation(count, seed) } = harness;
  signal?.throwIfAborted();
  let simulation: Simulation;
  const driver = await driverFor(
    { ...options, runtime: "simulated" },
    { ...harness, simulate: (count, seed) => (simulation = simulate(count, seed)) },
  );
  const runtime = new Runtime(driver);
  const run = async (): Promise<ProgramRun<Result>> => {
    let result: Result;
    try {
      result = await program(runtime);
    } catch (error) {
      driver.noteFailure(error);
      throw error;
    } finally {
      await runtime.stop();
    }
    return { result, outcome: driver.outcome, faults: driver.faults };
  };

  let interrupt: (reason: unknown) => void;
  const interrupted = new Promise<never>((_, reject) => (interrupt = reject));
  const abort = (): void => interrupt(signal?.reason);
  const giveUp = (seconds: number): void => {
    const error = new IdleError(seconds);
    driver.noteFailure(error);
    interrupt(error);
  };
  const endWatch =
    idleSeconds === undefined
      ? undefined
      : watchForIdleness(
          () => simulation.clock.now(),
          idleSeconds,
          () => giveUp(idleSeconds),
        );
  signal?.addEventListener("abort", abort);
  try {
    return await Promise.race([run(), interrupted]);
  } finally {
    signal?.removeEventListener("abort", abort);
    endWatch?.();
    await driver.stop();
  }
}
