import type { Address, Envelope, Phase } from "./protocol.js";

export const TRACE_VERSION = 1;

/** The first line of a trace. */
export interface TraceHeader {
  readonly format: "halofem-trace";
  readonly version: number;
  readonly run: string;
  readonly runtime: "threads" | "simulated";
  readonly partitions: number;
  readonly threads: number;
  readonly seed: number;
  /** For a run of a scenario: what it takes to run it again. */
  readonly scenario?: { readonly file: string; readonly text: string; readonly overrides: object };
}

interface Stamp {
  /** Milliseconds since the run began. A simulation's are virtual. */
  readonly time: number;
  readonly phase: Phase;
  /** The Lamport clock of the actor where it happened. */
  readonly clock: number;
}

export interface MessageEvent extends Stamp, Envelope {
  readonly event: "send" | "deliver";
  readonly bytes: number;
  /** For a `Command`, its name. */
  readonly command?: string;
}

export interface StateEvent extends Stamp {
  readonly event: "state";
  readonly actor: Address;
  readonly state: string;
}

export type TraceEvent = MessageEvent | StateEvent;

export type TraceSink = (event: TraceEvent) => void;
