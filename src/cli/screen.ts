import fs from "node:fs";
import type { HalofemError } from "../base/errors.js";
import { BACKLOG, IS_CLOSED, type Status, type StreamName } from "./notices.js";
import { Progress } from "./progress.js";

/** A reader such as `head` may leave early, and that is no failure. */
const READER_LEFT = ["EPIPE", "ECONNRESET"];

/** The main thread's end of standard output and standard error. */
export class Screen {
  readonly output = new Int32Array(new SharedArrayBuffer(8));
  private progress?: Progress;
  private readonly opened = new Set<StreamName>();

  /** Prints what the command's thread has sent. */
  relay(stream: StreamName, text: string): void {
    this.write(stream, text, () => {
      Atomics.sub(this.output, BACKLOG, text.length);
      Atomics.notify(this.output, BACKLOG);
    });
  }

  /** Without a status, it takes the line of progress away. */
  show(status: Status | undefined): void {
    if (status)
      return void Object.assign((this.progress ??= new Progress(this.open("stderr"))), status);
    this.progress?.end();
    this.progress = undefined;
  }

  /** The first status that is not 0 stays. */
  end(status: number, lastLine?: string): void {
    process.exitCode ||= status;
    if (lastLine !== undefined) this.write("stderr", `${lastLine}\n`);
  }

  fail({ exitCode, message }: HalofemError): void {
    this.end(exitCode, `error: ${message}`);
  }

  private open(name: StreamName): NodeJS.WriteStream {
    // Each write's callback gets the error too.
    if (!this.opened.has(name)) process[name].on("error", () => undefined);
    this.opened.add(name);
    return process[name];
  }

  private write(name: StreamName, text: string, onEnd?: () => void): void {
    const settle = (error?: NodeJS.ErrnoException | null): void => {
      if (error && name === "stdout") this.closeOutput(error);
      onEnd?.();
    };
    if (name === "stdout" && Atomics.load(this.output, IS_CLOSED)) return settle();
    this.progress?.clear();
    const descriptor = name === "stdout" ? 1 : 2;
    try {
      if (!fs.fstatSync(descriptor).isFile()) return void this.open(name).write(text, settle);
      // Node's own stream passes over a write that a filling disk has cut short.
      fs.writeFileSync(descriptor, text);
    } catch (error) {
      return settle(error as Error);
    }
    settle();
  }

  private closeOutput({ code = "", message }: NodeJS.ErrnoException): void {
    if (Atomics.exchange(this.output, IS_CLOSED, 1) || READER_LEFT.includes(code)) return;
    this.end(2, `error: cannot write to standard output: ${message}`);
  }
}
