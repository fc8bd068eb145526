// A queue with one writer and one reader, and no lock (Lamport, 1983).
import { type MessageType, PHASES } from "../../messages/protocol.js";
import type { DataFrame } from "../../messages/transport/frame.js";
import { copyBytes } from "../../messages/transport/slab.js";

/** The positions of the reader and the writer, each in a cache line of its own. */
const [READ, WRITTEN] = [0, 16];
export const RING_HEAD_BYTES = 128;
/** A record is these numbers, the envelope's three texts, and the payload. */
const [SIZE, TICKET, PAYLOAD_BYTES, CHECKSUM, RECEIVED, ATTEMPT] = [0, 1, 2, 3, 4, 5];
const [FROM, TO, EPOCH, OPERATION, PHASE, SEQUENCE, CLOCK] = [6, 7, 8, 9, 10, 11, 12];
const [ID_END, CAUSE_END, TYPE_END] = [13, 14, 15];
const NUMBERS_BYTES = 8 * 16;
/** In the place of a record's size: the next record lies at the start. */
const WRAPS = -1;

const aligned = (bytes: number): number => (bytes + 7) & ~7;

/** Frames between partitions, on their way from one thread to another. Each is copied in and out. */
export class Ring {
  private readonly positions: Int32Array;
  private readonly numbers: Float64Array;
  private readonly bytes: Uint8Array;
  private readonly text: Buffer;

  /** `capacity` is a power of two. */
  constructor(
    buffer: SharedArrayBuffer,
    offset: number,
    private readonly capacity: number,
  ) {
    const start = offset + RING_HEAD_BYTES;
    this.positions = new Int32Array(buffer, offset, RING_HEAD_BYTES / 4);
    this.numbers = new Float64Array(buffer, start, capacity / 8);
    this.bytes = new Uint8Array(buffer, start, capacity);
    this.text = Buffer.from(buffer, start, capacity);
  }

  /** Returns false if there is no room. A reader takes the frame only when it shows its `ticket`. */
  write(frame: DataFrame, ticket: number): boolean {
    const { positions, numbers, bytes, capacity } = this;
    const { envelope, payload } = frame;
    if (payload.length > capacity / 4) return false;
    // None of these has a character beyond ASCII.
    const text = envelope.id + (envelope.cause ?? "") + envelope.type;
    const size = NUMBERS_BYTES + aligned(text.length) + aligned(payload.length);
    const written = positions[WRITTEN];
    let at = written & (capacity - 1);
    const skipped = at + size > capacity ? capacity - at : 0;
    const used = (written - Atomics.load(positions, READ)) | 0;
    if (used + skipped + size > capacity) return false;
    if (skipped > 0) {
      numbers[at >> 3] = WRAPS;
      at = 0;
    }
    const k = at >> 3;
    numbers[k + SIZE] = size;
    numbers[k + TICKET] = ticket;
    numbers[k + PAYLOAD_BYTES] = payload.length;
    numbers[k + CHECKSUM] = frame.checksum;
    numbers[k + RECEIVED] = frame.received;
    numbers[k + ATTEMPT] = frame.attempt;
    numbers[k + FROM] = envelope.from as number;
    numbers[k + TO] = envelope.to as number;
    numbers[k + EPOCH] = envelope.epoch;
    numbers[k + OPERATION] = envelope.operation;
    numbers[k + PHASE] = PHASES.indexOf(envelope.phase);
    numbers[k + SEQUENCE] = envelope.sequence;
    numbers[k + CLOCK] = envelope.clock;
    numbers[k + ID_END] = envelope.id.length;
    numbers[k + CAUSE_END] = text.length - envelope.type.length;
    numbers[k + TYPE_END] = text.length;
    at += NUMBERS_BYTES;
    for (let i = 0; i < text.length; i++) bytes[at + i] = text.charCodeAt(i);
    bytes.set(payload, at + aligned(text.length));
    Atomics.store(positions, WRITTEN, written + skipped + size);
    return true;
  }

  /** The next frame, if there is one and it has this ticket. */
  read(ticket: number): DataFrame | undefined {
    const { positions, numbers, capacity } = this;
    const read = positions[READ];
    if (read === Atomics.load(positions, WRITTEN)) return undefined;
    const at = read & (capacity - 1);
    const skipped = numbers[at >> 3] === WRAPS ? capacity - at : 0;
    const k = skipped > 0 ? 0 : at >> 3;
    if (numbers[k + TICKET] !== ticket) return undefined;
    const frame = this.frameAt(k);
    Atomics.store(positions, READ, read + skipped + numbers[k + SIZE]);
    return frame;
  }

  private frameAt(k: number): DataFrame {
    // V8 keeps a rounded number as an integer, as the sender's was.
    const number = (field: number): number => Math.round(this.numbers[k + field]);
    const start = 8 * k + NUMBERS_BYTES;
    const text = this.text.toString("latin1", start, start + number(TYPE_END));
    const payload = start + aligned(text.length);
    return {
      kind: "data",
      envelope: {
        id: text.slice(0, number(ID_END)),
        type: text.slice(number(CAUSE_END)) as MessageType,
        from: number(FROM),
        to: number(TO),
        epoch: number(EPOCH),
        operation: number(OPERATION),
        phase: PHASES[number(PHASE)],
        sequence: number(SEQUENCE),
        clock: number(CLOCK),
        cause: text.slice(number(ID_END), number(CAUSE_END)) || null,
      },
      payload: copyBytes(this.bytes.subarray(payload, payload + number(PAYLOAD_BYTES))),
      checksum: number(CHECKSUM),
      received: number(RECEIVED),
      attempt: number(ATTEMPT),
    };
  }
}
