import * as z from "zod";
import { keys, validate } from "../base/validate.js";
import { MESSAGE_FILTER_KEYS } from "../hosts/schemas.js";
import { matches, type MessageFilter } from "../messages/faults/fault.js";
import type { Envelope, Letter, Message, MessageType } from "../messages/protocol.js";
import type { FaultEvent } from "../messages/trace/events.js";
import { payloadOf } from "../messages/trace/payload.js";
import { decode, encode } from "../messages/transport/codec.js";
import { checksumOf, type DataFrame, type Frame } from "../messages/transport/frame.js";
import type { Signed } from "../protocol/channel.js";
import type { TypedName } from "../protocol/definition.js";

/** Picks messages by their envelope and, with `when`, by their content. */
export interface Filter<T extends MessageType = MessageType> extends MessageFilter<T> {
  readonly when?: (message: Message<T>, envelope: Envelope) => boolean;
}

/** The same for a protocol's message, whose entry in the protocol's `types` gives its fields their types. */
export interface OwnFilter<Fields> extends MessageFilter {
  readonly type: TypedName<Fields>;
  readonly when?: (message: Fields, envelope: Envelope) => boolean;
}

/** Something that a test does to matching messages. */
export interface Rule {
  /** How often it has struck so far. Each time is a `fault` event in the trace. */
  readonly hits: number;
}

/** Messages that a test keeps from their receivers. */
export interface Held<T extends MessageType> extends Rule {
  /** Each message once, however often its sender has tried again. */
  readonly letters: readonly Letter<T>[];
  /** Lets them go, and holds no more. */
  release(): void;
}

export interface OwnHeld<Fields> extends Omit<Held<never>, "letters"> {
  readonly letters: readonly { readonly envelope: Envelope; readonly message: Fields }[];
}

/** A misspelt filter would match nothing or everything, and let a test pass in vain. */
export function checkFilter(filter: MessageFilter, more: z.ZodRawShape = {}): void {
  validate(keys({ ...MESSAGE_FILTER_KEYS, ...more }), filter, "the filter");
}

/** What a trace says of a hit, beside the message that it struck. */
export type Hit = Pick<FaultEvent, "kind" | "rule" | "altered">;

/** The fault that each rule resembles. */
const KINDS = { hold: "delay", drop: "drop", alter: "corrupt", crash: "crash" } as const;

type Forward = (frame: DataFrame) => void;

interface Match<T extends MessageType> {
  readonly frame: DataFrame;
  readonly letter: Letter<T>;
  readonly forward: Forward;
  /** Counts and records a hit. */
  readonly strike: (altered?: Hit["altered"]) => void;
}

interface Entry {
  readonly title: string;
  readonly rule: Rule;
  readonly apply: (frame: DataFrame, forward: Forward) => void;
}

/**
 * What a test does to the frames on a simulated network. Rules apply in the order in which they
 * were added.
 */
export class Rules {
  private readonly entries: Entry[] = [];
  /** What a test's callback threw. It must not pass through the actor that was sending. */
  failure?: { readonly error: unknown };

  constructor(private readonly onHit: (envelope: Envelope, hit: Hit) => void) {}

  /** Those that have not struck, as a test would write them. */
  get idle(): string[] {
    return this.entries.filter(({ rule }) => rule.hits === 0).map(({ title }) => title);
  }

  apply(frame: Frame, forward: (frame: Frame) => void): void {
    // A damaged payload cannot be read, and its receiver will refuse it anyway.
    if (frame.kind !== "data" || checksumOf(frame.payload) !== frame.checksum)
      return forward(frame);
    this.entries.reduceRight<Forward>(
      (next, { apply }) =>
        (passed) =>
          apply(passed, next),
      forward,
    )(frame);
  }

  hold<T extends MessageType>(filter: Filter<T>): Held<T> {
    const letters: Letter<T>[] = [];
    let waiting: Map<string, () => void> | undefined = new Map();
    const rule = this.add("hold", filter, ({ frame, letter, forward, strike }) => {
      if (!waiting) return forward(frame);
      if (waiting.has(letter.envelope.id)) return;
      strike();
      letters.push(letter);
      waiting.set(letter.envelope.id, () => forward(frame));
    });
    return Object.assign(rule, {
      letters,
      release() {
        const releases = [...(waiting?.values() ?? [])];
        waiting = undefined;
        for (const release of releases) release();
      },
    });
  }

  /** Loses the first `times` transmissions, and calls `instead` for each. */
  lose<T extends MessageType>(
    name: "drop" | "crash",
    filter: Filter<T>,
    times: number,
    instead?: (envelope: Envelope) => void,
  ): Rule {
    return this.add(name, filter, ({ frame, forward, strike }) => {
      if (times-- <= 0) return forward(frame);
      strike();
      instead?.(frame.envelope);
    });
  }

  alter<T extends MessageType>(
    filter: Filter<T>,
    times: number,
    change: (message: Message<T>) => Message<T> | void,
  ): Rule {
    const altered = new Set<string>();
    return this.add(
      "alter",
      filter,
      ({ frame, letter: { envelope, message }, forward, strike }) => {
        const isNew = !altered.has(envelope.id);
        if (isNew && altered.size >= times) return forward(frame);
        altered.add(envelope.id);
        // A protocol's messages have more than the fields that a test knows of.
        const { type, $call } = message as Message & Signed;
        const changed = Object.assign({ type }, change(message) ?? message, { $call }) as Message;
        const payload = encode(changed);
        const checksum = checksumOf(payload);
        if (isNew)
          strike({
            bytes: payload.length,
            checksum: checksum >>> 0,
            payload: payloadOf({ ...changed, type: undefined }),
          });
        forward({ ...frame, payload, checksum });
      },
    );
  }

  private add<T extends MessageType>(
    name: keyof typeof KINDS,
    given: Filter<T>,
    act: (match: Match<T>) => void,
  ): Rule {
    checkFilter(given, { when: z.function().optional() });
    const [{ when, ...filter }, rule] = [given, { hits: 0 }];
    const apply: Entry["apply"] = (frame, forward) => {
      const { envelope } = frame;
      if (!matches(filter, envelope)) return forward(frame);
      const message = decode(frame.payload.slice()) as Message<T>;
      const strike: Match<T>["strike"] = (altered) => {
        rule.hits++;
        this.onHit(envelope, { kind: KINDS[name], rule: name, ...(altered && { altered }) });
      };
      try {
        if (when?.(message, envelope) ?? true)
          act({ frame, letter: { envelope, message }, forward, strike });
        else forward(frame);
      } catch (error) {
        this.failure ??= { error };
      }
    };
    this.entries.push({ title: `${name}(${JSON.stringify(filter)})`, rule, apply });
    return rule;
  }
}
