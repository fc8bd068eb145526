import { assert, errorToData } from "../base/errors.js";
import { Execution } from "../commands/execution.js";
import { type CommandName, commandType } from "../commands/index.js";
import type { Resource } from "../commands/resources.js";
import { PartitionState } from "../commands/state.js";
import { FailedElsewhere } from "../messages/collectives.js";
import { Aborted, Mailbox, type Wait } from "../messages/mailbox.js";
import type { Peers } from "../messages/peers.js";
import type { Letter, Message, MessageType } from "../messages/protocol.js";
import { payloadOf } from "../messages/trace/payload.js";
import { TrafficCounter } from "../messages/traffic.js";
import type { Endpoint } from "../messages/transport/endpoint.js";
import type { ProtocolLibrary } from "../protocol/library.js";
import type { Waiting } from "./cluster.js";

/** What a partition's machine acts on: its state, its mailbox and its end of the network. */
export class Partition {
  private readonly state: PartitionState;
  private mailbox = new Mailbox();
  private execution?: Execution;
  /** Only of a command that runs a user's protocol. */
  private traffic?: TrafficCounter;
  /** Messages of the next command that overtook it. */
  private early: Letter[] = [];

  constructor(
    readonly endpoint: Endpoint,
    private readonly rank: number,
    private readonly size: number,
    protocols: ProtocolLibrary,
  ) {
    this.state = new PartitionState(() => endpoint.sent, protocols);
  }

  get isBusy(): boolean {
    return this.execution !== undefined;
  }

  /** Whether its command is held up by something that is no message, such as a file or a timer. */
  get isComputing(): boolean {
    return this.isBusy && !this.mailbox.isAwaited;
  }

  /** What the partition cannot go on without. */
  get waits(): Waiting[] {
    const { phase } = this.endpoint;
    const wanted: Wait[] =
      this.early.length > 0 ? [{ from: "scheduler", type: "Command" }] : this.mailbox.waits;
    const { unread } = this.mailbox;
    return wanted.map((wait) => ({
      ...wait,
      unread: unread.find(({ from }) => from === wait.from)?.type,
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
    this.traffic = this.execution.runsProtocols ? new TrafficCounter() : undefined;
    this.early = [];
    return early;
  }

  /** Whether the message is for the running command, and of a type that it declares. */
  expects(letter: Letter): boolean {
    return !this.isStale(letter) && (this.execution?.accepts(letter.envelope.type) ?? false);
  }

  async execute(): Promise<unknown> {
    const execution = this.execution as Execution;
    const { endpoint, mailbox, traffic, rank, size } = this;
    const peers: Peers = {
      rank,
      size,
      send(to, outgoing) {
        endpoint.send(to, outgoing);
        if (traffic) traffic.of(outgoing.type, to).sent++;
      },
      async receive<T extends MessageType>(from: number, type: T): Promise<Message<T>> {
        if (endpoint.isTraced && !mailbox.has({ from, type }))
          endpoint.recordState(endpoint.phase, { awaits: { from, type } });
        const letter = await mailbox.take(from, type);
        endpoint.cause = letter.envelope.id;
        if (traffic) traffic.of(type, from).read++;
        return letter.message as Message<T>;
      },
    };
    const output = await new Promise((resolve, reject) => {
      // A user's protocol may wait for something else than a message.
      if (traffic) mailbox.onClose = (reason) => setImmediate(reject, reason);
      execution.run(peers).then(resolve, reject);
    });
    if (mailbox.closedBy) throw mailbox.closedBy;
    const [unread] = traffic ? [] : mailbox.unread;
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
    this.endpoint.send("scheduler", { type: "CommandDone", output, traffic: this.traffic?.all });
  }

  reportFailure(cause: unknown): void {
    const isElsewhere = cause instanceof Aborted || cause instanceof FailedElsewhere;
    const error = isElsewhere ? undefined : errorToData(cause);
    const isClean = this.execution?.isRefusal(cause);
    this.execution = undefined;
    this.endpoint.send("scheduler", { type: "CommandFailed", error, isClean });
  }
}
