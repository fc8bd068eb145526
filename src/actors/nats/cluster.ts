import { remember } from "../../base/arrays.js";
import { RuntimeError } from "../../base/errors.js";
import { realClock, systemTime } from "../../messages/clock.js";
import { Ledger } from "../../messages/faults/ledger.js";
import type { Frame } from "../../messages/frame.js";
import type { Cluster, Epoch, Supervisor } from "../hosts/cluster.js";
import { ranksByThread } from "../hosts/thread-protocol.js";
import type { Connection } from "./connection.js";
import { place, shareOf } from "./placement.js";
import { type Launch, type Report, SCHEDULER_SEAT } from "./protocol.js";
import { checked } from "./shapes.js";
import { Switchboard } from "./switchboard.js";
import type { Member, Team } from "./team.js";

/** Time is counted in ticks, so a program that blocks its thread blames no worker for it. */
const TICK_MS = 250;
/** After this many without a word from a worker, its hosts are not taken to be computing. */
const DOUBTFUL_TICKS = 4;
const LOST_TICKS = 8;

/** What is known of a worker. */
interface Pulse {
  quietTicks: number;
  /** For each host. A worker that has not yet reported on this epoch is starting them. */
  working?: readonly boolean[];
  isTransferring?: boolean;
  ledger?: Int32Array;
  hasLeft?: boolean;
}

/** The threads of workers, behind a NATS server. */
export class NatsCluster implements Cluster {
  readonly clock = realClock(systemTime());
  hosts: readonly (readonly number[])[];
  onWarning?: (message: string) => void;
  private readonly switchboard: Switchboard;
  private readonly timer = setInterval(() => this.tick(), TICK_MS);
  private readonly pulses = new Map<number, Pulse>();
  private readonly wanted: number;
  private placement: Launch["placement"] = [];
  private readonly firstHosts = new Map<number, number>();
  /** For each host, where it runs. */
  private places: { seat: number; host: number }[] = [];
  private present?: { epoch: Epoch; supervisor: Supervisor };
  /** Frames that wait for the partitions to be placed. */
  private held?: Frame[];
  private isBusy = false;
  private outageTicks = 0;

  constructor(
    private readonly connection: Connection,
    private readonly team: Team,
    private readonly terms: { readonly chunkBytes: number; readonly waitMs: number },
    partitions: number,
  ) {
    this.hosts = place(partitions, [...team.members.values()]).flatMap((share) =>
      ranksByThread(share, share.threads),
    );
    this.wanted = team.members.size;
    this.switchboard = new Switchboard(
      connection,
      { run: team.run, seat: SCHEDULER_SEAT, chunkBytes: terms.chunkBytes },
      {
        heardFrom: (seat) => void (team.members.has(seat) && (this.pulseOf(seat).quietTicks = 0)),
        receive: (seat, note) =>
          team.members.has(seat) && this.receive(seat, checked("report", note)),
        refuse: (reason) =>
          this.fail(new RuntimeError(`a message from a worker was refused: ${reason}`)),
      },
    );
    void connection.refused.then((error) => this.fail(error));
  }

  get isWaiting(): boolean {
    return this.held !== undefined || !this.connection.isUp;
  }

  launch(epoch: Epoch, supervisor: Supervisor, silent: readonly number[]): void {
    const silentPlaces = silent.map((host) => this.places[host]);
    for (const member of this.team.members.values()) {
      const { quietTicks, hasLeft } = this.pulseOf(member.seat);
      const isSilent = silentPlaces.some(({ seat }) => seat === member.seat);
      if (hasLeft || quietTicks >= (isSilent ? DOUBTFUL_TICKS : LOST_TICKS)) this.drop(member);
    }
    const present = (this.present = { epoch, supervisor });
    this.held = [];
    const begin = (): void =>
      void (this.present === present && this.begin(epoch, supervisor, silentPlaces));
    if (this.team.members.size >= this.wanted) begin();
    else this.team.fill(1, this.wanted).then(begin, (error: Error) => this.fail(error));
  }

  transmit(frame: Frame): void {
    if (this.held) return void this.held.push(frame);
    const share = shareOf(this.placement, frame.envelope.to as number);
    if (share) this.switchboard.send(share.seat, { kind: "frame", frame });
  }

  poll(index: number): void {
    const { seat, host } = this.places[index];
    this.switchboard.send(seat, { kind: "poll", epoch: this.present?.epoch.number ?? 0, host });
  }

