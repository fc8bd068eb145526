import type { Address, MessageType, Phase } from "../messages/protocol.js";
import type { TraceEvent } from "../messages/trace/events.js";
import type { Trace } from "./read.js";

export type Choice<T> = T | readonly T[];

/** Matches the events that meet every condition given. A list stands for any of its entries. */
export interface TraceFilter {
  readonly event?: Choice<TraceEvent["event"]>;
  readonly id?: Choice<string>;
  readonly type?: Choice<MessageType>;
  /** A `state` event counts as from its actor, and to nobody. */
  readonly from?: Choice<Address>;
  readonly to?: Choice<Address>;
  readonly phase?: Choice<Phase>;
  /** In milliseconds. Both ends are included. */
  readonly since?: number;
  readonly until?: number;
}

function allows<T>(choice: Choice<T> | undefined, value: T | undefined): boolean {
  return (
    choice === undefined || (Array.isArray(choice) ? choice.includes(value) : choice === value)
  );
}

function isMatch(filter: TraceFilter, event: TraceEvent): boolean {
  const { since = -Infinity, until = Infinity } = filter;
  const message = event.event === "state" ? undefined : event;
  return (
    allows(filter.event, event.event) &&
    allows(filter.phase, event.phase) &&
    allows(filter.id, message?.id) &&
    allows(filter.type, message?.type) &&
    allows(filter.from, event.event === "state" ? event.actor : event.from) &&
    allows(filter.to, message?.to) &&
    event.time >= since &&
    event.time <= until
  );
}

/** Streams the matching events, in the trace's order. */
export async function* filterTrace(trace: Trace, filter: TraceFilter): AsyncIterable<TraceEvent> {
  for await (const events of trace.batches())
    yield* events.filter((event) => isMatch(filter, event));
}
