import { remember } from "../base/arrays.js";
import { ProtocolError } from "../base/errors.js";
import { sha256 } from "../base/hash.js";
import type { Peers } from "../messages/peers.js";
import type { Message, MessageType } from "../messages/protocol.js";
import { decode, encode } from "../messages/transport/codec.js";
import { copyBytes } from "../messages/transport/slab.js";

// A deterministic protocol does the same again if it is given the same messages (Strom and Yemini, 1985). So
// each partition repeats its part alone, from a log, and the check sends nothing.

const hashOf = (value: unknown): string => sha256([encode({ value })]);

/** What one partition has sent and received, by type and peer. */
class Log {
  private readonly sent = new Map<string, string[]>();
  private readonly received = new Map<string, Uint8Array[]>();

  constructor(private readonly live: Peers) {}

  get recorder(): Peers {
    const { live, sent, received } = this;
    return {
      ...{ rank: live.rank, size: live.size },
      send(to, message) {
        remember(sent, `${message.type} to partition ${to}`, () => []).push(hashOf(message));
        live.send(to, message);
      },
      async receive(from, type) {
        const message = await live.receive(from, type);
        remember(received, `${type} from partition ${from}`, () => []).push(encode(message));
        return message;
      },
    };
  }

  /** Peers that answer from the log, and a function that names the first difference from it. */
  replay(): { peers: Peers; difference: () => string | undefined } {
    const { live, sent, received } = this;
    const counts = new Map<string, number>();
    let first: string | undefined;
    const next = <T>(all: Map<string, T[]>, key: string): T | undefined => {
      const count = counts.get(key) ?? 0;
      counts.set(key, count + 1);
      return all.get(key)?.[count];
    };
    const peers: Peers = {
      ...{ rank: live.rank, size: live.size },
      send(to, message) {
        const key = `${message.type} to partition ${to}`;
        const before = next(sent, key);
        if (before !== hashOf(message)) first ??= `sent ${before ? "another" : "one more"} ${key}`;
      },
      receive<T extends MessageType>(from: number, type: T): Promise<Message<T>> {
        const key = `${type} from partition ${from}`;
        const bytes = next(received, key);
        if (bytes) return Promise.resolve(decode(copyBytes(bytes)) as Message<T>);
        return Promise.reject(new Error((first ??= `waited for one more ${key}`)));
      },
    };
    const difference = (): string | undefined => {
      const [key] = [...sent].find(([each, all]) => (counts.get(each) ?? 0) < all.length) ?? [];
      return first ?? (key && `sent one less ${key}`);
    };
    return { peers, difference };
  }
}

/** Runs a protocol's code, and returns what it has made under names such as "another state". */
export type Performance = (peers: Peers) => Promise<Readonly<Record<string, unknown>>>;

/** Collective. Runs the first with the other partitions, and throws unless the others do the same alone. */
export async function rehearse(
  live: Peers,
  title: string,
  [first, ...others]: readonly Performance[],
): Promise<void> {
  const log = new Log(live);
  const hashes = Object.entries(await first(log.recorder)).map(
    ([name, value]) => [name, hashOf(value)] as const,
  );
  for (const again of others) {
    const { peers, difference } = log.replay();
    const outcome = await again(peers).then(
      (results) => hashes.find(([name, hash]) => hashOf(results[name]) !== hash)?.[0],
      (error: Error) => error,
    );
    const thrown = outcome instanceof ProtocolError ? outcome.thrown : undefined;
    const what =
      outcome instanceof Error
        ? `threw "${thrown?.message ?? outcome.message}"`
        : (difference() ?? (outcome && `left ${outcome}`));
    if (!what) continue;
    throw new ProtocolError(
      `${title} is not deterministic: run again on partition ${live.rank} from the same state and messages, it ${what}. ` +
        "Does it read a clock, Math.random or a variable of its module?",
      live.rank,
      thrown,
    ).as("NOT_DETERMINISTIC");
  }
}

/** Lets the millisecond pass, so that a protocol which reads the date is caught however fast it is. */
export function outlast(time: number): void {
  while (Date.now() === time);
}
