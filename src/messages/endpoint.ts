import type { Clock } from "./clock.js";
import { decode, encode } from "./codec.js";
import type { Address, Envelope, Letter, Message, Phase } from "./protocol.js";
import type { TraceSink } from "./trace.js";

/** A message on its way. */
export interface Packet {
  readonly envelope: Envelope;
  readonly payload: Uint8Array<ArrayBuffer>;
}

/** What an actor is given by the place where it runs. */
export interface Surroundings {
  readonly epoch: number;
  readonly clock: Clock;
  readonly trace?: TraceSink;
  /** Takes the packet away, and never delivers it before returning. */
  transmit(packet: Packet): void;
}

/** One actor's end of the network. It stamps envelopes, keeps the Lamport clock and traces. */
export class Endpoint {
  sent = 0;
  /** The command being worked on. */
  operation = 0;
  phase: Phase = "mesh";
  /** The id of the last message that the actor consumed. */
  cause: string | null = null;
  private lamport = 0;
  private readonly sequences = new Map<Address, number>();

  constructor(
    readonly address: Address,
    private readonly surroundings: Surroundings,
  ) {}

  send(to: Address, message: Message): void {
    const { address: from, operation, phase, cause } = this;
    const { epoch } = this.surroundings;
    const sequence = this.sequences.get(to) ?? 0;
    this.sequences.set(to, sequence + 1);
    const id = `${epoch}.${from === "scheduler" ? "s" : from}.${++this.sent}`;
    const envelope = {
      id,
      type: message.type,
      from,
      to,
      epoch,
      operation,
      phase,
      sequence,
      clock: ++this.lamport,
      cause,
    };
    const packet = { envelope, payload: encode(message) };
    this.record("send", packet, message);
    this.surroundings.transmit(packet);
  }

  open(packet: Packet): Letter {
    const message = decode(packet.payload);
    this.lamport = Math.max(this.lamport, packet.envelope.clock) + 1;
    this.record("deliver", packet, message);
    return { envelope: packet.envelope, message };
  }

  recordState(state: string): void {
    const { trace, clock } = this.surroundings;
    trace?.({
      event: "state",
      time: clock.now(),
      phase: this.phase,
      clock: this.lamport,
      actor: this.address,
      state,
    });
  }

  private record(event: "send" | "deliver", { envelope, payload }: Packet, message: Message): void {
    const { trace, clock } = this.surroundings;
    if (!trace) return;
    const command = message.type === "Command" ? message.name : undefined;
    trace({
      event,
      time: clock.now(),
      ...envelope,
      clock: this.lamport,
      bytes: payload.length,
      command,
    });
  }
}
