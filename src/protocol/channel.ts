import type { Peers } from "../messages/peers.js";
import type { Message, MessageType } from "../messages/protocol.js";

/** A collective's messages carry its name, so that partitions which call different ones find out. */
export interface Signed {
  readonly $call?: string;
}

/** A promise that knows whether anybody waits for it. */
class Pending<T> implements Promise<T> {
  readonly [Symbol.toStringTag] = "Promise";

  constructor(
    private readonly promise: Promise<T>,
    readonly call: string,
    private readonly unawaited: Set<Pending<unknown>>,
  ) {
    unawaited.add(this);
  }

  then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.unawaited.delete(this);
    return this.promise.then(onValue, onError);
  }

  catch<B = never>(onError?: ((reason: unknown) => B | PromiseLike<B>) | null): Promise<T | B> {
    return this.then(undefined, onError);
  }

  finally(onEnd?: (() => void) | null): Promise<T> {
    return this.then().finally(onEnd);
  }
}

function mismatch(from: number, own = "receive", theirs?: string): Error {
  return new Error(
    `it is in ${own}, and partition ${from} ${theirs ? `in ${theirs}` : "is not"}; ` +
      "all partitions must make the same collective calls in the same order",
  );
}

/** Peers whose messages belong to one collective call, or without a name to none. */
export class SignedPeers implements Peers {
  readonly rank: number;
  readonly size: number;

  constructor(
    private readonly unsigned: Peers,
    private readonly call?: string,
  ) {
    ({ rank: this.rank, size: this.size } = unsigned);
  }

  /** The message must be a new object. */
  send(to: number, message: Message): void {
    this.unsigned.send(to, Object.assign(message, { $call: this.call }));
  }

  async receive<T extends MessageType>(from: number, type: T): Promise<Message<T>> {
    const message = await this.unsigned.receive(from, type);
    const { $call } = message as Signed;
    if ($call !== this.call) throw mismatch(from, this.call, $call);
    return message;
  }
}

/** The way from a protocol's code to the other partitions. It is open only while that code is called. */
export class Channel {
  private peers?: Peers;
  /** Of the command, even while `peers` only rehearse. */
  private live?: Peers;
  /** Settles when all calls so far have ended. */
  private tail?: Promise<void>;
  private readonly unfinished: string[] = [];
  private readonly unawaited = new Set<Pending<unknown>>();

  /** Runs a protocol's code. `live` builds the caches that a rehearsal must find, and leave out. */
  async open<T>(peers: Peers, live: Peers, work: () => T | Promise<T>): Promise<T> {
    [this.peers, this.live] = [peers, live];
    try {
      const result = await work();
      const [forgotten] = this.unawaited;
      const call = forgotten?.call ?? this.unfinished[0];
      if (call === undefined) return result;
      throw new Error(`it has returned without waiting for ${call}; is an "await" missing?`);
    } finally {
      this.peers = this.live = undefined;
    }
  }

  /** Whether a call that is made now has to wait for earlier ones. */
  get isWaiting(): boolean {
    return this.tail !== undefined;
  }

  /** For what never waits. */
  get direct(): Peers {
    this.requireOpen();
    return this.peers as Peers;
  }

  /** Later, the memory behind a mesh or a Function may hold something else. */
  requireOpen(): void {
    if (!this.peers)
      throw new Error("what a command or a role is given is of no use after its end");
  }

  /**
   * Runs `work` once the calls before it have ended. So a protocol that waits for several things at once
   * still sees them in one order.
   */
  inOrder<T>(call: string, work: (peers: Peers, live: Peers) => Promise<T>): Promise<T> {
    const [peers, live, { tail, unfinished }] = [this.direct, this.live as Peers, this];
    const result = tail ? tail.then(() => work(peers, live)) : work(peers, live);
    const end = (): void => {
      unfinished.shift();
      if (unfinished.length === 0) this.tail = undefined;
    };
    unfinished.push(call);
    this.tail = result.then(end, end);
    return new Pending(result, call, this.unawaited);
  }

  /** The same for a collective. `call` must be the same on all partitions. */
  collective<T>(call: string, work: (peers: Peers, live: Peers) => Promise<T>): Promise<T> {
    return this.inOrder(call, (peers, live) => work(new SignedPeers(peers, call), live));
  }
}
