import { setImmediate } from "node:timers/promises";
import { range } from "../../base/arrays.js";
import { type Random, seededRandom } from "../../base/random.js";
import type { Packet } from "../../messages/endpoint.js";
import { VirtualClock } from "../../messages/virtual-clock.js";
import type { Cluster, Supervisor } from "./cluster.js";
import { Host } from "./host.js";

const SHORTEST_LATENCY_MS = 0.01;
const LONGEST_LATENCY_MS = 1;

/** All partitions on this thread, under a network and a clock that the seed fixes. */
export class Simulation implements Cluster {
  readonly clock = new VirtualClock();
  private readonly random: Random;
  /** When each link's last packet arrives. A link keeps its order, as a port does. */
  private readonly arrivals = new Map<string, number>();
  private launched?: { host: Host; supervisor: Supervisor };
  private isBusy = false;
  private isRunning = false;

  constructor(
    private readonly partitions: number,
    seed: number,
  ) {
    this.random = seededRandom(seed);
  }

  launch(epoch: number, supervisor: Supervisor): void {
    const { clock, partitions } = this;
    const surroundings = {
      epoch,
      clock,
      trace: supervisor.trace,
      transmit: this.transmit.bind(this),
    };
    this.launched = { host: new Host(range(partitions), partitions, surroundings), supervisor };
  }

  transmit(packet: Packet): void {
    const { from, to } = packet.envelope;
    const now = this.clock.now();
    const latency =
      SHORTEST_LATENCY_MS * (LONGEST_LATENCY_MS / SHORTEST_LATENCY_MS) ** this.random();
    const arrival = Math.max(now + latency, (this.arrivals.get(`${from} ${to}`) ?? 0) + 1e-6);
    this.arrivals.set(`${from} ${to}`, arrival);
    const target = to === "scheduler" ? this.launched?.supervisor : this.launched?.host;
    this.clock.after(arrival - now, () => target?.deliver(packet));
  }

  setBusy(isBusy: boolean): void {
    this.isBusy = isBusy;
    if (isBusy && !this.isRunning) void this.run();
  }

  stop(): Promise<void> {
    this.isBusy = false;
    this.launched = undefined;
    return Promise.resolve();
  }

  /** Time passes only during commands, so the program's own delays never change the schedule. */
  private async run(): Promise<void> {
    this.isRunning = true;
    // Every actor runs until it waits again before the next event is taken.
    for (await setImmediate(); this.isBusy; await setImmediate()) {
      if (!this.clock.step())
        this.launched?.supervisor.lost("all partitions wait, and no message is on its way");
    }
    this.isRunning = false;
  }
}
