import { assert } from "../../base/errors.js";
import type { Envelope } from "../protocol.js";
import { checksumOf, type DataFrame, type Frame, type Route } from "./frame.js";
import { copyBytes } from "./slab.js";

/**
 * At most this many messages of a link are unacknowledged, and so at most this many wait to be
 * sorted.
 */
export const WINDOW = 256;
/** Protocols wait for each other, so a sender is never this far ahead. */
const MOST_QUEUED = 2 ** 22;
/**
 * Under heavy loss a probe, its answer and the message rarely all get through. So after this many
 * probes, the first few messages up to this size are sent again without asking.
 */
const FRUITLESS_PROBES = 4;
const MOST_UNASKED = 8;
const SMALL_BYTES = 65536;

/** What a link needs of the actor at its end. */
export interface LinkEnd<E = Envelope, R = Route> {
  route(): R;
  transmit(frame: Frame<E, R>): void;
  /** Is given each message once, in the order sent. */
  deliver(frame: DataFrame<E>): void;
  /** Is told when a frame has been lost, damaged or overtaken. */
  noticeTrouble(): void;
  /** Whether what is missing is sent again. */
  readonly retransmits: boolean;
  /** Both ends know that no frame is lost or damaged, so a payload is neither checked nor copied. */
  readonly isSound?: boolean;
}

interface Outgoing<E> {
  readonly envelope: E;
  readonly payload: Uint8Array<ArrayBuffer>;
  readonly checksum: number;
  attempts: number;
}

/** One end of a two-way link that turns unreliable frames into an ordered stream of messages. */
export class Link<E extends { readonly sequence: number } = Envelope, R = Route> {
  /** The number of messages sent so far, which is the next one's sequence number. */
  sent = 0;
  /** The number of messages delivered so far, which is the awaited one's sequence number. */
  received = 0;
  private readonly unacknowledged: Outgoing<E>[] = [];
  private receivedWhenLastTold = 0;
  private readonly early = new Map<number, DataFrame<E>>();
  /** What the oldest unacknowledged message was at the last `chase`. */
  private overdue?: Outgoing<E>;
  private probes = 0;

  constructor(
    private readonly end: LinkEnd<E, R>,
    private readonly window = WINDOW,
  ) {}

  /** The messages that are under way, or may have arrived unknown to this end. */
  get inFlight(): E[] {
    return this.unacknowledged.slice(0, this.window).map(({ envelope }) => envelope);
  }

  /** The messages that are not known to have arrived. */
  get backlog(): number {
    return this.unacknowledged.length;
  }

  send(envelope: E, payload: Uint8Array<ArrayBuffer>, checksum = checksumOf(payload)): void {
    const outgoing = { envelope, payload, checksum, attempts: 0 };
    this.sent++;
    const queued = this.unacknowledged.push(outgoing);
    assert(queued <= MOST_QUEUED, "a link's queue is bounded");
    if (queued <= this.window) this.transmit(outgoing);
  }

  receive(frame: Frame<E, R>): void {
    if (frame.kind === "data" && !this.end.isSound && checksumOf(frame.payload) !== frame.checksum)
      return this.end.noticeTrouble();
    this.acknowledge(frame.received);
    if (frame.kind === "data") return this.sort(frame);
    if (frame.kind === "probe") return this.tell(frame.sent);
    for (const sequence of frame.missing) {
      const lost = this.unacknowledged[sequence - (this.sent - this.unacknowledged.length)];
      this.end.noticeTrouble();
      if (lost && this.end.retransmits) this.transmit(lost);
    }
  }

  /**
   * Is called at intervals, and asks after a message that has waited a whole one. A peer that is
   * only busy answers late, but never wrongly, so a sound network sees no retransmission.
   */
  chase(expectsLoss: boolean): void {
    const { unacknowledged, end } = this;
    const [oldest] = unacknowledged;
    const isOverdue = oldest !== undefined && oldest === this.overdue;
    this.overdue = oldest;
    this.probes = isOverdue ? this.probes + 1 : 0;
    if (!isOverdue) return;
    if (expectsLoss && end.retransmits && this.probes > FRUITLESS_PROBES) {
      for (const outgoing of unacknowledged.slice(0, Math.min(MOST_UNASKED, this.window)))
        if (outgoing.payload.length <= SMALL_BYTES) this.transmit(outgoing);
    }
    const sent = this.sent - Math.max(0, unacknowledged.length - this.window);
    end.transmit({ kind: "probe", envelope: end.route(), received: this.received, sent });
  }

  private transmit(outgoing: Outgoing<E>): void {
    const { envelope, payload, checksum } = outgoing;
    const received = (this.receivedWhenLastTold = this.received);
    // The receiver gets a copy that it may change or keep.
    this.end.transmit({
      kind: "data",
      envelope,
      payload: this.end.isSound ? payload : copyBytes(payload),
      checksum,
      received,
      attempt: ++outgoing.attempts,
    });
  }

  private acknowledge(received: number): void {
    const { unacknowledged } = this;
    const count = received - (this.sent - unacknowledged.length);
    if (count <= 0) return;
    unacknowledged.splice(0, count);
    for (const waiting of unacknowledged.slice(this.window - count, this.window))
      this.transmit(waiting);
  }

  private sort(frame: DataFrame<E>): void {
    const { sequence } = frame.envelope;
    const isDuplicate = sequence < this.received;
    // Its sender has missed an acknowledgement.
    if (isDuplicate && frame.attempt > 1) this.tell(0);
    if (isDuplicate) return;
    if (sequence > this.received) {
      this.early.set(sequence, frame);
      assert(this.early.size < this.window, "a sender keeps within its window");
      return this.end.noticeTrouble();
    }
    for (let next: DataFrame<E> | undefined = frame; next; next = this.early.get(this.received)) {
      this.early.delete(this.received++);
      this.end.deliver(next);
    }
    if (this.received - this.receivedWhenLastTold >= this.window / 4) this.tell(0);
  }

  /** Says what has arrived, and which of the first `sent` messages have not. */
  private tell(sent: number): void {
    const missing: number[] = [];
    for (let sequence = this.received; sequence < sent; sequence++) {
      if (!this.early.has(sequence)) missing.push(sequence);
    }
    if (missing.length > 0) this.end.noticeTrouble();
    const received = (this.receivedWhenLastTold = this.received);
    this.end.transmit({ kind: "status", envelope: this.end.route(), received, missing });
  }
}
