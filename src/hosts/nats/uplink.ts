import { Worker } from "node:worker_threads";
import { builtFile } from "../../base/assets.js";
import { errorFromData, errorToData, type HalofemError } from "../../base/errors.js";
import { requireRoomForThreads, threadLimits } from "../../base/machine.js";
import type { Member } from "./allocation.js";
import type { Line } from "./router.js";
import type { Call, Standing, UplinkNews, UplinkOrder, UplinkSetup } from "./uplink-protocol.js";

/**
 * A run's connection and its workers, which a thread of their own keeps. That thread tells the workers
 * that the run lives however long the program computes, and it does not keep a finished program alive.
 */
export class Uplink implements Line {
  isUp = true;
  maxPayload = 0;
  /** By slot, in the order of allocation. */
  readonly members = new Map<number, Member>();
  /** Resolves if the server turns the run away, or the thread fails. */
  readonly refused: Promise<HalofemError>;
  private readonly thread: Worker;
  private readonly calls = new Map<number, (answer: UplinkNews & { kind: "answer" }) => void>();
  private readonly released = new Set<number>();
  private onPacket?: (bytes: Uint8Array) => void;
  private lastCall = 0;

  constructor(workerData: UplinkSetup) {
    requireRoomForThreads(1);
    const options = { workerData, execArgv: [], resourceLimits: threadLimits() };
    const thread = (this.thread = new Worker(builtFile("bundle/uplink.cjs"), options));
    this.refused = new Promise((resolve) => {
      thread.on("error", (error) => resolve(errorFromData(errorToData(error))));
      thread.on("message", (news: UplinkNews) => {
        if (news.kind === "packet") this.onPacket?.(news.bytes);
        else if (news.kind === "answer") this.calls.get(news.id)?.(news);
        else if (news.kind === "refused") resolve(errorFromData(news.error));
        else ({ isUp: this.isUp, maxPayload: this.maxPayload } = news);
      });
    });
  }

  async open(): Promise<Standing> {
    return (await this.call({ kind: "open" })) as Standing;
  }

  /** As `Allocation.fill`. */
  async fill(least: number, most: number): Promise<void> {
    const { members } = (await this.call({ kind: "fill", least, most })) as Standing;
    this.members.clear();
    for (const member of members)
      if (!this.released.has(member.slot)) this.members.set(member.slot, member);
  }

  release(slot: number): void {
    this.released.add(slot);
    this.members.delete(slot);
    void this.call({ kind: "release", slot });
  }

  publish(subject: string, bytes: Uint8Array): void {
    this.post({ kind: "publish", subject, bytes });
  }

  /** The thread listens on the scheduler's slot, and on no other. */
  listen(_: string, onPacket: (bytes: Uint8Array) => void): () => void {
    this.onPacket = onPacket;
    return () => (this.onPacket = undefined);
  }

  /** Frees the workers. */
  async close(): Promise<void> {
    await Promise.race([this.call({ kind: "close" }), this.refused]);
    await this.thread.terminate();
  }

  private post(order: UplinkOrder): void {
    this.thread.postMessage(order);
  }

  private call(call: Call): Promise<Standing | undefined> {
    const id = ++this.lastCall;
    this.thread.ref();
    this.post({ ...call, id });
    return new Promise((resolve, reject) => {
      this.calls.set(id, ({ standing, error }) => {
        this.calls.delete(id);
        if (this.calls.size === 0) this.thread.unref();
        if (error) reject(errorFromData(error));
        else resolve(standing);
      });
    });
  }
}
