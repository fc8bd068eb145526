import type { Peers } from "../../messages/peers.js";
import type { Message } from "../../messages/protocol.js";

/** The key of a sender's last message. */
export const END = -1;

/**
 * Receives messages by sender and key. A child sends as soon as it is done, which need not be the
 * order in which the parents ask.
 */
export class Inbox<T extends "FrontUpdate" | "FrontVector"> {
  private readonly early = new Map<string, Message<T>>();
  private readonly ended = new Set<number>();

  constructor(
    private readonly peers: Peers,
    private readonly type: T,
  ) {}

  /** Nothing, if the sender has ended without it. Those of one key are taken as they are sent. */
  async take(from: number, key: number): Promise<Message<T> | undefined> {
    const kept = this.early.get(`${from} ${key}`);
    if (kept) this.early.delete(`${from} ${key}`);
    while (!kept && !this.ended.has(from)) {
      const message = await this.peers.receive(from, this.type);
      const arrived = (message as { key: number }).key;
      if (arrived === END) this.ended.add(from);
      else if (arrived === key) return message;
      else this.early.set(`${from} ${arrived}`, message);
    }
    return kept;
  }
}
