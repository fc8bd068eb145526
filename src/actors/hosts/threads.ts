import { MessageChannel, type MessagePort } from "node:worker_threads";
import { Piscina } from "piscina";
import { range } from "../../base/arrays.js";
import { splitOwner } from "../../mesh/even-split.js";
import { realClock, systemTime } from "../../messages/clock.js";
import type { Packet } from "../../messages/endpoint.js";
import type { Cluster, Supervisor } from "./cluster.js";
import type { HostReport, HostTask } from "./thread-task.js";

/** One host on each thread of a pool, with a port between every two. */
export class ThreadCluster implements Cluster {
  private readonly origin = systemTime();
  readonly clock = realClock(this.origin);
  private readonly pool: Piscina<HostTask, void>;
  private ports: MessagePort[] = [];

  constructor(
    private readonly partitions: number,
    private readonly threads: number,
  ) {
    this.pool = new Piscina({
      filename: new URL("./thread-task.js", import.meta.url).href,
      // Hosts wait for each other, so each needs a thread of its own at all times.
      minThreads: threads,
      maxThreads: threads,
      atomics: "disabled",
      // Flags such as --input-type make sense for the main thread only.
      execArgv: process.execArgv.filter((flag) => /^--(cpu-prof|enable-source-maps)/.test(flag)),
    });
  }

  launch(epoch: number, supervisor: Supervisor): void {
    const { partitions, origin, threads } = this;
    const grid = range(threads).map(() => range(threads).map((): MessagePort | null => null));
    for (const a of range(threads)) {
      for (const b of range(a)) ({ port1: grid[a][b], port2: grid[b][a] } = new MessageChannel());
    }
    const lost = (error: Error): void => supervisor.lost(`a host's thread ended: ${error.message}`);
    this.pool.on("error", lost);
    this.ports = grid.map((hosts) => {
      const { port1: port, port2: scheduler } = new MessageChannel();
      port.on("message", ({ packet, events }: HostReport) => {
        for (const event of events) supervisor.trace?.(event);
        supervisor.deliver(packet);
      });
      const task = {
        epoch,
        partitions,
        origin,
        isTraced: supervisor.trace !== undefined,
        scheduler,
        hosts,
      };
      const transferList = [scheduler, ...hosts.filter((other) => other !== null)];
      this.pool.run(task, { transferList: transferList as never }).catch(lost);
      return port;
    });
  }

  transmit(packet: Packet): void {
    const host = splitOwner(this.partitions, this.threads, packet.envelope.to as number);
    this.ports[host].postMessage(packet, [packet.payload.buffer]);
  }

  setBusy(): void {}

  async stop(): Promise<void> {
    for (const port of this.ports) port.close();
    await this.pool.destroy();
  }
}
