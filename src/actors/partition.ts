import { assert, errorToData } from "../base/errors.js";
import { Execution } from "../commands/execution.js";
import { type CommandName, commandType } from "../commands/index.js";
import type { Resource } from "../commands/resources.js";
import { PartitionState } from "../commands/state.js";
import { FailedElsewhere } from "../messages/collectives.js";
import { Mailbox, type Wait } from "../messages/mailbox.js";
import type { Peers } from "../messages/peers.js";
import type { Letter, Message, MessageType } from "../messages/protocol.js";
import { payloadOf } from "../messages/trace/payload.js";
import type { Endpoint } from "../messages/transport/endpoint.js";
import type { Waiting } from "./cluster.js";

class Aborted extends Error {}

/** What a partition's machine acts on: its state, its mailbox and its end of the network. */
export class Partition {
  private readonly state = new PartitionState(() => this.endpoint.sent);
  private mailbox = new Mailbox();
  private execution?: Execution;
  /** Messages of the next command that overtook it. */
  private early: Letter[] = [];

  constructor(
    readonly endpoint: Endpoint,
    private readonly rank: number,
    private readonly size: number,
  ) {}

  get isBusy(): boolean {
    return this.execution !== undefined;
  }

  /** What the partition cannot go on without. */
  get waits(): Waiting[] {
    const { phase } = this.endpoint;
    const wanted: Wait[] =
      this.early.length > 0 ? [{ from: "scheduler", type: "Command" }] : this.mailbox.waits;
    return wanted.map((wait) => ({
      ...wait,
      actor: this.rank,
      sequence: this.endpoint.nextFrom(wait.from),
      phase: this.early[0]?.envelope.phase ?? phase,
    }));
  }

  /** Messages of a command that was aborted may still arrive, and are dropped. */
  isStale({ envelope }: Letter): boolean {
    return envelope.operation < this.endpoint.operation;
  }

  holdIfEarly(letter: Letter): void {
    if (letter.envelope.operation > this.endpoint.operation) this.early.push(letter);
  }

  /** Starts on a command, and returns the messages that were waiting for it. */
  begin({ envelope, message }: Letter): Letter[] {
    assert(message.type === "Command", "work begins with a command");
    this.execution = new Execution(
      this.state,
      commandType(message.name as CommandName),
      message.input as never,
    );
    const { endpoint, early } = this;
    endpoint.operation = envelope.operation;
    endpoint.phase = envelope.phase;
    endpoint.cause = envelope.id;
    this.mailbox = new Mailbox();
    this.early = [];
    return early;
  }

  /** Whether the message is for the running command, and of a type that it declares. */
  expects(letter: Letter): boolean {
    return !this.isStale(letter) && (this.execution?.accepts(letter.envelope.type) ?? false);
  }

  async execute(): Promise<unknown> {
    const execution = this.execution as Execution;
    const { endpoint, mailbox, rank, size } = this;
    const peers: Peers = {
      rank,
      size,
      send: (to, outgoing) => endpoint.send(to, outgoing),
      async receive<T extends MessageType>(from: number, type: T): Promise<Message<T>> {
        if (endpoint.isTraced && !mailbox.has({ from, type }))
          endpoint.recordState(endpoint.phase, { awaits: { from, type } });
        const letter = await mailbox.take(from, type);
        endpoint.cause = letter.envelope.id;
        return letter.message as Message<T>;
      },
    };
    const output = await execution.run(peers);
    if (mailbox.closedBy) throw mailbox.closedBy;
    const unread = mailbox.leftover?.envelope;
    assert(
      !unread,
      `partition ${rank} reads every message, but left ${unread?.type} from ${unread?.from}`,
    );
    if (endpoint.keepsPayloads) {
      for (const holdings of execution.holdings)
        endpoint.recordState(endpoint.phase, { holds: payloadOf(holdings) });
    }
    return output;
  }

  accept(letter: Letter): void {
    this.mailbox.put(letter);
  }

  refuse({ envelope }: Letter): void {
    const { type, from } = envelope;
    const reason = `partition ${this.rank} does not accept ${type} from ${from} in phase ${this.endpoint.phase}`;
    this.mailbox.close(new Error(reason));
  }

  abort(): void {
    this.mailbox.close(new Aborted());
  }

  discard(dropped: readonly Resource[]): void {
    for (const resource of dropped) this.state.free(resource);
  }

  reportDone(output: unknown): void {
    this.execution = undefined;
    this.endpoint.send("scheduler", { type: "CommandDone", output });
  }

  reportFailure(cause: unknown): void {
    const isElsewhere = cause instanceof Aborted || cause instanceof FailedElsewhere;
    const error = isElsewhere ? undefined : errorToData(cause);
    const isClean = this.execution?.isRefusal(cause);
    this.execution = undefined;
    this.endpoint.send("scheduler", { type: "CommandFailed", error, isClean });
  }
}
