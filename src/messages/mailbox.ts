import { remember } from "../base/arrays.js";
import { assert } from "../base/errors.js";
import type { Address, Letter, MessageType } from "./protocol.js";

export interface Wait {
  readonly from: Address;
  readonly type: MessageType;
}

/** Holds the messages of one operation until its protocol asks for them. */
export class Mailbox {
  private readonly queues = new Map<string, Letter[]>();
  private waiter?: Wait & { resolve(letter: Letter): void; reject(reason: Error): void };
  /** Why no more messages will come. */
  closedBy?: Error;

  /** What the protocol is blocked on. */
  get waitingFor(): Wait | undefined {
    return this.waiter && { from: this.waiter.from, type: this.waiter.type };
  }

  /** A message that nobody has asked for. */
  get leftover(): Letter | undefined {
    for (const queue of this.queues.values()) if (queue.length > 0) return queue[0];
    return undefined;
  }

  put(letter: Letter): void {
    const { from, type } = letter.envelope;
    const { waiter } = this;
    if (waiter?.from === from && waiter.type === type) {
      this.waiter = undefined;
      waiter.resolve(letter);
    } else {
      this.queueOf(from, type).push(letter);
    }
  }

  take(from: Address, type: MessageType): Promise<Letter> {
    assert(!this.waiter, "a protocol waits for one message at a time");
    if (this.closedBy) return Promise.reject(this.closedBy);
    const letter = this.queueOf(from, type).shift();
    if (letter) return Promise.resolve(letter);
    return new Promise((resolve, reject) => (this.waiter = { from, type, resolve, reject }));
  }

  /** Ends the protocol with `reason`, at its present or its next wait. */
  close(reason: Error): void {
    this.closedBy ??= reason;
    this.waiter?.reject(reason);
    this.waiter = undefined;
  }

  private queueOf(from: Address, type: MessageType): Letter[] {
    return remember(this.queues, `${from} ${type}`, () => []);
  }
}
