import { SAME_COLLECTIVES } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import type { Message, MessageType } from "../messages/protocol.js";

/** A collective's messages carry its name, so that partitions which call different ones find out. */
export interface Signed {
  readonly $call?: string;
}

/** A promise that knows whether anybody waits for it. */
class Pending<T> implements Promise<T> {
  readonly [Symbol.toStringTag] = "Promise";

  isAwaited = false;

  constructor(
    private readonly promise: Promise<T>,
    readonly call: string,
  ) {}

  then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.isAwaited = true;
    return this.promise.then(onValue, onError);
  }

  catch<B = never>(onError?: ((reason: unknown) => B | PromiseLike<B>) | null): Promise<T | B> {
    return this.then(undefined, onError);
  }

  finally(onEnd?: (() => void) | null): Promise<T> {
    return this.then().finally(onEnd);
  }
}

/** Throws unless the message belongs to that collective call, or without a name to none. */
export function requireCall({ $call }: Signed, from: number, call?: string): void {
  if ($call === call) return;
  throw new Error(
    `it is in ${call ?? "receive"}, and partition ${from} ${$call ? `in ${$call}` : "is not"}; ${SAME_COLLECTIVES}`,
  );
}

/** Peers whose messages belong to one collective call. */
class SignedPeers implements Peers {
  readonly rank: number;
  readonly size: number;

  constructor(
    private readonly unsigned: Peers,
    private readonly call: string,
  ) {
    ({ rank: this.rank, size: this.size } = unsigned);
  }

  /** The message must be a new object. */
  send(to: number, message: Message): void {
    this.unsigned.send(to, Object.assign(message, { $call: this.call }));
  }

  async receive<T extends MessageType>(from: number, type: T): Promise<Message<T>> {
    const message = await this.unsigned.receive(from, type);
    requireCall(message as Signed, from, this.call);
    return message;
  }
}

const never = (): Promise<never> => new Promise(() => undefined);

type Work<T> = (peers: Peers, live: Peers) => Promise<T>;

/**
 * The way from a protocol's code to the other partitions. It is open only while that code is called.
 *
 * A call that fails ends the command, and leaves the code waiting for good. A rejection could be caught and
 * hidden, or be left unhandled by a function that nobody awaits, which would end the thread.
 */
export class Channel {
  private peers?: Peers;
  /** Of the command, even while `peers` only rehearse. */
  private live?: Peers;
  private fail?: (error: unknown) => void;
  /** Resolves when all calls so far have ended. */
  private tail?: Promise<unknown>;
  /** Functions of the failed code may run on for a moment, with nobody to catch what they throw. */
  private hasFailed = false;
  private unfinished = 0;
  private latest?: Pending<unknown>;
  /** The calls that nobody awaited before the next was made. */
  private early: Pending<unknown>[] = [];

  /** Whether a call that is made now has to wait for earlier ones. */
  get isWaiting(): boolean {
    return this.tail !== undefined;
  }

  send(to: number, message: Message): void {
    if (!this.hasFailed) this.requireOpen().send(to, message);
  }

  /** Runs a protocol's code. `live` builds the caches that a rehearsal must find, and leave out. */
  async open<T>(peers: Peers, live: Peers, work: () => T | Promise<T>): Promise<T> {
    [this.peers, this.live] = [peers, live];
    try {
      const result = await new Promise<T>((resolve, reject) => {
        this.fail = reject;
        Promise.resolve(work()).then(resolve, reject);
      });
      const { latest, unfinished } = this;
      const forgotten = [...this.early, latest].find((pending) => pending?.isAwaited === false);
      if (!forgotten && unfinished === 0) return result;
      const { call } = (forgotten ?? latest) as Pending<unknown>;
      throw new Error(`it has returned without waiting for ${call}; is an "await" missing?`);
    } catch (error) {
      this.hasFailed = true;
      throw error;
    } finally {
      this.peers = this.live = this.latest = undefined;
      this.early = [];
    }
  }

  /** Later, the memory behind a mesh or a Function may hold something else. */
  requireOpen(): Peers {
    if (this.peers) return this.peers;
    throw new Error("what a command or a role is given is of no use after its end");
  }

  /**
   * Runs `work` once the calls before it have ended. So a protocol that waits for several things at once
   * still sees them in one order.
   */
  inOrder<T>(call: string, work: Work<T>): Promise<T> {
    if (this.hasFailed) return never();
    const [peers, live] = [this.requireOpen(), this.live as Peers];
    const { tail, latest } = this;
    const result = (tail ? tail.then(() => work(peers, live)) : work(peers, live)).then(
      this.end,
      this.stop,
    );
    this.unfinished++;
    this.tail = result;
    if (latest?.isAwaited === false) this.early.push(latest);
    return (this.latest = new Pending(result, call));
  }

  /** The same for a collective. `call` must be the same on all partitions. */
  collective<T>(call: string, work: Work<T>): Promise<T> {
    return this.inOrder(call, (peers, live) => work(new SignedPeers(peers, call), live));
  }

  private readonly end = <T>(value: T): T | Promise<never> => {
    if (--this.unfinished === 0) this.tail = undefined;
    return this.peers ? value : never();
  };

  private readonly stop = (error: unknown): Promise<never> => {
    this.fail?.(error);
    return never();
  };
}
