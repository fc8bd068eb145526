// To wake a sleeping thread takes longer than most waits of a solver last. So small frames pass
// between hosts through rings of shared memory, which a host watches for a moment before it sleeps.
import { availableParallelism } from "node:os";
import type { MessagePort } from "node:worker_threads";
import type { Frame } from "../../messages/transport/frame.js";
import type { Host } from "../host.js";
import { post } from "./protocol.js";
import { Ring, RING_HEAD_BYTES } from "./ring.js";

const [SMALLEST_RING, LARGEST_RING, ALL_RINGS] = [2 ** 11, 2 ** 18, 2 ** 24];
/** Each host has a cache line, which says whether it is watching. */
const FLAG_INTS = 16;

const LONGEST_WATCH_MS = 1;
/**
 * A watch in vain halves the next, since the cores may be taken, and it takes several good ones to make
 * up for that. Every so many start afresh.
 */
const GROWTH = 1.1;
const WATCHES_PER_TRIAL = 64;
/** The looks at the rings between two turns of the event loop. */
const LOOKS_PER_TURN = 256;

function capacityFor(hosts: number): number {
  const share = 1 << (31 - Math.clz32(ALL_RINGS / (hosts * hosts)));
  return Math.min(LARGEST_RING, Math.max(SMALLEST_RING, share));
}

function offsetOf(hosts: number, ring: number): number {
  return 4 * FLAG_INTS * hosts + ring * (RING_HEAD_BYTES + capacityFor(hosts));
}

/** The memory that the hosts of one epoch exchange frames through. */
export const exchangeMemory = (hosts: number): SharedArrayBuffer =>
  new SharedArrayBuffer(offsetOf(hosts, hosts * hosts));

/** Both ways between two hosts. What does not fit a ring goes by the port. */
interface Line {
  readonly port: MessagePort;
  readonly outgoing: Ring;
  readonly incoming: Ring;
  /** The frames that went by the port. They are the rings' tickets, which keeps all in order. */
  posted: number;
  arrived: number;
}

/** One host's end of the lines to the others. */
export class Exchange {
  private readonly lines: readonly (Line | null)[];
  private readonly flags: Int32Array;
  private readonly host: number;
  private readonly longestMs: number;
  private watchMs = 0;
  private watches = 0;
  private isWatching = false;
  /** When the present watch ends. It begins only once the host has done its work. */
  private deadline?: number;

  /** `ports` has `null` for this host. */
  constructor(
    ports: readonly (MessagePort | null)[],
    memory: SharedArrayBuffer,
    private readonly own: Pick<Host, "deliver" | "isBusy">,
  ) {
    const [hosts, host] = [ports.length, ports.indexOf(null)];
    const ring = (from: number, to: number): Ring =>
      new Ring(memory, offsetOf(hosts, from * hosts + to), capacityFor(hosts));
    this.host = host;
    this.flags = new Int32Array(memory, 0, FLAG_INTS * hosts);
    this.longestMs = hosts > 1 && hosts <= availableParallelism() ? LONGEST_WATCH_MS : 0;
    this.lines = ports.map((port, other) => {
      if (!port) return null;
      const [outgoing, incoming] = [ring(host, other), ring(other, host)];
      const line = { port, outgoing, incoming, posted: 0, arrived: 0 };
      port.on("message", (frame: Frame | "wake") => this.take(line, frame));
      return line;
    });
  }

  send(host: number, frame: Frame): void {
    const line = this.lines[host];
    if (!line) {
      setImmediate(() => {
        this.own.deliver(frame);
        this.watch();
      });
    } else if (frame.kind !== "data" || !line.outgoing.write(frame, line.posted)) {
      line.posted++;
      post(line.port, frame, frame);
    } else if (Atomics.exchange(this.flags, FLAG_INTS * host, 1) === 0) post(line.port, "wake");
  }

  /** The host has work, after which it is likely to wait for a frame. */
  watch(): void {
    if (this.deadline !== undefined) this.watchMs = Math.min(this.longestMs, GROWTH * this.watchMs);
    this.deadline = undefined;
    if (this.isWatching) return;
    this.isWatching = true;
    Atomics.store(this.flags, FLAG_INTS * this.host, 1);
    setImmediate(this.look);
  }

  close(): void {
    for (const line of this.lines) line?.port.close();
  }

  private take(line: Line, frame: Frame | "wake"): void {
    this.drain(line);
    if (frame !== "wake") {
      line.arrived++;
      this.own.deliver(frame);
    }
    this.watch();
  }

  /** Returns whether there was a frame. */
  private drain({ incoming, arrived }: Line): boolean {
    let found = false;
    for (let frame; (frame = incoming.read(arrived)); found = true) this.own.deliver(frame);
    return found;
  }

  private drainAll(): boolean {
    let found = false;
    for (const line of this.lines) if (line && this.drain(line)) found = true;
    return found;
  }

  private readonly look = (): void => {
    if (this.deadline === undefined && this.watches++ % WATCHES_PER_TRIAL === 0)
      this.watchMs = this.longestMs;
    const now = performance.now();
    this.deadline ??= now + this.watchMs;
    const isInVain = now >= this.deadline;
    // Between commands the scheduler needs a core.
    const isOver = isInVain || !this.own.isBusy;
    if (isOver) {
      // A frame that is written after this wakes the host, and one from before is found below.
      Atomics.store(this.flags, FLAG_INTS * this.host, 0);
      this.isWatching = false;
      this.deadline = undefined;
      if (isInVain) this.watchMs /= 2;
    } else setImmediate(this.look);
    for (let looks = isOver ? 1 : LOOKS_PER_TURN / this.lines.length; looks > 0; looks--)
      if (this.drainAll()) return this.watch();
  };
}
