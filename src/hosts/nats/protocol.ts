import type { Epoch, HostStatus } from "../../actors/cluster.js";
import { RuntimeError } from "../../base/errors.js";
import type { CommandName, InputOf } from "../../commands/index.js";
import type { FaultPlan } from "../../messages/faults/ledger.js";
import type { Message } from "../../messages/protocol.js";
import type { TraceEvent } from "../../messages/trace/events.js";
import type { Frame } from "../../messages/transport/frame.js";
import type { Discard, Share } from "../threads/protocol.js";

// What schedulers and workers say to each other. Within a run each has a slot. A worker that is
// allocated again gets a new one, so nothing that was meant for its earlier life can reach it.

export const SCHEDULER_SLOT = 0;

export const DEFAULT_WAIT_SECONDS = 15;

export const serverLost = (name: string, waitMs: number): RuntimeError =>
  new RuntimeError(
    `lost the NATS server at ${name}, and it did not come back within ${waitMs / 1000} s`,
  );

/** Only ids of this form become parts of subjects. */
export const isId = (text: string): boolean => /^[\w-]{1,32}$/.test(text);

export const SUBJECTS = {
  discovery: "halofem.workers",
  worker: (id: string): string => `halofem.worker.${id}`,
  slotCheck: (run: string): string => `halofem.run.${run}.seating`,
  /** Only a wildcard listens here. */
  vacant: (run: string): string => `halofem.run.${run}.vacant`,
  slot: (run: string, slot: number): string => `halofem.run.${run}.${slot}`,
};

/** A worker's answer to a discovery request. Every version must be able to read it. */
export interface Presence {
  readonly id: string;
  readonly version: string;
  readonly machine: string;
  readonly threads: number;
  readonly isFree: boolean;
}

export interface Slot {
  readonly run: string;
  readonly slot: number;
}

export interface Lease extends Slot {
  readonly version: string;
  readonly chunkBytes: number;
  /** How long the run outlasts the loss of the server. */
  readonly waitMs: number;
}

export type Request =
  ({ readonly kind: "allocate" } & Lease) | ({ readonly kind: "release" } & Slot);

export interface Launch {
  readonly kind: "launch";
  readonly epoch: Omit<Epoch, "faults">;
  readonly faults?: Omit<FaultPlan, "memory"> & { readonly ledger: Int32Array };
  /** In the order of the partitions. */
  readonly placement: readonly (Share & { readonly slot: number })[];
  /** The receiver's hosts that must be replaced. */
  readonly silent: readonly number[];
  readonly isTraced: boolean;
  /** By the scheduler's clock, which the workers follow. */
  readonly now: number;
}

/** A worker numbers its hosts from 0. */
interface AboutHost {
  readonly epoch: number;
  readonly host: number;
}

/** What a worker is sent. */
export type Order =
  | Launch
  | Discard
  | ({ readonly kind: "poll" } & AboutHost)
  | { readonly kind: "frame"; readonly frame: Frame };

/** What the scheduler is sent. */
export type Report =
  | { readonly kind: "frame"; readonly frame: Frame }
  | { readonly kind: "events"; readonly events: readonly TraceEvent[] }
  | { readonly kind: "ledger"; readonly entries: Int32Array }
  | { readonly kind: "beat"; readonly epoch: number; readonly working: readonly boolean[] }
  | ({ readonly kind: "status"; readonly status: HostStatus } & AboutHost)
  | ({ readonly kind: "death"; readonly reason: string } & AboutHost)
  | { readonly kind: "refusal"; readonly reason: string }
  | { readonly kind: "failure"; readonly reason: string }
  | { readonly kind: "leaving" };

export interface Sender {
  readonly from: number;
}

export interface ChunkLabel extends Sender {
  readonly sequence: number;
}

/** One NATS message of the stream between two slots. */
export type Packet = Frame<ChunkLabel, Sender>;

/** A part of an encoded packet that is too large for its sender's server. */
export interface Fragment extends Sender {
  readonly kind: "fragment";
  /** Counts the packets that the sender has cut. */
  readonly packet: number;
  readonly offset: number;
  readonly total: number;
  readonly bytes: Uint8Array;
}

/** The build derives a check from each of these types. */
export interface Checked {
  presence: Presence;
  request: Request;
  slot: Slot;
  packet: Packet;
  arrival: Packet | Fragment;
  order: Order;
  report: Report;
  message: Message;
  inputs: { [N in CommandName]: InputOf<N> };
}
