import { RuntimeError } from "../base/errors.js";

const [OPEN, WRITING, CLOSED] = [0, 1, 2];

let gateOfThisThread: WriteGate | undefined;

/** Lets one thread end another at a moment when that one is not writing a file. */
export class WriteGate {
  private readonly state: Int32Array;

  constructor(readonly buffer = new SharedArrayBuffer(4)) {
    this.state = new Int32Array(buffer);
  }

  /** Fails during a write. Once it succeeds, no write begins. */
  tryToClose(): boolean {
    return Atomics.compareExchange(this.state, 0, OPEN, CLOSED) !== WRITING;
  }

  /** Keeps the thread from being ended during synchronous `work`. Calls may nest. */
  hold<T>(work: () => T): T {
    const before = Atomics.compareExchange(this.state, 0, OPEN, WRITING);
    if (before === CLOSED) throw new RuntimeError("the run has been stopped").as("STOPPED");
    try {
      return work();
    } finally {
      Atomics.store(this.state, 0, before);
    }
  }
}

/** Makes every later write of this thread pass the gate. */
export function guardWrites(gate: WriteGate): void {
  gateOfThisThread = gate;
}

/** Synchronous writes that Ctrl-C must not part, such as the pieces of one dataset. */
export function inOneGo<T>(work: () => T): T {
  return gateOfThisThread ? gateOfThisThread.hold(work) : work();
}
