import type { Message, MessageType } from "./protocol.js";

/**
 * All that a protocol knows of the other partitions. Messages of one type from one sender arrive
 * in the order sent. There is no way to receive from "anyone", so arrival order cannot matter.
 */
export interface Peers {
  /** This partition's number. */
  readonly rank: number;
  /** The number of partitions. */
  readonly size: number;
  /** Copies the message at once, and never waits. A partition may send to itself. */
  send(to: number, message: Message): void;
  receive<T extends MessageType>(from: number, type: T): Promise<Message<T>>;
}
