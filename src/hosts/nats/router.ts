import { remember } from "../../base/arrays.js";
import { decode, encode } from "../../messages/transport/codec.js";
import { Fragments } from "./fragments.js";
import { Pipe } from "./pipe.js";
import { type Order, type Packet, type Report, type Slot, SUBJECTS } from "./protocol.js";
import { checked } from "./shapes.js";

const CHASE_MS = 50;

/** The way to the server. */
export interface Line {
  readonly maxPayload: number;
  publish(subject: string, bytes: Uint8Array): void;
  /** Returns a function that ends the subscription. */
  listen(subject: string, onMessage: (bytes: Uint8Array) => void): () => void;
}

export interface Listener {
  /** Is told of every packet. */
  heardFrom?(slot: number): void;
  /** `note` has not been checked. */
  receive(from: number, note: unknown): void;
  /** Is told of what could not be read, or made `receive` throw. */
  refuse(reason: string): void;
}

/** One slot's pipes to the other slots of its run. */
export class Router {
  private readonly pipes = new Map<number, Pipe>();
  private readonly gone = new Set<number>();
  private readonly unsubscribe: () => void;
  private readonly timer = setInterval(
    () => this.pipes.forEach((pipe) => pipe.chase()),
    CHASE_MS,
  ).unref();
  private readonly fragments: Fragments;
  private isClosed = false;

  constructor(
    private readonly connection: Line,
    private readonly own: Slot & { readonly chunkBytes: number },
    private readonly listener: Listener,
  ) {
    this.fragments = new Fragments(own.slot);
    this.unsubscribe = connection.listen(SUBJECTS.slot(own.run, own.slot), (bytes) => {
      try {
        const packet = this.packetIn(bytes);
        if (!packet) return;
        const { from } = packet.envelope;
        listener.heardFrom?.(from);
        this.pipeTo(from)?.receive(packet);
      } catch (error) {
        listener.refuse((error as Error).message);
      }
    });
  }

  send(to: number, note: Order | Report): void {
    this.pipeTo(to)?.send(encode(note));
  }

  backlogTo(slot: number): number {
    return this.pipes.get(slot)?.backlog ?? 0;
  }

  /** Whether a large note has got further since this was last asked, on one pipe or on any. */
  isTransferring(slot?: number): boolean {
    if (slot !== undefined) return this.pipes.get(slot)?.isTransferring() ?? false;
    return [...this.pipes.values()].filter((pipe) => pipe.isTransferring()).length > 0;
  }

  /** For good. */
  disconnect(slot: number): void {
    this.gone.add(slot);
    this.pipes.delete(slot);
  }

  close(): void {
    this.isClosed = true;
    clearInterval(this.timer);
    this.unsubscribe();
    this.pipes.clear();
  }

  private packetIn(bytes: Uint8Array): Packet | undefined {
    const arrival = checked("arrival", decode(new Uint8Array(bytes)));
    if (arrival.kind !== "fragment") return arrival;
    const whole = this.fragments.join(arrival);
    return whole && checked("packet", decode(new Uint8Array(whole)));
  }

  private pipeTo(slot: number): Pipe | undefined {
    if (this.isClosed || this.gone.has(slot) || !Number.isInteger(slot)) return undefined;
    const { connection, own, listener } = this;
    const subject = SUBJECTS.slot(own.run, slot);
    return remember(
      this.pipes,
      slot,
      () =>
        new Pipe({
          ...own,
          publish: (packet) => {
            for (const bytes of this.fragments.cut(encode(packet), connection.maxPayload))
              connection.publish(subject, bytes);
          },
          deliver: (note) => listener.receive(slot, decode(note)),
        }),
    );
  }
}
