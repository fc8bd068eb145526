import type { Address, Envelope, MessageType, Phase } from "../protocol.js";

/** Matches the messages that have every field given. */
export interface MessageFilter<T extends MessageType = MessageType> {
  readonly type?: T;
  readonly from?: Address;
  readonly to?: Address;
  readonly phase?: Phase;
}

export function matches(
  filter: MessageFilter,
  envelope: Pick<Envelope, "from" | "to" | "phase"> & { type?: MessageType },
): boolean {
  const {
    type = envelope.type,
    from = envelope.from,
    to = envelope.to,
    phase = envelope.phase,
  } = filter;
  return (
    type === envelope.type &&
    from === envelope.from &&
    to === envelope.to &&
    phase === envelope.phase
  );
}

/** Hits a share of the matching frames, retransmissions included. */
export type MessageFault = MessageFilter & { readonly rate: number } & (
    | { readonly kind: "drop" | "duplicate" | "reorder" | "corrupt" }
    | { readonly kind: "delay"; readonly ms: number }
  );

/** Hits a partition's host once, at the partition's `after`-th send in `phase`. */
export type HostFault = {
  readonly partition: number;
  /** Default: any. */
  readonly phase?: Phase;
  /** Default: 1. */
  readonly after?: number;
} & ({ readonly kind: "crash" } | { readonly kind: "stall"; readonly ms: number });

/** Takes a link down from its first frame in `phase`, for `ms` or for good. */
export interface CutFault {
  readonly kind: "cut";
  readonly between: readonly [Address, Address];
  readonly phase?: Phase;
  readonly ms?: number;
  /** Only from the first to the second. */
  readonly oneWay?: boolean;
}

export type Fault = MessageFault | HostFault | CutFault;

/** A fault as it is written in a scenario or after `--fault`. */
export function describeFault(fault: Fault): string {
  const fields = Object.entries(fault).filter(([, value]) => value !== undefined);
  const written = (value: unknown): string =>
    Array.isArray(value) ? `[${value.join(", ")}]` : String(value);
  return `{${fields.map(([key, value]) => `${key}: ${written(value)}`).join(", ")}}`;
}
