import type { EventLoopUtilization } from "node:perf_hooks";
import { MessageChannel, type MessagePort } from "node:worker_threads";
import type { Cluster, Epoch, Supervisor } from "../../actors/cluster.js";
import { range } from "../../base/arrays.js";
import { errorFromData } from "../../base/errors.js";
import { isStartFailure, startFailure } from "../../base/machine.js";
import type { Resource } from "../../commands/resources.js";
import { type Clock, realClock, systemTime } from "../../messages/transport/clock.js";
import type { Frame } from "../../messages/transport/frame.js";
import type { Listing } from "../../protocol/library.js";
import { exchangeMemory } from "./exchange.js";
import type { HostPool } from "./pool.js";
import { hostOf, type HostReport, post, ranksByThread, type Share } from "./protocol.js";

/** A host waits for a thread, which may have to start or to finish a long computation first. */
const LONGEST_START_MS = 120_000;
/** A thread that is busy for this share of the time is computing, and not merely awake. */
const WORKING = 0.25;

interface Launched {
  readonly port: MessagePort;
  readonly termination: AbortController;
  readonly since: number;
  threadId?: number;
  load?: EventLoopUtilization;
}

/**
 * One host on each thread of a pool, with a port between every two. None of them keeps the process
 * alive: while a command runs, the watchdog's timer does.
 */
export class ThreadCluster implements Cluster {
  readonly clock: Clock;
  hosts: readonly (readonly number[])[];
  private launched: Launched[] = [];
  private readonly listings: Listing[] = [];

  /** `share` is the partitions of the next epoch. `origin` is the system time at which the run began. */
  constructor(
    public share: Share,
    private readonly pool: HostPool,
    private readonly origin = systemTime(),
  ) {
    this.clock = realClock(origin);
    this.hosts = ranksByThread(share, pool.maxThreads);
  }

  launch(epoch: Epoch, supervisor: Supervisor, silent: readonly number[]): void {
    void this.pool.failed.then((error) => supervisor.clusterFailed(error));
    this.hosts = ranksByThread(this.share, this.pool.maxThreads);
    this.launched.forEach(({ port, termination }, host) =>
      silent.includes(host) ? termination.abort() : post(port, "end"),
    );
    const grid = this.hosts.map(() => this.hosts.map((): MessagePort | null => null));
    for (const a of range(grid.length)) {
      for (const b of range(a)) ({ port1: grid[a][b], port2: grid[b][a] } = new MessageChannel());
    }
    const memory = exchangeMemory(grid.length);
    this.launched = grid.map((hosts, host) => {
      const { port1: port, port2: scheduler } = new MessageChannel();
      const launched: Launched = {
        port,
        termination: new AbortController(),
        since: this.clock.now(),
      };
      port.on("message", ({ events, frame, status, threadId, failure }: HostReport) => {
        launched.threadId ??= threadId;
        if (threadId !== undefined) this.pool.unref();
        if (failure) supervisor.clusterFailed(errorFromData(failure));
        for (const event of events) supervisor.trace?.(event);
        if (frame) supervisor.deliver(frame);
        if (status) supervisor.hostAnswered(host, status);
      });
      port.unref();
      const task = {
        epoch,
        ranks: this.hosts[host],
        share: this.share,
        origin: this.origin,
        isTraced: supervisor.trace !== undefined,
        listings: this.listings,
        scheduler,
        hosts,
        memory,
      };
      const transferList = [scheduler, ...hosts.filter((other) => other !== null)];
      this.pool
        .run(task, { transferList: transferList as never, signal: launched.termination.signal })
        .catch((error: Error) =>
          isStartFailure(error)
            ? supervisor.clusterFailed(startFailure(error))
            : supervisor.hostDied(host, `ended (${error.message})`),
        );
      return launched;
    });
  }

  transmit(frame: Frame): void {
    post(
      this.launched[hostOf(frame.envelope.to as number, this.share, this.hosts.length)].port,
      frame,
      frame,
    );
  }

  discard(dropped: readonly Resource[]): void {
    for (const { port } of this.launched) post(port, { kind: "discard", dropped });
  }

  /** Each thread imports the module for itself. */
  list({ name, hash, url }: Listing): void {
    const listing = { name, hash, url };
    this.listings.push(listing);
    for (const { port } of this.launched) post(port, { kind: "list", listing });
  }

  poll(host: number): void {
    post(this.launched[host].port, "poll");
  }

  /** Node measures a thread's event loop from outside, so a long kernel need not stop to answer. */
  isWorking(host: number): boolean {
    const launched = this.launched[host];
    if (launched.threadId === undefined)
      return this.clock.now() - launched.since < LONGEST_START_MS;
    const meter = this.pool.threads.find(
      ({ threadId }) => threadId === launched.threadId,
    )?.performance;
    if (!meter) return false;
    const [before, now] = [launched.load, meter.eventLoopUtilization()];
    launched.load = now;
    return !before || meter.eventLoopUtilization(now, before).utilization > WORKING;
  }

  setBusy(): void {}

  async stop(): Promise<void> {
    for (const { port } of this.launched) port.close();
    await this.pool.destroy();
  }
}
