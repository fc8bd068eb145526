import { setTimeout } from "node:timers/promises";
import { nanoid } from "nanoid";
import { counted } from "../../base/counts.js";
import { RuntimeError } from "../../base/errors.js";
import { type Connection, parseJson } from "./connection.js";
import {
  type Contract,
  isId,
  type Presence,
  type Request,
  SCHEDULER_SEAT,
  SUBJECTS,
} from "./protocol.js";
import { BUILD_VERSION, checked } from "./shapes.js";

const ROLL_CALL_MS = 250;

export interface Member extends Presence {
  readonly seat: number;
}

const isSuitable = ({ isFree, version }: Presence): boolean => isFree && version === BUILD_VERSION;

/** The workers that one run has hired. */
export class Team {
  /** By seat, in the order of hiring. */
  readonly members = new Map<number, Member>();
  readonly run = nanoid();
  private lastSeat = SCHEDULER_SEAT;
  private isDisbanded = false;

  constructor(
    private readonly connection: Connection,
    private readonly terms: Pick<Contract, "chunkBytes" | "waitMs">,
  ) {
    connection.listen(SUBJECTS.seating(this.run), (bytes, reply) => {
      try {
        reply(this.members.has(checked("seat", parseJson(bytes)).seat));
      } catch {
        reply(false);
      }
    });
  }

  /**
   * Hires up to `most` members, and waits for at least `least`. It holds none while it waits for
   * others, so two runs never block each other.
   */
  async fill(least: number, most: number, signal?: AbortSignal): Promise<void> {
    const { members, terms } = this;
    const kept = new Set(members.keys());
    for (const deadline = performance.now() + terms.waitMs; !this.isDisbanded;) {
      const present = await this.callRoll(most - members.size);
      const free = present.filter(isSuitable).slice(0, most - members.size);
      if (members.size + free.length >= least)
        await Promise.all(free.map((worker) => this.hire(worker)));
      if (members.size >= least) return;
      await Promise.all(
        [...members.keys()].filter((seat) => !kept.has(seat)).map((seat) => this.dismiss(seat)),
      );
      if (performance.now() >= deadline) throw this.shortage(least, present);
      // Rivals that met once must not meet again.
      await setTimeout(ROLL_CALL_MS * Math.random(), undefined, { signal });
    }
  }

  /** A worker that misses this finds out when it next asks for its seat. */
  async dismiss(seat: number): Promise<void> {
    const member = this.members.get(seat);
    this.members.delete(seat);
    if (member && this.connection.isUp)
      await this.ask(member, { kind: "dismiss", run: this.run, seat });
  }

  async disband(): Promise<void> {
    this.isDisbanded = true;
    await Promise.all([...this.members.keys()].map((seat) => this.dismiss(seat)));
  }

  /** Ends early once enough are free. */
  private async callRoll(wanted: number): Promise<Presence[]> {
    const present = new Map<string, Presence>();
    if (wanted <= 0) return [];
    let free = 0;
    for await (const bytes of this.connection.askAll(SUBJECTS.rollCall, ROLL_CALL_MS)) {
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

  private async hire(worker: Presence): Promise<void> {
    if (this.isDisbanded) return;
    const seat = ++this.lastSeat;
    this.members.set(seat, { ...worker, seat });
    const answer = await this.ask(worker, {
      kind: "hire",
      run: this.run,
      seat,
      version: BUILD_VERSION,
      ...this.terms,
    });
    if (answer !== "yes") this.members.delete(seat);
  }

  private ask({ id }: Presence, request: Request): Promise<string> {
    return this.connection.ask(SUBJECTS.worker(id), request);
  }

  private shortage(least: number, present: readonly Presence[]): RuntimeError {
    const { access, isUp } = this.connection;
    const within = `within ${this.terms.waitMs / 1000} s`;
    if (!isUp) return this.connection.lostFor(this.terms.waitMs);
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
