import { setTimeout } from "node:timers/promises";
import { nanoid } from "nanoid";
import { counted } from "../../base/counts.js";
import { RuntimeError } from "../../base/errors.js";
import { type Connection, parseJson } from "./connection.js";
import {
  type Lease,
  isId,
  type Presence,
  type Request,
  SCHEDULER_SLOT,
  serverLost,
  SUBJECTS,
} from "./protocol.js";
import { BUILD_VERSION, checked } from "./shapes.js";

const DISCOVERY_MS = 250;

export interface Member extends Presence {
  readonly slot: number;
}

export type Terms = Pick<Lease, "chunkBytes" | "waitMs">;

const isSuitable = ({ isFree, version }: Presence): boolean => isFree && version === BUILD_VERSION;

/** The workers that one run has allocated. */
export class Allocation {
  /** By slot, in the order of allocation. */
  readonly members = new Map<number, Member>();
  readonly run = nanoid();
  private lastSlot = SCHEDULER_SLOT;
  private isClosed = false;

  constructor(
    private readonly connection: Connection,
    readonly terms: Terms,
  ) {
    connection.listen(SUBJECTS.slotCheck(this.run), (bytes, reply) => {
      try {
        reply(this.members.has(checked("slot", parseJson(bytes)).slot));
      } catch {
        reply(false);
      }
    });
  }

  /**
   * Allocates up to `most` members, and waits for at least `least`. It holds none while it waits for
   * others, so two runs never block each other.
   */
  async fill(least: number, most: number): Promise<void> {
    const { members, terms } = this;
    const kept = new Set(members.keys());
    for (const deadline = performance.now() + terms.waitMs; !this.isClosed;) {
      const present = await this.discover(most - members.size);
      const free = present.filter(isSuitable).slice(0, most - members.size);
      if (members.size + free.length >= least)
        await Promise.all(free.map((worker) => this.allocate(worker)));
      if (members.size >= least) return;
      await Promise.all(
        [...members.keys()].filter((slot) => !kept.has(slot)).map((slot) => this.release(slot)),
      );
      if (performance.now() >= deadline) throw this.shortage(least, present);
      // Rivals that met once must not meet again.
      await setTimeout(DISCOVERY_MS * Math.random());
    }
  }

  /** A worker that misses this finds out when it next asks for its slot. */
  async release(slot: number): Promise<void> {
    const member = this.members.get(slot);
    this.members.delete(slot);
    if (member && this.connection.isUp)
      await this.ask(member, { kind: "release", run: this.run, slot });
  }

  async releaseAll(): Promise<void> {
    this.isClosed = true;
    await Promise.all([...this.members.keys()].map((slot) => this.release(slot)));
  }

  /** Ends early once enough are free. */
  private async discover(wanted: number): Promise<Presence[]> {
    const present = new Map<string, Presence>();
    if (wanted <= 0) return [];
    let free = 0;
    for await (const bytes of this.connection.askAll(SUBJECTS.discovery, DISCOVERY_MS)) {
      try {
        const worker = checked("presence", parseJson(bytes));
        if (!isId(worker.id) || !Number.isInteger(worker.threads) || worker.threads < 1) continue;
        present.set(worker.id, worker);
        if (isSuitable(worker) && ++free >= wanted) break;
      } catch {
        // Whatever answered is no worker.
      }
    }
    // Threads of one machine get neighbouring partitions.
    return [...present.values()].sort((a, b) =>
      a.machine.localeCompare(b.machine, "en", { numeric: true }),
    );
  }

  private async allocate(worker: Presence): Promise<void> {
    if (this.isClosed) return;
    const slot = ++this.lastSlot;
    this.members.set(slot, { ...worker, slot });
    const answer = await this.ask(worker, {
      kind: "allocate",
      run: this.run,
      slot,
      version: BUILD_VERSION,
      ...this.terms,
    });
    if (answer !== "yes") this.members.delete(slot);
  }

  private ask({ id }: Presence, request: Request): Promise<string> {
    return this.connection.ask(SUBJECTS.worker(id), request);
  }

  private shortage(least: number, present: readonly Presence[]): RuntimeError {
    const { access, isUp } = this.connection;
    const within = `within ${this.terms.waitMs / 1000} s`;
    if (!isUp) return serverLost(access.name, this.terms.waitMs);
    const foreign = present.filter(({ version }) => version !== BUILD_VERSION);
    const busy = present.length - foreign.length - present.filter(isSuitable).length;
    const versions = [
      ...new Set(foreign.map(({ version }) => JSON.stringify(version.slice(0, 40)))),
    ].join(" or ");
    const details = [
      busy > 0 && `${counted(busy, "worker")} served other runs`,
      foreign.length > 0 &&
        `${counted(foreign.length, "worker")} had version ${versions}, and this is "${BUILD_VERSION}"; install the same version everywhere`,
      present.length < least && 'start more with "halofem worker --nats URL"',
    ];
    const headline = `the run needs ${counted(least, "worker")}, and found ${present.filter(isSuitable).length} free at ${access.name} ${within}`;
    return new RuntimeError([headline, ...details.filter(Boolean)].join("; "));
  }
}
