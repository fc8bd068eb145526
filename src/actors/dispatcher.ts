import { range } from "../base/arrays.js";
import { counted } from "../base/counts.js";
import { assert } from "../base/errors.js";
import type { FaultPlan } from "../messages/faults/ledger.js";
import type { Letter } from "../messages/protocol.js";
import type { StateDetails, TraceLevel, TraceSink } from "../messages/trace/events.js";
import type { Cluster, Waiting } from "./cluster.js";
import type { Command } from "./job.js";
import { type Supervised, Supervision } from "./recovery/supervision.js";
import { Replies, type Verdict } from "./replies.js";

export interface SchedulerSettings {
  readonly partitions: number;
  /** How many recoveries a run may take. Without a number, nothing is recovered or sent again. */
  readonly restarts: number | undefined;
  readonly patienceMs: number;
  readonly faults?: FaultPlan;
  readonly trace?: TraceSink;
  readonly traceLevel?: TraceLevel;
  /** Is told of each command as it is sent. It must not throw. */
  readonly onCommand?: (command: Command) => void;
}

export type ClusterEvent =
  | { readonly type: Verdict }
  /** Hosts died or fell silent, and may be replaced. */
  | { readonly type: "HostLost"; readonly silent: readonly number[] }
  | { readonly type: "End"; readonly error: Error };

/** The scheduler's end of the network. It sends commands, and turns what comes back into events. */
export class Dispatcher implements Supervised {
  readonly trace?: TraceSink;
  readonly patienceMs: number;
  recoveries = 0;
  /** To the last command. */
  replies = new Replies(0);
  private epoch = 0;
  private supervision: Supervision;

  constructor(
    private readonly cluster: Cluster,
    private readonly settings: SchedulerSettings,
    private readonly notify: (event: ClusterEvent) => void,
  ) {
    ({ trace: this.trace, patienceMs: this.patienceMs } = settings);
    this.supervision = this.supervise([]);
    this.recordState("idle");
  }

  /** By the scheduler, in this epoch. */
  get messagesSent(): number {
    return this.supervision.endpoint.sent;
  }

  send(command: Command): void {
    const { name, label, phase, inputs } = command;
    const { endpoint, watchdog } = this.supervision;
    const { partitions, onCommand } = this.settings;
    onCommand?.(command);
    this.replies = new Replies(partitions, label ?? name);
    endpoint.operation++;
    endpoint.phase = phase;
    for (const partition of range(partitions)) {
      const input = inputs[partition % inputs.length];
      endpoint.send(partition, { type: "Command", name, label, input });
    }
    watchdog.start();
    this.cluster.setBusy(true);
    this.recordState(phase);
  }

  abort(): void {
    this.recordState("aborting");
    for (const partition of this.replies.outstanding)
      this.supervision.endpoint.send(partition, { type: "Abort" });
  }

  /** All partitions have replied, and the replies have been used. They may be large. */
  settle(): void {
    this.replies = new Replies(0);
    this.stopWaiting();
    this.recordState("idle");
  }

  /** Puts empty partitions in the place of the present ones. */
  beginEpoch(silent: readonly number[]): void {
    const { phase } = this.supervision.endpoint;
    this.stopWaiting();
    this.supervision.close();
    this.epoch++;
    this.supervision = this.supervise(silent);
    this.supervision.endpoint.phase = phase;
    this.recordState("recovering");
  }

  close(): void {
    this.stopWaiting();
    this.supervision.close();
  }

  recordState(state: string, details?: StateDetails): void {
    this.supervision.endpoint.recordState(state, details);
  }

  // What the supervision of an epoch asks and tells.

  get cannotRecover(): string | undefined {
    const { restarts } = this.settings;
    if (restarts === undefined) return "recovery is off";
    return this.recoveries < restarts
      ? undefined
      : `the budget of ${counted(restarts, "restart")} is spent`;
  }

  get running(): string | undefined {
    return this.replies.hasFailed ? undefined : this.replies.title;
  }

  waits(): Waiting[] {
    const { endpoint } = this.supervision;
    return this.replies.outstanding.map((from) => ({
      actor: "scheduler",
      type: "CommandDone",
      from,
      phase: endpoint.phase,
      sequence: endpoint.nextFrom(from),
    }));
  }

  onReply({ envelope: { from, id }, message }: Letter): void {
    assert(
      message.type === "CommandDone" || message.type === "CommandFailed",
      "partitions send the scheduler only replies",
    );
    this.supervision.endpoint.cause = id;
    this.replies.add(from, message);
    const { verdict } = this.replies;
    if (verdict) this.notify({ type: verdict });
  }

  recover(silent: readonly number[]): void {
    this.recoveries++;
    this.notify({ type: "HostLost", silent });
  }

  fail(error: Error): void {
    this.supervision.watchdog.start();
    this.replies.blame(error);
    this.notify({ type: "Failed" });
  }

  end(error: Error): void {
    this.notify({ type: "End", error });
  }

  private supervise(silent: readonly number[]): Supervision {
    const { partitions, restarts, faults, traceLevel } = this.settings;
    const retransmits = restarts !== undefined;
    const epoch = { number: this.epoch, partitions, retransmits, faults, traceLevel };
    const supervision = new Supervision(this.cluster, epoch, this);
    supervision.launch(silent);
    return supervision;
  }

  private stopWaiting(): void {
    this.supervision.watchdog.stop();
    this.cluster.setBusy(false);
  }
}
