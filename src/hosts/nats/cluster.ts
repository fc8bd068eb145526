import type { Cluster, Epoch, Supervisor } from "../../actors/cluster.js";
import { remember } from "../../base/arrays.js";
import { RuntimeError } from "../../base/errors.js";
import type { Resource } from "../../commands/resources.js";
import { Ledger } from "../../messages/faults/ledger.js";
import { realClock, systemTime } from "../../messages/transport/clock.js";
import type { Frame } from "../../messages/transport/frame.js";
import { ranksByThread } from "../threads/protocol.js";
import type { Member } from "./allocation.js";
import { place, shareOf } from "./placement.js";
import { type Launch, type Report, SCHEDULER_SLOT, serverLost } from "./protocol.js";
import { Router } from "./router.js";
import { checked } from "./shapes.js";
import type { Uplink } from "./uplink.js";
import type { Standing } from "./uplink-protocol.js";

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
  private readonly router: Router;
  private readonly timer = setInterval(() => this.tick(), TICK_MS).unref();
  private readonly pulses = new Map<number, Pulse>();
  private readonly wanted: number;
  private placement: Launch["placement"] = [];
  private readonly firstHosts = new Map<number, number>();
  /** For each host, where it runs. */
  private places: { slot: number; host: number }[] = [];
  private present?: { epoch: Epoch; supervisor: Supervisor };
  /** Frames that wait for the partitions to be placed. */
  private held?: Frame[];
  private isBusy = false;
  private outageTicks = 0;

  constructor(
    private readonly uplink: Uplink,
    private readonly standing: Standing,
    partitions: number,
  ) {
    this.hosts = place(partitions, [...uplink.members.values()]).flatMap((share) =>
      ranksByThread(share, share.threads),
    );
    this.wanted = uplink.members.size;
    this.router = new Router(
      uplink,
      { run: standing.run, slot: SCHEDULER_SLOT, chunkBytes: standing.terms.chunkBytes },
      {
        heardFrom: (slot) => void (uplink.members.has(slot) && (this.pulseOf(slot).quietTicks = 0)),
        receive: (slot, note) =>
          uplink.members.has(slot) && this.receive(slot, checked("report", note)),
        refuse: (reason) =>
          this.fail(new RuntimeError(`a message from a worker was refused: ${reason}`)),
      },
    );
    void uplink.refused.then((error) => this.fail(error));
  }

  get isWaiting(): boolean {
    return this.held !== undefined || !this.uplink.isUp;
  }

  launch(epoch: Epoch, supervisor: Supervisor, silent: readonly number[]): void {
    const silentPlaces = silent.map((host) => this.places[host]);
    for (const member of this.uplink.members.values()) {
      const { quietTicks, hasLeft } = this.pulseOf(member.slot);
      const isSilent = silentPlaces.some(({ slot }) => slot === member.slot);
      if (hasLeft || quietTicks >= (isSilent ? DOUBTFUL_TICKS : LOST_TICKS)) this.drop(member);
    }
    const present = (this.present = { epoch, supervisor });
    this.held = [];
    const begin = (): void =>
      void (this.present === present && this.begin(epoch, supervisor, silentPlaces));
    if (this.uplink.members.size >= this.wanted) begin();
    else this.uplink.fill(1, this.wanted).then(begin, (error: Error) => this.fail(error));
  }

  transmit(frame: Frame): void {
    if (this.held) return void this.held.push(frame);
    const share = shareOf(this.placement, frame.envelope.to as number);
    if (share) this.router.send(share.slot, { kind: "frame", frame });
  }

  /** Partitions that have not begun hold nothing. */
  discard(dropped: readonly Resource[]): void {
    if (this.held) return;
    for (const { slot } of this.placement) this.router.send(slot, { kind: "discard", dropped });
  }

  /** A worker takes no module from a run. */
  list(): void {}

  poll(index: number): void {
    const { slot, host } = this.places[index];
    this.router.send(slot, { kind: "poll", epoch: this.present?.epoch.number ?? 0, host });
  }

  isWorking(index: number): boolean {
    const { slot, host } = this.places[index];
    const { quietTicks, working, isTransferring } = this.pulseOf(slot);
    return quietTicks < DOUBTFUL_TICKS && (isTransferring || !working || working[host]);
  }

  setBusy(isBusy: boolean): void {
    this.isBusy = isBusy;
  }

  async stop(): Promise<void> {
    this.present = undefined;
    clearInterval(this.timer);
    this.router.close();
    await this.uplink.close();
  }

  private begin(
    { faults: plan, ...epoch }: Epoch,
    supervisor: Supervisor,
    silent: NatsCluster["places"],
  ): void {
    const hosts: number[][] = [];
    this.places = [];
    const shares = place(epoch.partitions, [...this.uplink.members.values()]);
    for (const { slot, threads, ...share } of shares) {
      this.firstHosts.set(slot, hosts.length);
      for (const [host, ranks] of ranksByThread(share, threads).entries()) {
        hosts.push(ranks);
        this.places.push({ slot, host });
      }
    }
    const placement = shares.map(({ slot, first, count }) => ({ slot, first, count }));
    [this.hosts, this.placement] = [hosts, placement];
    const faults = plan && {
      faults: plan.faults,
      seed: plan.seed,
      ledger: new Ledger(plan).copy(),
    };
    for (const { slot } of placement) {
      this.pulseOf(slot).working = undefined;
      this.router.send(slot, {
        kind: "launch",
        ...{ epoch, faults, placement, now: this.clock.now() },
        silent: silent.flatMap((at) => (at.slot === slot ? at.host : [])),
        isTraced: supervisor.trace !== undefined,
      });
    }
    const { held = [] } = this;
    this.held = undefined;
    for (const frame of held) this.transmit(frame);
  }

  private receive(slot: number, report: Report): void {
    if (!this.present) return;
    const { epoch, supervisor } = this.present;
    if ("epoch" in report && report.epoch !== epoch.number) return;
    const pulse = this.pulseOf(slot);
    const firstHost = this.firstHosts.get(slot) ?? 0;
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
            `${nameOf(this.uplink.members.get(slot))} refused a message: ${report.reason}`,
          ),
        );
      case "failure":
        return this.fail(
          new RuntimeError(`${nameOf(this.uplink.members.get(slot))} failed: ${report.reason}`),
        );
      case "leaving":
        pulse.hasLeft = true;
        if (!this.held)
          this.places.forEach(
            (at, host) =>
              at.slot === slot &&
              supervisor.hostDied(host, "was on a worker that has been stopped"),
          );
    }
  }

  private tick(): void {
    const { uplink } = this;
    const { terms, server } = this.standing;
    for (const slot of this.uplink.members.keys()) {
      const pulse = this.pulseOf(slot);
      pulse.quietTicks = uplink.isUp ? pulse.quietTicks + 1 : 0;
      pulse.isTransferring = this.router.isTransferring(slot);
    }
    this.outageTicks = uplink.isUp || !this.isBusy ? 0 : this.outageTicks + 1;
    if (this.outageTicks * TICK_MS >= terms.waitMs) this.fail(serverLost(server, terms.waitMs));
  }

  private drop(member: Member): void {
    this.onWarning?.(
      `lost ${nameOf(member)}; its partitions go to the others, or to a free worker`,
    );
    this.router.disconnect(member.slot);
    this.pulses.delete(member.slot);
    this.uplink.release(member.slot);
  }

  private fail(error: Error): void {
    this.present?.supervisor.clusterFailed(error);
  }

  private pulseOf(slot: number): Pulse {
    return remember(this.pulses, slot, () => ({ quietTicks: 0 }));
  }
}

const nameOf = (member?: Member): string =>
  `the worker ${member?.id} on ${JSON.stringify(member?.machine.slice(0, 64))}`;
