import { isDeepStrictEqual } from "node:util";
import type { Supervisor } from "../../actors/cluster.js";
import { type FaultPlan, Ledger, planFaults } from "../../messages/faults/ledger.js";
import type { TraceEvent } from "../../messages/trace/events.js";
import { systemTime } from "../../messages/transport/clock.js";
import type { Frame } from "../../messages/transport/frame.js";
import type { Listing } from "../../protocol/library.js";
import { ThreadCluster } from "../threads/cluster.js";
import type { HostPool } from "../threads/pool.js";
import { admit } from "./admission.js";
import type { Connection } from "./connection.js";
import { checkLaunch } from "./launch-check.js";
import { CHUNKS_IN_FLIGHT } from "./pipe.js";
import { shareOf } from "./placement.js";
import { type Launch, type Lease, type Order, type Report, SCHEDULER_SLOT } from "./protocol.js";
import { Router } from "./router.js";
import { checked } from "./shapes.js";

const BEAT_MS = 250;
/** A worker that starts an epoch first can send this much before it must wait for an answer. */
const MOST_EARLY_FRAMES = 2 ** 20;

/** A worker's part in one run: its threads, and the frames between them and the other slots. */
export class Assignment {
  private readonly router: Router;
  private readonly timer = setInterval(() => this.beat(), BEAT_MS);
  private threads?: ThreadCluster;
  private launch?: Launch;
  /** Frames that have overtaken the launch of their epoch. */
  private early: Frame[] = [];
  private readonly events: TraceEvent[] = [];
  private plan?: FaultPlan;
  private reportedLedger?: Int32Array;

  constructor(
    connection: Connection,
    readonly lease: Lease,
    private readonly pool: HostPool,
    private readonly listings: readonly Listing[],
    onRefusal: (reason: string) => void,
  ) {
    this.router = new Router(connection, lease, {
      receive: (from, note) => this.obey(from, checked("order", note)),
      refuse: (reason) => {
        onRefusal(reason);
        this.report({ kind: "refusal", reason });
      },
    });
  }

  get hasDeliveredAll(): boolean {
    return this.router.backlogTo(SCHEDULER_SLOT) === 0;
  }

  /** What the threads did comes first, since the scheduler may act on the report at once. */
  report(report: Report): void {
    const { router, events, plan } = this;
    if (events.length > 0)
      router.send(SCHEDULER_SLOT, { kind: "events", events: events.splice(0) });
    const entries = plan && new Ledger(plan).copy();
    if (entries && !isDeepStrictEqual(entries, this.reportedLedger))
      router.send(SCHEDULER_SLOT, {
        kind: "ledger",
        entries: (this.reportedLedger = entries),
      });
    router.send(SCHEDULER_SLOT, report);
  }

  async end(): Promise<void> {
    clearInterval(this.timer);
    this.router.close();
    await (this.threads?.stop() ?? this.pool.destroy());
  }

  private obey(from: number, order: Order): void {
    if (order.kind === "frame") return this.accept(order.frame);
    if (from !== SCHEDULER_SLOT) throw new Error("only the scheduler gives orders");
    if (order.kind === "launch") return this.begin(order);
    if (order.kind === "discard") return this.threads?.discard(order.dropped);
    if (order.epoch === this.launch?.epoch.number && this.threads?.hosts[order.host])
      this.threads.poll(order.host);
  }

  private accept(frame: Frame): void {
    const { epoch, to } = frame.envelope;
    const present = this.launch?.epoch.number ?? -1;
    if (epoch > present && this.early.push(frame) > MOST_EARLY_FRAMES)
      throw new Error("too many frames came before their epoch");
    if (epoch !== present) return;
    if (!Number.isInteger(to) || this.slotOf(frame) !== this.lease.slot)
      throw new Error("a frame is for a partition that is not here");
    admit(frame);
    this.threads?.transmit(frame);
  }

  private begin(launch: Launch): void {
    const { epoch, faults, placement, silent, now } = launch;
    const share = checkLaunch(launch, this.lease.slot);
    const slots = new Set(placement.map(({ slot }) => slot));
    for (const { slot } of this.launch?.placement ?? [])
      if (!slots.has(slot)) this.router.disconnect(slot);
    this.launch = launch;
    this.plan ??= faults && planFaults(faults.faults, faults.seed);
    if (this.plan && faults) new Ledger(this.plan).absorb(faults.ledger);
    if (!this.threads) {
      this.threads = new ThreadCluster(share, this.pool, systemTime() - now);
      for (const listing of this.listings) this.threads.list(listing);
    }
    this.threads.share = share;
    this.threads.launch({ ...epoch, faults: this.plan }, this.supervisorFor(launch), silent);
    for (const frame of this.early.splice(0)) this.accept(frame);
  }

  private supervisorFor(launch: Launch): Supervisor {
    const epoch = launch.epoch.number;
    return {
      trace: launch.isTraced ? (event) => this.events.push(event) : undefined,
      deliver: (frame) => {
        if (launch !== this.launch) return;
        if (frame.envelope.to === "scheduler") this.report({ kind: "frame", frame });
        else this.router.send(this.slotOf(frame) ?? NaN, { kind: "frame", frame });
      },
      hostAnswered: (host, status) => this.report({ kind: "status", epoch, host, status }),
      hostDied: (host, reason) => this.report({ kind: "death", epoch, host, reason }),
      clusterFailed: ({ message }) => this.report({ kind: "failure", reason: message }),
    };
  }

  private slotOf({ envelope }: Frame): number | undefined {
    return shareOf(this.launch?.placement ?? [], envelope.to as number)?.slot;
  }

  /** Beats do not queue in a full pipe, whose own packets show that this worker lives. */
  private beat(): void {
    const { threads, launch } = this;
    if (this.router.backlogTo(SCHEDULER_SLOT) >= CHUNKS_IN_FLIGHT) return;
    const isTransferring = this.router.isTransferring();
    const working =
      threads?.hosts.map((_, host) => threads.isWorking(host) || isTransferring) ?? [];
    this.report({ kind: "beat", epoch: launch?.epoch.number ?? -1, working });
  }
}