  isWorking(index: number): boolean {
    const { seat, host } = this.places[index];
    const { quietTicks, working, isTransferring } = this.pulseOf(seat);
    return quietTicks < DOUBTFUL_TICKS && (isTransferring || !working || working[host]);
  }

  setBusy(isBusy: boolean): void {
    this.isBusy = isBusy;
  }

  async stop(): Promise<void> {
    this.present = undefined;
    clearInterval(this.timer);
    this.switchboard.close();
    await this.team.disband();
    await this.connection.close();
  }

  private begin(
    { faults: plan, ...epoch }: Epoch,
    supervisor: Supervisor,
    silent: NatsCluster["places"],
  ): void {
    const hosts: number[][] = [];
    this.places = [];
    const shares = place(epoch.partitions, [...this.team.members.values()]);
    for (const { seat, threads, ...share } of shares) {
      this.firstHosts.set(seat, hosts.length);
      for (const [host, ranks] of ranksByThread(share, threads).entries()) {
        hosts.push(ranks);
        this.places.push({ seat, host });
      }
    }
    const placement = shares.map(({ seat, first, count }) => ({ seat, first, count }));
    [this.hosts, this.placement] = [hosts, placement];
    const faults = plan && {
      faults: plan.faults,
      seed: plan.seed,
      ledger: new Ledger(plan).copy(),
    };
    for (const { seat } of placement) {
      this.pulseOf(seat).working = undefined;
      this.switchboard.send(seat, {
        kind: "launch",
        ...{ epoch, faults, placement, now: this.clock.now() },
        silent: silent.flatMap((at) => (at.seat === seat ? at.host : [])),
        isTraced: supervisor.trace !== undefined,
      });
    }
    const { held = [] } = this;
    this.held = undefined;
    for (const frame of held) this.transmit(frame);
  }

  private receive(seat: number, report: Report): void {
    if (!this.present) return;
    const { epoch, supervisor } = this.present;
    if ("epoch" in report && report.epoch !== epoch.number) return;
    const pulse = this.pulseOf(seat);
    const firstHost = this.firstHosts.get(seat) ?? 0;
    switch (report.kind) {
      case "frame":
        return supervisor.deliver(report.frame);
      case "events":
        return report.events.forEach((event) => supervisor.trace?.(event));
      case "ledger":
        if (epoch.faults)
          new Ledger(epoch.faults).absorb(
            report.entries,
            pulse.ledger ?? new Int32Array(report.entries.length),
          );
        return void (pulse.ledger = report.entries);
      case "beat":
        return void (pulse.working = report.working);
      case "status":
        return supervisor.hostAnswered(firstHost + report.host, report.status);
      case "death":
        return supervisor.hostDied(firstHost + report.host, report.reason);
      case "refusal":
        return this.fail(
          new RuntimeError(
            `${nameOf(this.team.members.get(seat))} refused a message: ${report.reason}`,
          ),
        );
      case "leaving":
        pulse.hasLeft = true;
        if (!this.held)
          this.places.forEach(
            (at, host) =>
              at.seat === seat &&
              supervisor.hostDied(host, "was on a worker that has been stopped"),
          );
    }
  }

  private tick(): void {
    const { connection, terms } = this;
    for (const seat of this.team.members.keys()) {
      const pulse = this.pulseOf(seat);
      pulse.quietTicks = connection.isUp ? pulse.quietTicks + 1 : 0;
      pulse.isTransferring = this.switchboard.isTransferring(seat);
    }
    this.outageTicks = connection.isUp || !this.isBusy ? 0 : this.outageTicks + 1;
    if (this.outageTicks * TICK_MS >= terms.waitMs) this.fail(connection.lostFor(terms.waitMs));
  }

  private drop(member: Member): void {
    this.onWarning?.(
      `lost ${nameOf(member)}; its partitions go to the others, or to a free worker`,
    );
    this.switchboard.disconnect(member.seat);
    this.pulses.delete(member.seat);
    void this.team.dismiss(member.seat);
  }

  private fail(error: Error): void {
    this.present?.supervisor.clusterFailed(error);
  }

  private pulseOf(seat: number): Pulse {
    return remember(this.pulses, seat, () => ({ quietTicks: 0 }));
  }
}

const nameOf = (member?: Member): string =>
  `the worker ${member?.id} on ${JSON.stringify(member?.machine.slice(0, 64))}`;
