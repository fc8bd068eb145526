import type { MessagePort } from "node:worker_threads";
import { splitOwner } from "../../mesh/even-split.js";
import type { Frame } from "../../messages/frame.js";
import type { TraceEvent } from "../../messages/trace.js";
import type { Epoch, HostStatus } from "./cluster.js";

export interface HostTask {
  readonly epoch: Epoch;
  readonly ranks: readonly number[];
  /** The system time at which the run began. */
  readonly origin: number;
  readonly isTraced: boolean;
  readonly scheduler: MessagePort;
  /** A port to each host, and `null` for this one. */
  readonly hosts: readonly (MessagePort | null)[];
}

/** What the scheduler's thread sends to a host. */
export type HostOrder = Frame | "poll" | "end";

/** What a host sends to the scheduler's thread. */
export interface HostReport {
  readonly events: readonly TraceEvent[];
  readonly frame?: Frame;
  readonly status?: HostStatus;
  /** Comes first, once the host is running. */
  readonly threadId?: number;
}

/** Each host has a run of partitions, because those that are near on the curve talk most. */
export const hostOf = (partition: number, partitions: number, hosts: number): number =>
  splitOwner(partitions, hosts, partition);

/** Posts `content`, and moves the payload of the frame in it instead of copying it. */
export function post(port: MessagePort, content: HostOrder | HostReport, frame?: Frame): void {
  port.postMessage(content, frame?.kind === "data" ? [frame.payload.buffer] : []);
}
