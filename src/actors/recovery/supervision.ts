import { RuntimeError } from "../../base/errors.js";
import type { Letter } from "../../messages/protocol.js";
import type { TraceSink } from "../../messages/trace/events.js";
import { Endpoint } from "../../messages/transport/endpoint.js";
import { Gate } from "../../messages/transport/gate.js";
import type { Cluster, Epoch, HostStatus, Supervisor, Waiting } from "../cluster.js";
import { diagnose, isDeadlock, namePartitions, type Standstill } from "./diagnosis.js";
import { Watchdog } from "./watchdog.js";

/** The scheduler, as the supervision of one epoch sees it. */
export interface Supervised {
  readonly trace?: TraceSink;
  readonly patienceMs: number;
  /** Why lost hosts cannot be replaced, or `undefined` if they can. */
  readonly cannotRecover: string | undefined;
  /** The name of the command that is on its way, unless it is being aborted. */
  readonly running: string | undefined;
  /** The replies that the scheduler itself waits for. */
  waits(): Waiting[];
  onReply(letter: Letter): void;
  recover(silent: readonly number[]): void;
  /** Aborts the running command. */
  fail(error: Error): void;
  end(error: Error): void;
}

/** The scheduler's end of one epoch: its links to the partitions, and its watch on their hosts. */
export class Supervision {
  readonly endpoint: Endpoint;
  readonly watchdog: Watchdog;
  /** Shuts out whatever the epoch's hosts and timers still do after it has ended. */
  private readonly gate: Gate;
  private readonly deaths = new Map<number, string>();

  constructor(
    private readonly cluster: Cluster,
    private readonly epoch: Epoch,
    private readonly scheduler: Supervised,
  ) {
    const { number, retransmits, faults } = epoch;
    this.gate = new Gate(cluster.clock);
    const environment = {
      epoch: number,
      retransmits,
      clock: this.gate.clock,
      trace: scheduler.trace,
      traceLevel: epoch.traceLevel,
      disturbances: faults && { plan: faults },
      transmit: cluster.transmit.bind(cluster),
    };
    this.endpoint = new Endpoint("scheduler", environment, (letter) => scheduler.onReply(letter));
    this.watchdog = new Watchdog(cluster, scheduler.patienceMs, {
      silent: (hosts) => scheduler.cannotRecover === undefined && scheduler.recover(hosts),
      stuck: (statuses, silent) => this.onStuck(statuses, silent),
    });
  }

  launch(silent: readonly number[]): void {
    const { gate, endpoint, watchdog, scheduler } = this;
    const supervisor: Supervisor = {
      trace: scheduler.trace,
      deliver: (frame) => gate.pass(() => endpoint.receive(frame)),
      hostAnswered: (host, status) => watchdog.answered(host, status),
      hostDied: (host, reason) => gate.pass(() => this.onDeath(host, reason)),
      clusterFailed: (error) => scheduler.end(error),
    };
    this.cluster.launch(this.epoch, supervisor, silent);
  }

  close(): void {
    this.gate.close();
    this.watchdog.stop();
  }

  /**
   * Without a recovery, the others first run on until they wait, so that the diagnosis can say
   * where.
   */
  private onDeath(host: number, reason: string): void {
    if (this.scheduler.cannotRecover === undefined) return this.scheduler.recover([]);
    this.deaths.set(host, reason);
    this.watchdog.giveUp(host);
  }

  /** A deadlock is a fault of one command, so the run can go on without it. */
  private onStuck(statuses: readonly HostStatus[], silent: readonly number[]): void {
    const { cluster, scheduler, endpoint } = this;
    const lost = [...this.deaths, ...silent.map((host) => [host, "does not answer"] as const)];
    const standstill: Standstill = {
      waits: [...statuses.flatMap(({ waits }) => waits), ...scheduler.waits()],
      unacknowledged: [
        ...statuses.flatMap((each) => each.unacknowledged),
        ...endpoint.unacknowledged,
      ],
      gone: lost.flatMap(([host]) => cluster.hosts[host]),
    };
    const errorOf = (headline: string): RuntimeError =>
      new RuntimeError(diagnose(headline, standstill)).as("STUCK");
    const { running } = scheduler;
    if (running && isDeadlock(standstill))
      return scheduler.fail(
        errorOf(`${running} is stuck in a deadlock: all that was sent has arrived`),
      );
    const losses = lost.map(
      ([host, what]) => `the host of ${namePartitions(cluster.hosts[host])} ${what}`,
    );
    const stillness = `no message has got through for ${scheduler.patienceMs / 1000} s`;
    const why = lost.length > 0 || !this.epoch.retransmits ? scheduler.cannotRecover : undefined;
    const headline = `${losses.join(", ") || stillness}${why ? `, and ${why}` : ""}`;
    scheduler.end(errorOf(`the run is stuck in phase ${endpoint.phase}: ${headline}`));
  }
}
