import { remember } from "../base/arrays.js";
import { unknownName } from "../base/suggest.js";
import { allGather, allReduce, COMBINE, scan, sparseExchange } from "../messages/collectives.js";
import type { Peers as Links } from "../messages/peers.js";
import type { Message, OwnMessageType } from "../messages/protocol.js";
import { type Channel, requireCall, type Signed } from "./channel.js";
import type { Peers, Reduction, Schemas } from "./context.js";
import type { Protocol } from "./definition.js";
import { numbersOf, requireRank } from "./numbers.js";
import { copyOfPlain, hasFields, requirePlain } from "./plain.js";

type Fields = Record<string, unknown>;

const NEUTRAL = { sum: 0, min: Infinity, max: -Infinity };

/** One type of a protocol's messages, which its schema checks at both ends. */
class Kind {
  readonly name: OwnMessageType;
  private readonly schema: Schemas[string]["~standard"];

  constructor(
    { name, schemas }: Protocol,
    private readonly type: string,
  ) {
    const schema = schemas.get(type);
    if (!schema) throw new TypeError(unknownName("message", String(type), schemas.keys()));
    [this.name, this.schema] = [`${name}.${type}`, schema["~standard"]];
  }

  /** The message as it travels. The receiver gets what the schema makes of its fields. */
  outgoing(given: Fields): Message {
    const [fields, message]: Fields[] = [{}, { type: this.name }];
    for (const key of Object.keys(given))
      if (key !== "type") message[key] = fields[key] = given[key];
    this.validated(fields);
    requirePlain(fields, this.name);
    return message as Message;
  }

  incoming(from: number, message: Fields): Fields {
    const fields: Fields = {};
    for (const key in message) if (key !== "type" && key !== "$call") fields[key] = message[key];
    return Object.assign({ type: this.type }, this.validated(fields, from));
  }

  private validated(fields: Fields, from?: number): object {
    const result = this.schema.validate(fields);
    if (result instanceof Promise)
      throw new TypeError(`the schema of ${this.name} must not be asynchronous`);
    if (!result.issues) return result.value;
    const [{ path = [], message }] = result.issues;
    const keys = path.map((step) => String(typeof step === "object" ? step.key : step));
    const what = from === undefined ? this.name : `${this.name} from partition ${from}`;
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
  const kinds = new Map<string, Kind>();
  const kindOf = (type: string): Kind =>
    kinds.get(type) ?? remember(kinds, type, () => new Kind(protocol, type));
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
      channel.send(to, kindOf(message.type).outgoing(message));
    },

    receive(from, type) {
      requireRank(from, size);
      const kind = kindOf(type);
      return channel.inOrder("receive", async (links) => {
        const message = await links.receive(from, kind.name);
        requireCall(message as Signed, from);
        return kind.incoming(from, message) as never;
      });
    },

    exchange(type, given) {
      const kind = kindOf(type);
      if (typeof given?.[Symbol.iterator] !== "function")
        throw new TypeError("exchange takes a Map from partitions to the fields of a message");
      const outgoing = new Map<number, Fields>();
      for (const [to, fields] of given) {
        requireRank(to, size);
        if (outgoing.has(to)) throw new RangeError(`exchange lists partition ${to} twice`);
        if (!hasFields(fields))
          throw new TypeError(
            `exchange needs the fields of ${kind.name} for each partition, by name`,
          );
        if ((fields.type ?? type) !== type)
          throw new TypeError(`${kind.name} cannot have a field "type"`);
        const message = kind.outgoing(fields);
        // Only what leaves at once is copied by its sending.
        outgoing.set(to, to === rank || channel.isWaiting ? copyOfPlain(message) : message);
      }
      return channel.collective(`exchange(${type})`, async (links) => {
        const arrived = await sparseExchange(links, kind.name, outgoing, (message) => message);
        return new Map(
          [...arrived].map(([from, message]) => [from, kind.incoming(from, message) as never]),
        );
      });
    },
  };
}
