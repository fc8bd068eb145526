import { availableParallelism, hostname } from "node:os";
import { setTimeout } from "node:timers/promises";
import { nanoid } from "nanoid";
import { counted } from "../../base/counts.js";
import { requireRoomForThreads } from "../../base/machine.js";
import { describeProtocol, type Listing, listModules } from "../../protocol/library.js";
import { type HostPool, startPool } from "../threads/pool.js";
import { accessOf } from "./access.js";
import { Assignment } from "./assignment.js";
import { Connection, parseJson } from "./connection.js";
import { LARGEST_CHUNK_BYTES, SMALLEST_CHUNK_BYTES } from "./fragments.js";
import type { NatsOptions } from "./options.js";
import {
  DEFAULT_WAIT_SECONDS,
  isId,
  type Lease,
  type Presence,
  type Request,
  SUBJECTS,
} from "./protocol.js";
import { BUILD_VERSION, checked } from "./shapes.js";

export interface WorkerOptions {
  readonly nats: string | NatsOptions;
  readonly threads?: number;
  readonly waitSeconds?: number;
  /** The modules whose protocols a run may use. */
  readonly protocols?: readonly string[];
  /** Stops the worker. */
  readonly signal: AbortSignal;
  log(line: string): void;
}

const ID_LENGTH = 10;
const SLOT_CHECK_MS = 1000;
/** The server says at once if nobody listens. */
const VACANCY_MS = 500;
/** After a restart of the server, the scheduler may be a little slower to reconnect. */
const MOST_UNHEARD_CHECKS = 3;
const FAREWELL_MS = 1000;
const MOST_LOGGED_REFUSALS = 100;

/** Serves one run after another. This thread only keeps the connection; others compute. */
class Worker {
  readonly id = nanoid(ID_LENGTH);
  private pool: HostPool;
  private assignment?: Assignment;
  private refusals = 0;
  private isLeaving = false;

  constructor(
    private readonly connection: Connection,
    private readonly threads: number,
    private readonly listings: readonly Listing[],
    private readonly log: (line: string) => void,
  ) {
    this.pool = startPool(threads);
    connection.listen(SUBJECTS.discovery, (_, reply) => reply(this.presence));
    connection.listen(SUBJECTS.worker(this.id), (bytes, reply) => {
      try {
        reply(this.answer(checked("request", parseJson(bytes))));
      } catch (error) {
        this.noteRefusal((error as Error).message);
        reply(false);
      }
    });
  }

  /** Tells the scheduler, so that it need not wait to notice. */
  async leave(): Promise<void> {
    const { assignment } = this;
    this.isLeaving = true;
    assignment?.report({ kind: "leaving" });
    for (
      let waited = 0;
      assignment && this.assignment && !assignment.hasDeliveredAll && waited < FAREWELL_MS;
      waited += 10
    )
      await setTimeout(10);
    if (this.assignment) await this.release("this worker is stopping");
    else await this.pool.destroy();
    await this.connection.close();
  }

  private get presence(): Presence {
    const { id, threads } = this;
    return {
      id,
      threads,
      version: BUILD_VERSION,
      machine: hostname(),
      isFree: !this.assignment && !this.isLeaving,
    };
  }

  private answer(request: Request): boolean {
    if (request.kind === "allocate")
      return this.presence.isFree && request.version === BUILD_VERSION && this.accept(request);
    const { run, slot } = this.assignment?.lease ?? {};
    if (run === request.run && slot === request.slot)
      void this.release("it has no more work for this worker");
    return true;
  }

  private accept(lease: Lease): true {
    const { run, slot, chunkBytes } = lease;
    const isChunk =
      chunkBytes >= SMALLEST_CHUNK_BYTES &&
      chunkBytes <= LARGEST_CHUNK_BYTES &&
      chunkBytes % 8 === 0;
    if (!isId(run) || !Number.isInteger(slot) || slot < 1 || !isChunk)
      throw new Error("the lease is malformed");
    this.assignment = new Assignment(this.connection, lease, this.pool, this.listings, (reason) =>
      this.noteRefusal(reason),
    );
    this.log(`joined the run ${run}`);
    void this.keepSlot(this.assignment);
    return true;
  }

  /**
   * A scheduler answers even while it computes. One that is suspended does not, but it still listens,
   * and the server knows. That tells nothing, though, if someone listens to every subject.
   */
  private async checkSlot({ run, slot }: Lease): Promise<"yes" | "no" | "unheard"> {
    const { connection } = this;
    const [answer, vacancy] = await Promise.all([
      connection.ask(SUBJECTS.slotCheck(run), { run, slot }, SLOT_CHECK_MS),
      connection.ask(SUBJECTS.vacant(run), {}, VACANCY_MS),
    ]);
    if (answer === "yes" || answer === "no") return answer;
    return answer === "silence" && vacancy === "nobody" ? "yes" : "unheard";
  }

  private async keepSlot(assignment: Assignment): Promise<void> {
    const { connection } = this;
    const { lease } = assignment;
    for (let [unheard, outageMs] = [0, 0]; this.assignment === assignment;) {
      const [answer] = await Promise.all([
        connection.isUp ? this.checkSlot(lease) : undefined,
        setTimeout(SLOT_CHECK_MS, undefined, { ref: false }),
      ]);
      outageMs = connection.isUp ? 0 : outageMs + SLOT_CHECK_MS;
      unheard = answer === "unheard" && connection.isUp ? unheard + 1 : 0;
      if (this.assignment !== assignment) return;
      if (answer === "no") await this.release("it has gone on without this worker");
      else if (unheard >= MOST_UNHEARD_CHECKS) await this.release("its scheduler has vanished");
      else if (outageMs > lease.waitMs) await this.release("the server has been away too long");
    }
  }

  /** Each run gets new threads, so it leaves no memory or state behind. */
  private async release(why: string): Promise<void> {
    const { assignment } = this;
    this.assignment = undefined;
    this.log(`left the run ${assignment?.lease.run}: ${why}`);
    const ending = assignment?.end();
    if (!this.isLeaving) this.pool = startPool(this.threads);
    await ending;
  }

  private noteRefusal(reason: string): void {
    if (++this.refusals <= MOST_LOGGED_REFUSALS) this.log(`refused a message: ${reason}`);
  }
}

/** Resolves when the signal has stopped the worker. Rejects if the server turns it away. */
export async function serve(options: WorkerOptions): Promise<void> {
  const {
    nats,
    threads = availableParallelism(),
    waitSeconds = DEFAULT_WAIT_SECONDS,
    signal,
  } = options;
  // The next run's threads start while the last run's end.
  requireRoomForThreads(2 * threads);
  const listings = await listModules(options.protocols ?? []);
  const connection = await Connection.open(
    accessOf(nats),
    "halofem worker",
    1000 * waitSeconds,
    signal,
  );
  const worker = new Worker(connection, threads, listings, (line) => options.log(line));
  for (const listing of listings) options.log(`lists the protocol ${describeProtocol(listing)}`);
  options.log(
    `worker ${worker.id} is ready at ${connection.access.name}, with ${counted(threads, "thread")}`,
  );
  const stopped = new Promise<void>((resolve) =>
    signal.aborted ? resolve() : signal.addEventListener("abort", () => resolve()),
  );
  const refusal = await Promise.race([stopped, connection.refused]);
  await worker.leave();
  if (refusal) throw refusal;
}
