import { setImmediate, setTimeout } from "node:timers/promises";
import type { Cluster, Epoch, Supervisor } from "../actors/cluster.js";
import type { Partition } from "../actors/partition.js";
import { PATIENCE_MS } from "../actors/recovery/watchdog.js";
import { range } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import { pow } from "../base/math.js";
import { type Random, seededRandom } from "../base/random.js";
import type { Resource } from "../commands/resources.js";
import type { Frame } from "../messages/transport/frame.js";
import { VirtualClock } from "../messages/transport/virtual-clock.js";
import { type Listing, ProtocolLibrary } from "../protocol/library.js";
import { Host } from "./host.js";

const SHORTEST_LATENCY_MS = 0.01;
const LONGEST_LATENCY_MS = 1;

/**
 * Each partition on a host of its own, all on this thread, under a network and a clock that the
 * seed fixes.
 */
export class Simulation implements Cluster {
  readonly clock = new VirtualClock();
  readonly hosts: readonly (readonly number[])[];
  /** Sees each frame first, and decides whether and when it gets to the network. */
  intercept = (frame: Frame, forward: (frame: Frame) => void): void => forward(frame);
  private readonly random: Random;
  /** When each link's last frame arrives. A link keeps its order, as a port does. */
  private readonly arrivals = new Map<string, number>();
  private readonly protocols = new ProtocolLibrary();
  private running: Host[] = [];
  /** The partitions that have got a message in the present step. */
  private readonly woken: Partition[] = [];
  private supervisor?: Supervisor;
  private isBusy = false;
  /** Whether a partition of this epoch has outlasted the wait for it. */
  private hasGivenUp = false;
  private isPumping = false;

  /** If time is `stepped`, it passes only in calls of `step`. */
  constructor(
    partitions: number,
    seed: number,
    private readonly time: "flowing" | "stepped" = "flowing",
  ) {
    this.hosts = range(partitions).map((rank) => [rank]);
    this.random = seededRandom(seed);
  }

  /** A silent host is left running, as it would be on a machine that cannot be reached. */
  launch(epoch: Epoch, supervisor: Supervisor, silent: readonly number[]): void {
    const { clock } = this;
    this.running.forEach((host, index) => silent.includes(index) || host.close());
    this.supervisor = supervisor;
    this.hasGivenUp = false;
    this.running = this.hosts.map(
      (ranks, index) =>
        new Host(ranks, epoch, {
          clock,
          trace: supervisor.trace,
          protocols: this.protocols,
          transmit: (frame) => this.transmit(frame),
          onLetter: (partition) => this.woken.push(partition),
          die: () =>
            clock.after(LONGEST_LATENCY_MS * this.random(), () =>
              supervisor.hostDied(index, "crashed"),
            ),
        }),
    );
  }

  transmit(frame: Frame): void {
    this.intercept(frame, (passed) => this.carry(passed));
  }

  discard(dropped: readonly Resource[]): void {
    for (const host of this.running) host.discard(dropped);
  }

  list(listing: Listing): void {
    this.protocols.add(listing);
  }

  poll(host: number): void {
    const { supervisor } = this;
    this.running[host].poll((status) => supervisor?.hostAnswered(host, status));
  }

  /** Computing takes no virtual time. */
  isWorking(): boolean {
    return false;
  }

  crash(partition: number): void {
    const host = this.running[partition];
    if (!host) throw new InputError(`there is no partition ${partition} to crash`);
    host.crash();
  }

  setBusy(isBusy: boolean): void {
    this.isBusy = isBusy;
    if (isBusy && !this.isPumping && this.time === "flowing") void this.pump();
  }

  /**
   * Takes the next event, and lets every actor run until it waits again. Time passes only during
   * commands, so the program's own delays never change the schedule. Returns whether it did.
   */
  async step(): Promise<boolean> {
    const hasStepped = this.isBusy && this.clock.step();
    await setImmediate();
    const woken = this.woken.splice(0);
    if (!this.hasGivenUp && woken.some(({ isComputing }) => isComputing)) await this.outwait(woken);
    return hasStepped;
  }

  stop(): Promise<void> {
    this.isBusy = false;
    for (const host of this.running.splice(0)) host.close();
    return Promise.resolve();
  }

  /**
   * A user's protocol may await a file or a timer. That takes no virtual time, unless it lasts so long
   * that threads would give up too.
   */
  private async outwait(partitions: readonly Partition[]): Promise<void> {
    await setImmediate();
    for (let waited = 0; waited < PATIENCE_MS; waited++) {
      if (!this.isBusy || !partitions.some(({ isComputing }) => isComputing)) return;
      await setTimeout(1);
    }
    this.hasGivenUp = true;
  }

  private carry(frame: Frame): void {
    const { from, to } = frame.envelope;
    const now = this.clock.now();
    const latency =
      SHORTEST_LATENCY_MS * pow(LONGEST_LATENCY_MS / SHORTEST_LATENCY_MS, this.random());
    const arrival = Math.max(now + latency, (this.arrivals.get(`${from} ${to}`) ?? 0) + 1e-6);
    this.arrivals.set(`${from} ${to}`, arrival);
    this.clock.after(arrival - now, () =>
      (to === "scheduler" ? this.supervisor : this.running[to])?.deliver(frame),
    );
  }

  private async pump(): Promise<void> {
    this.isPumping = true;
    await setImmediate();
    while (this.isBusy) await this.step();
    this.isPumping = false;
  }
}
