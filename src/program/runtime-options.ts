import type { Cluster } from "../actors/cluster.js";
import type { NatsOptions } from "../hosts/nats/options.js";
import type { Simulation } from "../hosts/simulation.js";
import type { HostPool } from "../hosts/threads/pool.js";
import type { Fault } from "../messages/faults/fault.js";
import type { Phase } from "../messages/protocol.js";
import type { Recovery, TraceHeader, TraceLevel, TraceSink } from "../messages/trace/events.js";

export interface RuntimeOptions {
  /** Default: the machine's cores. It may exceed the threads and the cells. */
  readonly partitions?: number;
  /** Default: the machine's cores. No more are started than there are partitions. */
  readonly threads?: number;
  /** `simulated` runs every partition on this thread, under a seeded network. */
  readonly runtime?: "threads" | "simulated";
  /** A NATS server, whose workers then run the partitions. */
  readonly nats?: string | NatsOptions;
  /** How many workers to use. Default: all that are free. */
  readonly workers?: number;
  /** How long to wait for the server or for workers, at the start and after losing them. Default: 15. */
  readonly waitSeconds?: number;
  /** Fixes which messages the faults hit, and the simulation's schedule. Default: 0. */
  readonly seed?: number;
  readonly faults?: readonly Fault[];
  /** Default: `on`, which allows 16 restarts. */
  readonly recovery?: Recovery;
  /**
   * Checks ownership, numbering and ghosts after each phase, and that protocols are deterministic. It
   * gathers the whole mesh, so it is slow.
   */
  readonly check?: boolean;
  /** The file that gets the message log. It is gzipped if its name ends in `.gz`. */
  readonly trace?: string;
  /** Which payloads the log keeps. Default: `messages`, which keeps none. */
  readonly traceLevel?: TraceLevel;
  /** Is told of what is allowed but probably a slip. Default: `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
  /** Is told whenever work of a phase begins. */
  readonly onPhase?: (phase: Phase) => void;
}

export interface FaultCounts {
  readonly injected: number;
  readonly recoveries: number;
}

/** What a scenario, a test or a chaos run adds to a run. */
export interface Harness {
  readonly scenario?: TraceHeader["scenario"];
  readonly simulate?: (partitions: number, seed: number) => Simulation;
  readonly observe?: TraceSink;
  /** Asks for a program's closing digest even without a trace, and is called just before it is taken. */
  readonly onClosing?: () => void;
  /** @internal Threads that were started early. They are used if their number turns out right. */
  readonly pool?: HostPool;
  /** @internal Workers that have been allocated. */
  readonly remote?: { readonly cluster: Cluster; readonly threads: number };
}
