import { unknownName } from "../base/suggest.js";
import { allGather, allReduce, COMBINE, scan, sparseExchange } from "../messages/collectives.js";
import type { Peers as Links } from "../messages/peers.js";
import type { OwnMessageType } from "../messages/protocol.js";
import { type Channel, SignedPeers } from "./channel.js";
import type { Peers, Reduction } from "./context.js";
import type { Protocol } from "./definition.js";
import { numbersOf, requireRank } from "./numbers.js";
import { copyOfPlain, requirePlain, withOwnBuffers } from "./plain.js";

type Fields = Record<string, unknown>;

const NEUTRAL = { sum: 0, min: Infinity, max: -Infinity };

/** The messages of one protocol, checked by its schemas at both ends. */
class Messages {
  constructor(private readonly protocol: Protocol) {}

  fullName(type: string): OwnMessageType {
    const { name, schemas } = this.protocol;
    if (schemas.has(type)) return `${name}.${type}`;
    throw new TypeError(unknownName("message", String(type), schemas.keys()));
  }

  /** Checks the fields, and returns them as they are. The receiver gets what the schema makes of them. */
  outgoing(type: string, fields: Fields): Fields {
    const name = this.fullName(type);
    if (
      typeof fields !== "object" ||
      !fields ||
      ArrayBuffer.isView(fields) ||
      Array.isArray(fields)
    )
      throw new TypeError(`${name} must be a map of fields`);
    if ("type" in fields) throw new TypeError(`${name} cannot have a field "type"`);
    this.validated(type, fields, name);
    requirePlain(fields, name);
    return fields;
  }

  incoming(type: string, from: number, message: Fields): Fields {
    delete message.type;
    delete message.$call;
    const what = `${this.fullName(type)} from partition ${from}`;
    return { type, ...this.validated(type, withOwnBuffers(message), what) };
  }

  private validated(type: string, fields: Fields, what: string): object {
    const result = this.protocol.schemas.get(type)?.["~standard"].validate(fields);
    if (!result || result instanceof Promise)
      throw new TypeError(`the schema of ${this.fullName(type)} must not be asynchronous`);
    if (!result.issues) return result.value;
    const [{ path = [], message }] = result.issues;
    const keys = path.map((step) => String(typeof step === "object" ? step.key : step));
    const place = keys.length > 0 ? ` at "${keys.join(".")}"` : "";
    throw new TypeError(`${what} does not fit its schema${place}: ${message}`);
  }
}

async function scanNumbers(
  links: Links,
  operation: Reduction,
  own: Float64Array,
): Promise<Float64Array> {
  const before = await scan(links, own, {
    combine: (earlier, later) => earlier.map((value, i) => COMBINE[operation](value, later[i])),
    send: (to, values) => links.send(to, { type: "Reduce", values }),
    receive: async (from) => (await links.receive(from, "Reduce")).values,
  });
  return before ?? own.fill(NEUTRAL[operation]);
}

/** What a protocol's code gets as `peers`. */
export function peersOf(channel: Channel, protocol: Protocol, { rank, size }: Links): Peers {
  const messages = new Messages(protocol);
  const combining =
    (name: string, run: typeof scanNumbers) =>
    (operation: Reduction, given: number | ArrayLike<number>): Promise<number | Float64Array> => {
      if (!Object.hasOwn(COMBINE, operation))
        throw new TypeError(unknownName("reduction", String(operation), Object.keys(COMBINE)));
      const isOne = typeof given === "number";
      const own = numbersOf(isOne ? [given] : given, `what ${name} combines`);
      return channel.collective(`${name}(${operation}, ${own.length})`, async (links) => {
        const values = await run(links, operation, own);
        return isOne ? values[0] : values.slice();
      });
    };
  return {
    rank,
    size,
    allReduce: combining("allReduce", allReduce) as Peers["allReduce"],
    exclusiveScan: combining("exclusiveScan", scanNumbers) as Peers["exclusiveScan"],

    allGather(given) {
      const own = numbersOf(typeof given === "number" ? [given] : given, "what allGather gathers");
      return channel.collective("allGather", async (links) =>
        (await allGather(links, "Reduce", own)).slice(),
      );
    },

    send(to, message) {
      requireRank(to, size);
      if (typeof message?.type !== "string")
        throw new TypeError('send takes a partition and a message, such as { type: "Token" }');
      const { type, ...fields } = message;
      channel.direct.send(to, {
        type: messages.fullName(type),
        ...messages.outgoing(type, fields),
      });
    },

    receive(from, type) {
      requireRank(from, size);
      const name = messages.fullName(type);
      return channel.inOrder(`receive(${from}, ${type})`, async (links) => {
        const message = await new SignedPeers(links).receive(from, name);
        return messages.incoming(type, from, message) as never;
      });
    },

    exchange(type, given) {
      const name = messages.fullName(type);
      if (typeof given?.[Symbol.iterator] !== "function")
        throw new TypeError("exchange takes a Map from partitions to the fields of a message");
      const outgoing = new Map<number, Fields>();
      for (const [to, fields] of given) {
        requireRank(to, size);
        if (outgoing.has(to)) throw new RangeError(`exchange lists partition ${to} twice`);
        const checked = messages.outgoing(type, fields as Fields);
        // Only what leaves at once is copied by its sending.
        outgoing.set(to, to === rank || channel.isWaiting ? copyOfPlain(checked) : checked);
      }
      return channel.collective(`exchange(${type})`, async (links) => {
        const arrived = await sparseExchange(links, name, outgoing, (fields) => fields);
        return new Map(
          [...arrived].map(([from, message]) => [
            from,
            messages.incoming(type, from, message) as never,
          ]),
        );
      });
    },
  };
}
