import type { Fault } from "./faults/fault.js";
import type { Address, Envelope, Phase } from "./protocol.js";

export const TRACE_VERSION = 1;

/** With `off`, lost messages are not sent again and lost hosts are not replaced. */
export type Recovery = "on" | "off" | { readonly restarts: number };

/** The first line of a trace. */
export interface TraceHeader {
  readonly format: "halofem-trace";
  readonly version: number;
  readonly run: string;
  readonly runtime: "threads" | "simulated" | "nats";
  readonly partitions: number;
  readonly threads: number;
  readonly seed: number;
  readonly faults: readonly Fault[];
  readonly recovery: Recovery;
  /** Whether invariants were checked, which adds commands. */
  readonly check: boolean;
  /** For a run of a scenario: what it takes to run it again. */
  readonly scenario?: { readonly file: string; readonly text: string; readonly overrides: object };
}

export interface Stamp {
  /** Milliseconds since the run began. A simulation's are virtual. */
  readonly time: number;
  readonly phase: Phase;
  readonly epoch: number;
  /** The Lamport clock of the actor where it happened. */
  readonly clock: number;
}

export interface MessageEvent extends Stamp, Envelope {
  readonly event: "send" | "deliver";
  readonly bytes: number;
  /** For a `Command`, its name. */
  readonly command?: string;
  /** From 2 on, for a `send` that repeats a lost message. */
  readonly attempt?: number;
}

export interface StateEvent extends Stamp {
  readonly event: "state";
  readonly actor: Address;
  readonly state: string;
}

/** An injected fault has hit a message, or a `probe` or `status` frame of the reliable link. */
export interface FaultEvent
  extends Stamp, Pick<Envelope, "from" | "to">, Partial<Pick<Envelope, "id" | "type">> {
  readonly event: "fault";
  readonly kind: Fault["kind"];
  readonly frame?: "probe" | "status";
}

export type TraceEvent = MessageEvent | StateEvent | FaultEvent;

export type TraceSink = (event: TraceEvent) => void;
