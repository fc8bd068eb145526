import { setTimeout } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { builtFile } from "../base/assets.js";
import { type ErrorData, errorFromData } from "../base/errors.js";
import { WriteGate } from "../io/files.js";
import type { Phase } from "../messages/protocol.js";
import type { RunOptions, RunReport } from "../scenario/run.js";

export interface IsolatedRun {
  readonly file: string;
  readonly flags: RunOptions;
  readonly gate: SharedArrayBuffer;
}

export type Notice =
  | { readonly kind: "phase"; readonly phase: Phase }
  | { readonly kind: "step" | "warning"; readonly text: string }
  | { readonly kind: "report"; readonly report: RunReport }
  | { readonly kind: "error"; readonly error: ErrorData };

/**
 * Runs a scenario on a thread of its own. A simulation computes on its caller's thread, which
 * would then hear no signal and draw no progress until a whole solve had ended.
 */
export function runIsolated(file: string, options: RunOptions): Promise<RunReport> {
  const { signal, onPhase, onStep, onWarning, ...flags } = options;
  const gate = new WriteGate();
  const workerData: IsolatedRun = { file, flags, gate: gate.buffer };
  const worker = new Worker(builtFile("bundle/isolated.cjs"), { workerData });
  const stop = async (): Promise<void> => {
    while (!gate.tryToClose()) await setTimeout(1);
    await worker.terminate();
  };
  signal?.addEventListener("abort", () => void stop());
  return new Promise((resolve, reject) => {
    worker.on("message", (notice: Notice) => {
      if (notice.kind === "report") resolve(notice.report);
      else if (notice.kind === "error") reject(errorFromData(notice.error));
      else if (notice.kind === "phase") onPhase?.(notice.phase);
      else (notice.kind === "step" ? onStep : onWarning)?.(notice.text);
    });
    worker.on("error", reject);
    worker.on("exit", () => reject(new Error("the simulation's thread ended without a report")));
  });
}
