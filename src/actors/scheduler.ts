import { type Actor, createActor } from "xstate";
import { range } from "../base/arrays.js";
import { assert, errorFromData, RuntimeError } from "../base/errors.js";
import { Endpoint, type Packet } from "../messages/endpoint.js";
import type { Address, Letter, Phase } from "../messages/protocol.js";
import type { TraceSink } from "../messages/trace.js";
import type { Cluster } from "./hosts/cluster.js";
import { schedulerMachine } from "./scheduler-machine.js";

/** A command: plain data for each partition. */
export interface Job {
  readonly name: string;
  readonly phase: Phase;
  inputFor(partition: number): unknown;
}

interface Running {
  readonly job: Job;
  readonly replies: Map<Address, Letter>;
  resolve(outputs: unknown[]): void;
  reject(error: Error): void;
}

/** What the scheduler's machine acts on. It holds no mesh and no vector. */
export class Scheduler {
  private readonly endpoint: Endpoint;
  private readonly actor: Actor<typeof schedulerMachine>;
  private running?: Running;
  private endedBy?: Error;

  constructor(
    private readonly cluster: Cluster,
    readonly partitions: number,
    trace?: TraceSink,
  ) {
    const { clock } = cluster;
    this.endpoint = new Endpoint("scheduler", {
      epoch: 0,
      clock,
      trace,
      transmit: (packet) => cluster.transmit(packet),
    });
    this.actor = createActor(schedulerMachine, { input: this });
    this.actor.start();
    cluster.launch(0, {
      trace,
      deliver: (packet) => this.deliver(packet),
      lost: (reason) => this.end(new RuntimeError(reason)),
    });
  }

  /** Resolves with each partition's output. One job runs at a time. */
  submit(job: Job): Promise<unknown[]> {
    if (this.endedBy) return Promise.reject(this.endedBy);
    assert(!this.running, "commands are submitted one after another");
    return new Promise((resolve, reject) => {
      this.running = { job, replies: new Map(), resolve, reject };
      this.actor.send({ type: "Submit", job });
    });
  }

  /** Fails the running job, and every later one, with `error`. */
  end(error: Error): void {
    if (!this.endedBy) this.actor.send({ type: "End", error });
  }

  get hasAllReplies(): boolean {
    return this.running?.replies.size === this.partitions;
  }

  dispatch(): void {
    const { endpoint } = this;
    const { job } = this.running as Running;
    endpoint.operation++;
    endpoint.phase = job.phase;
    for (const partition of range(this.partitions)) {
      endpoint.send(partition, { type: "Command", name: job.name, input: job.inputFor(partition) });
    }
    this.cluster.setBusy(true);
  }

  abort(): void {
    const waiting = range(this.partitions).filter(
      (partition) => !this.running?.replies.has(partition),
    );
    for (const partition of waiting) this.endpoint.send(partition, { type: "Abort" });
  }

  /** Of several failures, the caller hears of the lowest partition's. */
  settle(): void {
    const running = this.finish() as Running;
    const messages = range(this.partitions).map(
      (partition) => running.replies.get(partition)?.message,
    );
    const [error] = messages.flatMap(
      (reply) => (reply?.type === "CommandFailed" && reply.error) || [],
    );
    if (error) running.reject(errorFromData(error));
    else running.resolve(messages.map((reply) => reply?.type === "CommandDone" && reply.output));
  }

  abandon(error: Error): void {
    this.endedBy = error;
    this.finish()?.reject(error);
  }

  recordState(state: string): void {
    this.endpoint.recordState(state);
  }

  private finish(): Running | undefined {
    const { running } = this;
    this.running = undefined;
    this.cluster.setBusy(false);
    return running;
  }

  private deliver(packet: Packet): void {
    if (!this.running) return;
    const letter = this.endpoint.open(packet);
    const { type, from, id } = letter.envelope;
    assert(
      type === "CommandDone" || type === "CommandFailed",
      "partitions send the scheduler only replies",
    );
    this.endpoint.cause = id;
    this.running.replies.set(from, letter);
    this.actor.send({ type, letter });
  }
}
