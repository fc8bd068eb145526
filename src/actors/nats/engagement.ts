import { isDeepStrictEqual } from "node:util";
import { systemTime } from "../../messages/clock.js";
import { type FaultPlan, Ledger, planFaults } from "../../messages/faults/ledger.js";
import type { Frame } from "../../messages/frame.js";
import type { TraceEvent } from "../../messages/trace.js";
import type { Supervisor } from "../hosts/cluster.js";
import type { HostPool } from "../hosts/pool.js";
import { ThreadCluster } from "../hosts/threads.js";
import { admit } from "./admission.js";
import type { Connection } from "./connection.js";
import { checkLaunch } from "./launch-check.js";
import { CHUNKS_IN_FLIGHT } from "./pipe.js";
import { shareOf } from "./placement.js";
import { type Contract, type Launch, type Order, type Report, SCHEDULER_SEAT } from "./protocol.js";
import { checked } from "./shapes.js";
import { Switchboard } from "./switchboard.js";

const BEAT_MS = 250;
/** A worker that starts an epoch first can send this much before it must wait for an answer. */
const MOST_EARLY_FRAMES = 2 ** 20;

/** A worker's part in one run: its threads, and the frames between them and the other seats. */
export class Engagement {
  private readonly switchboard: Switchboard;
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
    readonly contract: Contract,
    private readonly pool: HostPool,
    onRefusal: (reason: string) => void,
  ) {
    this.switchboard = new Switchboard(connection, contract, {
      receive: (from, note) => this.obey(from, checked("order", note)),
      refuse: (reason) => {
        onRefusal(reason);
        this.report({ kind: "refusal", reason });
      },
    });
  }

  get hasDeliveredAll(): boolean {
    return this.switchboard.backlogTo(SCHEDULER_SEAT) === 0;
  }

  /** What the threads did comes first, since the scheduler may act on the report at once. */
  report(report: Report): void {
    const { switchboard, events, plan } = this;
    if (events.length > 0)
      switchboard.send(SCHEDULER_SEAT, { kind: "events", events: events.splice(0) });
    const entries = plan && new Ledger(plan).copy();
    if (entries && !isDeepStrictEqual(entries, this.reportedLedger))
      switchboard.send(SCHEDULER_SEAT, {
        kind: "ledger",
        entries: (this.reportedLedger = entries),
      });
    switchboard.send(SCHEDULER_SEAT, report);
  }

  async end(): Promise<void> {
    clearInterval(this.timer);
    this.switchboard.close();
    await (this.threads?.stop() ?? this.pool.destroy());
  }

  private obey(from: number, order: Order): void {
    if (order.kind === "frame") return this.accept(order.frame);
    if (from !== SCHEDULER_SEAT) throw new Error("only the scheduler gives orders");
    if (order.kind === "launch") return this.begin(order);
    if (order.epoch === this.launch?.epoch.number && this.threads?.hosts[order.host])
      this.threads.poll(order.host);
  }

  private accept(frame: Frame): void {
    const { epoch, to } = frame.envelope;
    const present = this.launch?.epoch.number ?? -1;
    if (epoch > present && this.early.push(frame) > MOST_EARLY_FRAMES)
      throw new Error("too many frames came before their epoch");
    if (epoch !== present) return;
    if (!Number.isInteger(to) || this.seatOf(frame) !== this.contract.seat)
      throw new Error("a frame is for a partition that is not here");
    admit(frame);
    this.threads?.transmit(frame);
  }

  private begin(launch: Launch): void {
    const { epoch, faults, placement, silent, now } = launch;
    const share = checkLaunch(launch, this.contract.seat);
    const seats = new Set(placement.map(({ seat }) => seat));
    for (const { seat } of this.launch?.placement ?? [])
      if (!seats.has(seat)) this.switchboard.disconnect(seat);
    this.launch = launch;
    this.plan ??= faults && planFaults(faults.faults, faults.seed);
    if (this.plan && faults) new Ledger(this.plan).absorb(faults.ledger);
    this.threads ??= new ThreadCluster(share, this.pool, systemTime() - now);
    this.threads.share = share;
    this.threads.launch({ ...epoch, faults: this.plan }, this.supervisorFor(launch), silent);
    for (const frame of this.early.splice(0)) this.accept(frame);
  }

  private supervisorFor(launch: Launch): Omit<Supervisor, "clusterFailed"> {
    const epoch = launch.epoch.number;
    return {
      trace: launch.isTraced ? (event) => this.events.push(event) : undefined,
      deliver: (frame) => {
        if (launch !== this.launch) return;
        if (frame.envelope.to === "scheduler") this.report({ kind: "frame", frame });
        else this.switchboard.send(this.seatOf(frame) ?? NaN, { kind: "frame", frame });
      },
      hostAnswered: (host, status) => this.report({ kind: "status", epoch, host, status }),
      hostDied: (host, reason) => this.report({ kind: "death", epoch, host, reason }),
    };
  }

  private seatOf({ envelope }: Frame): number | undefined {
    return shareOf(this.launch?.placement ?? [], envelope.to as number)?.seat;
  }

  /** Beats do not queue in a full pipe, whose own packets show that this worker lives. */
  private beat(): void {
    const { threads, launch } = this;
    if (this.switchboard.backlogTo(SCHEDULER_SEAT) >= CHUNKS_IN_FLIGHT) return;
    const isTransferring = this.switchboard.isTransferring();
    const working =
      threads?.hosts.map((_, host) => threads.isWorking(host) || isTransferring) ?? [];
    this.report({ kind: "beat", epoch: launch?.epoch.number ?? -1, working });
  }
}
