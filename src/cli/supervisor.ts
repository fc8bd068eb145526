// Only the main thread hears signals, and only while it does not compute. So it does nothing else
// than that and the terminal, and the command runs on a thread that it can end at any moment.
import fs from "node:fs";
import { setTimeout } from "node:timers/promises";
import { isatty } from "node:tty";
import { Worker } from "node:worker_threads";
import { builtFile } from "../base/assets.js";
import { isStartFailure, shortageFor, startFailure, threadLimits } from "../base/machine.js";
import { WriteGate } from "../io/write-gate.js";
import { type Notice, type Setup, SIGNALS, statusAfter } from "./notices.js";
import { Screen } from "./screen.js";

/** After a signal, a command has this long to end in good order. */
const GRACE_MS = 400;
/** A thread inside a long call of the system cannot be ended, but its process can. */
const TERMINATION_MS = 400;

class Supervisor {
  private readonly gate = new WriteGate();
  private readonly temporaries = new Set<string>();
  private readonly thread: Worker;
  private isPatient = false;
  /** The exit status, once the command is done. */
  private status?: number;
  private signal?: NodeJS.Signals;
  private failure?: NodeJS.ErrnoException;

  constructor(private readonly screen: Screen) {
    const workerData: Setup = {
      gate: this.gate.buffer,
      output: screen.output,
      columns: {
        stdout: isatty(1) ? process.stdout.columns : undefined,
        stderr: isatty(2) ? process.stderr.columns : undefined,
      },
    };
    this.thread = new Worker(builtFile("bundle/commands.cjs"), {
      argv: process.argv.slice(2),
      workerData,
      resourceLimits: threadLimits(),
    })
      .on("message", (notice: Notice) => this.take(notice))
      .on("error", (error) => (this.failure = error))
      .on("exit", () => this.finish());
    for (const signal of SIGNALS) process.on(signal, () => void this.interrupt(signal));
  }

  private take(notice: Notice): void {
    if (notice.kind === "text") this.screen.relay(notice.stream, notice.text);
    else if (notice.kind === "progress") this.screen.show(notice.status);
    else if (notice.kind === "patience") this.isPatient = true;
    else if (notice.kind === "done") this.status = notice.status;
    else if (notice.isThere) this.temporaries.add(notice.file);
    else this.temporaries.delete(notice.file);
  }

  private async interrupt(signal: NodeJS.Signals): Promise<void> {
    if (this.signal) return;
    this.signal = signal;
    this.thread.postMessage(statusAfter(signal));
    await setTimeout(GRACE_MS, undefined, { ref: false });
    if (this.isPatient) return;
    while (!this.gate.tryToClose()) await setTimeout(1, undefined, { ref: false });
    void this.thread.terminate();
    // What a reader has not taken yet would keep the process too.
    await setTimeout(TERMINATION_MS, undefined, { ref: false });
    this.finish();
    process.removeAllListeners(signal).kill(process.pid, signal);
  }

  private finish(): void {
    const { screen, signal, failure, status } = this;
    // Whatever is said below is said once.
    [this.status, this.failure] = [0, undefined];
    screen.show(undefined);
    for (const file of this.temporaries) fs.rmSync(file, { recursive: true, force: true });
    if (status !== undefined && !failure) screen.end(status);
    else if (signal) screen.end(statusAfter(signal), "interrupted");
    else if (failure && isStartFailure(failure)) screen.fail(startFailure(failure));
    else if (failure?.code === "ERR_WORKER_OUT_OF_MEMORY")
      screen.end(
        2,
        "error: JavaScript's heap is full; NODE_OPTIONS=--max-old-space-size=MIB raises its limit",
      );
    else screen.end(3, `error: ${failure?.stack ?? "the command ended before it was done"}`);
  }
}

export function supervise(): void {
  const screen = new Screen();
  const shortage = shortageFor(1);
  if (shortage) return screen.fail(shortage);
  try {
    new Supervisor(screen);
  } catch (error) {
    screen.fail(startFailure(error as Error));
  }
}
