import { remember } from "../base/arrays.js";
import { assert } from "../base/errors.js";
import type { Address, Letter, MessageType } from "./protocol.js";

export interface Wait {
  readonly from: Address;
  readonly type: MessageType;
}

/** The messages of one type from one sender, or else whoever waits for the next. */
interface Slot extends Wait {
  readonly letters: Letter[];
  waiter?: { resolve(letter: Letter): void; reject(reason: Error): void };
}

/** Ends a protocol because another partition has failed. */
export class Aborted extends Error {}

const noSlots = (): Slot[] => [];

/** Holds the messages of one command until its protocol asks for them. */
export class Mailbox {
  /** Why no more messages will come. */
  closedBy?: Error;
  /** Is told of that. */
  onClose?: (reason: Error) => void;
  private readonly bySender = new Map<Address, Slot[]>();
  private waiters = 0;

  /** What the protocol is blocked on. */
  get waits(): Wait[] {
    return this.slots.flatMap(({ from, type, waiter }) => (waiter ? { from, type } : []));
  }

  get isAwaited(): boolean {
    return this.waiters > 0;
  }

  /** The messages that nobody has asked for, the first of each type from each sender. */
  get unread(): Wait[] {
    return this.slots.flatMap(({ from, type, letters }) =>
      letters.length > 0 ? { from, type } : [],
    );
  }

  has({ from, type }: Wait): boolean {
    return this.slotOf(from, type).letters.length > 0;
  }

  put(letter: Letter): void {
    const slot = this.slotOf(letter.envelope.from, letter.envelope.type);
    if (!slot.waiter) return void slot.letters.push(letter);
    slot.waiter.resolve(letter);
    slot.waiter = undefined;
    this.waiters--;
  }

  take(from: Address, type: MessageType): Promise<Letter> {
    if (this.closedBy) return Promise.reject(this.closedBy);
    const slot = this.slotOf(from, type);
    const letter = slot.letters.shift();
    if (letter) return Promise.resolve(letter);
    assert(!slot.waiter, "a protocol waits for a message once");
    this.waiters++;
    return new Promise((resolve, reject) => (slot.waiter = { resolve, reject }));
  }

  /** Ends the protocol with `reason`, at its present or its next wait. */
  close(reason: Error): void {
    this.closedBy ??= reason;
    for (const slot of this.slots) {
      slot.waiter?.reject(reason);
      slot.waiter = undefined;
    }
    this.waiters = 0;
    this.onClose?.(reason);
  }

  private get slots(): Slot[] {
    return [...this.bySender.values()].flat();
  }

  private slotOf(from: Address, type: MessageType): Slot {
    const slots = remember(this.bySender, from, noSlots);
    for (const slot of slots) if (slot.type === type) return slot;
    const slot = { from, type, letters: [], waiter: undefined };
    slots.push(slot);
    return slot;
  }
}
