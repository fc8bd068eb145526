import { remember } from "../../base/arrays.js";
import { type Disturbances, Injector } from "../faults/injector.js";
import type { Address, Envelope, Letter, Message, Phase } from "../protocol.js";
import type { MessageEvent, Stamp, StateDetails, TraceLevel, TraceSink } from "../trace/events.js";
import { keepsPayloads, payloadOf } from "../trace/payload.js";
import type { Clock } from "./clock.js";
import { decode, encode } from "./codec.js";
import { checksumOf, type DataFrame, type Frame } from "./frame.js";
import { Link } from "./link.js";

/** What an actor is given by the place where it runs. */
export interface EndpointEnvironment {
  readonly epoch: number;
  readonly clock: Clock;
  readonly trace?: TraceSink;
  readonly traceLevel?: TraceLevel;
  /** Whether lost messages are sent again. */
  readonly retransmits: boolean;
  readonly disturbances?: Disturbances;
  /** Whether frames to and from an actor stay within this process. */
  readonly isNear?: (address: Address) => boolean;
  /** Takes the frame away, and never delivers it before returning. */
  transmit(frame: Frame): void;
}

type Mutable<T> = { -readonly [K in keyof T]: T[K] };

/** How often unacknowledged messages are asked after: rarely, until something has been lost. */
const CHASE_MS = 50;
const HURRIED_CHASE_MS = 1;
const BACK_OFF = 1.2;

/** One actor's end of the network in one epoch. It stamps envelopes, keeps its links and traces. */
export class Endpoint {
  sent = 0;
  delivered = 0;
  /** The command being worked on. */
  operation = 0;
  phase: Phase = "mesh";
  /** The id of the last message that the actor consumed. */
  cause: string | null = null;
  private lamport = 0;
  private readonly links = new Map<Address, Link>();
  private readonly awaited = new Set<Link>();
  private readonly injector?: Injector;
  private isSilenced = false;
  private hasSeenTrouble = false;
  private chaseMs = CHASE_MS;
  private cancelChase?: () => void;

  constructor(
    readonly address: Address,
    private readonly environment: EndpointEnvironment,
    private readonly onLetter: (letter: Letter) => void,
  ) {
    const { disturbances } = environment;
    this.injector = disturbances && new Injector(disturbances, environment, () => this.stamp());
  }

  /** The messages that are not known to have arrived. */
  get unacknowledged(): Envelope[] {
    return [...this.awaited].flatMap((link) => link.inFlight);
  }

  /** The sequence number of the next message from an actor. */
  nextFrom(address: Address): number {
    return this.links.get(address)?.received ?? 0;
  }

  send(to: Address, message: Message): void {
    if (this.isSilenced) return;
    const { address: from, operation, phase, cause } = this;
    const { epoch } = this.environment;
    const link = this.linkTo(to);
    const id = `${epoch}.${from === "scheduler" ? "s" : from}.${++this.sent}`;
    const envelope = {
      id,
      type: message.type,
      from,
      to,
      epoch,
      operation,
      phase,
      sequence: link.sent,
      clock: ++this.lamport,
      cause,
    };
    const payload = encode(message);
    const checksum = this.isSound(to) ? 0 : checksumOf(payload);
    this.record("send", { envelope, payload, checksum }, message);
    link.send(envelope, payload, checksum);
    this.awaited.add(link);
    if (!this.cancelChase) this.scheduleChase();
  }

  /** Frames of other epochs come from hosts that were replaced, and are dropped. */
  receive(frame: Frame): void {
    if (frame.envelope.epoch === this.environment.epoch)
      this.linkTo(frame.envelope.from).receive(frame);
  }

  /** The actor is dead, though the code that it was running may not have returned yet. */
  silence(): void {
    this.isSilenced = true;
  }

  get isTraced(): boolean {
    return this.environment.trace !== undefined;
  }

  /** Whether the trace keeps the payloads of the present phase. */
  get keepsPayloads(): boolean {
    return this.isTraced && keepsPayloads(this.environment.traceLevel, this.phase);
  }

  recordState(state: string, details?: StateDetails): void {
    const { address: actor, environment } = this;
    environment.trace?.({ event: "state", ...this.stamp(), actor, state, ...details });
  }

  stamp(): Stamp {
    const { clock, epoch } = this.environment;
    return { time: clock.now(), phase: this.phase, epoch, clock: this.lamport };
  }

  /** A trace records checksums, and faults need them. */
  private isSound(to: Address): boolean {
    return !this.isTraced && !this.injector && (this.environment.isNear?.(to) ?? false);
  }

  private linkTo(to: Address): Link {
    const { epoch, retransmits } = this.environment;
    return remember(
      this.links,
      to,
      () =>
        new Link({
          retransmits: retransmits && !this.isSound(to),
          isSound: this.isSound(to),
          route: () => ({ from: this.address, to, epoch, phase: this.phase }),
          transmit: (frame) => this.transmit(frame),
          deliver: (frame) => this.deliver(frame),
          noticeTrouble: () => this.hurry(),
        }),
    );
  }

  private transmit(frame: Frame): void {
    if (frame.kind === "data" && frame.attempt > 1)
      this.record("send", frame, undefined, frame.attempt);
    (this.injector ?? this.environment).transmit(frame);
  }

  private deliver(frame: DataFrame): void {
    const message = decode(frame.payload) as Message;
    this.delivered++;
    this.lamport = Math.max(this.lamport, frame.envelope.clock) + 1;
    if (this.hasSeenTrouble) this.speedUp();
    this.record("deliver", frame, message);
    this.onLetter({ envelope: frame.envelope, message });
  }

  private hurry(): void {
    if (this.hasSeenTrouble || !this.environment.retransmits) return;
    this.hasSeenTrouble = true;
    this.speedUp();
  }

  private speedUp(): void {
    const wasSlow = this.chaseMs > 4 * HURRIED_CHASE_MS;
    this.chaseMs = HURRIED_CHASE_MS;
    if (!wasSlow || !this.cancelChase) return;
    this.cancelChase();
    this.scheduleChase();
  }

  private scheduleChase(): void {
    this.cancelChase = this.environment.clock.after(this.chaseMs, () => {
      this.cancelChase = undefined;
      this.chaseMs = Math.min(CHASE_MS, BACK_OFF * this.chaseMs);
      for (const link of this.awaited) {
        link.chase(this.hasSeenTrouble);
        if (link.backlog === 0) this.awaited.delete(link);
      }
      if (this.awaited.size > 0) this.scheduleChase();
    });
  }

  private record(
    event: "send" | "deliver",
    { envelope, payload, checksum }: Pick<DataFrame, "envelope" | "payload" | "checksum">,
    message?: Message,
    attempt?: number,
  ): void {
    const { trace, clock } = this.environment;
    if (!trace) return;
    const record: Mutable<MessageEvent> = {
      event,
      time: clock.now(),
      ...envelope,
      clock: this.lamport,
      bytes: payload.length,
    };
    if (message?.type === "Command") record.command = message.label ?? message.name;
    if (attempt) record.attempt = attempt;
    if (event === "send") record.checksum = checksum >>> 0;
    if (event === "send" && message && this.keepsPayloads)
      record.payload = payloadOf({ ...message, type: undefined });
    trace(record);
  }
}
