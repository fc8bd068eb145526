// The servers of a cluster may differ in `max_payload`, and a client may be moved to another at any
// time. Each limits only what its own clients publish, so each sender cuts its packets for itself.
import { encode } from "../../messages/transport/codec.js";
import { CHUNKS_IN_FLIGHT } from "./pipe.js";
import type { Fragment } from "./protocol.js";

/** A server drops a client for which it holds more than 64 MiB. */
const MOST_IN_FLIGHT_BYTES = 2 ** 25;
export const SMALLEST_CHUNK_BYTES = 512;
export const LARGEST_CHUNK_BYTES = 2 ** 18;
/** A packet or a fragment has no more than this beside its bytes. */
const LABEL_BYTES = 256;

/** Small enough for the server's limit, and for all slots to send to one at once. */
export function chunkBytesFor(maxPayload: number, slots: number): number {
  const bytes = Math.min(
    LARGEST_CHUNK_BYTES,
    maxPayload - LABEL_BYTES,
    MOST_IN_FLIGHT_BYTES / (CHUNKS_IN_FLIGHT * slots),
  );
  return Math.max(SMALLEST_CHUNK_BYTES, 8 * Math.floor(bytes / 8));
}

/** One slot's end of the cutting. To lose a fragment is to lose its packet, which is sent again. */
export class Fragments {
  private packets = 0;
  /** By sender, the packet that is arriving. */
  private readonly arriving = new Map<
    number,
    { packet: number; whole: Uint8Array; filled: number }
  >();

  constructor(private readonly slot: number) {}

  /** The messages that carry a packet. */
  cut(whole: Uint8Array, maxPayload: number): Uint8Array[] {
    if (whole.length <= maxPayload) return [whole];
    const label = {
      kind: "fragment",
      from: this.slot,
      packet: ++this.packets,
      total: whole.length,
    } as const;
    const size = chunkBytesFor(maxPayload, 1);
    const messages: Uint8Array[] = [];
    for (let offset = 0; offset < whole.length; offset += size)
      messages.push(
        encode({
          ...label,
          offset,
          bytes: whole.subarray(offset, offset + size),
        } satisfies Fragment),
      );
    return messages;
  }

  /** Returns the packet that a fragment completes. */
  join({ from, packet, offset, total, bytes }: Fragment): Uint8Array | undefined {
    if (!(total <= LARGEST_CHUNK_BYTES + LABEL_BYTES && offset + bytes.length <= total))
      throw new Error("a fragment is malformed");
    if (offset === 0) this.arriving.set(from, { packet, whole: new Uint8Array(total), filled: 0 });
    const begun = this.arriving.get(from);
    if (begun?.packet !== packet || begun.filled !== offset) return undefined;
    begun.whole.set(bytes, offset);
    begun.filled += bytes.length;
    if (begun.filled < total) return undefined;
    this.arriving.delete(from);
    return begun.whole;
  }
}
