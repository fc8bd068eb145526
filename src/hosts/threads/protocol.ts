import type { MessagePort } from "node:worker_threads";
import type { Epoch, HostStatus } from "../../actors/cluster.js";
import { range } from "../../base/arrays.js";
import type { ErrorData } from "../../base/errors.js";
import type { Resource } from "../../commands/resources.js";
import { splitOwner } from "../../mesh/distribution/even-split.js";
import type { TraceEvent } from "../../messages/trace/events.js";
import type { Frame } from "../../messages/transport/frame.js";
import { alone } from "../../messages/transport/slab.js";
import type { Listing } from "../../protocol/library.js";

/** A run of partitions. */
export interface Share {
  readonly first: number;
  readonly count: number;
}

export interface HostTask {
  readonly epoch: Epoch;
  readonly ranks: readonly number[];
  /** Of all the hosts here. Frames for other partitions go by way of `scheduler`. */
  readonly share: Share;
  /** The system time at which the run began. */
  readonly origin: number;
  readonly isTraced: boolean;
  /** The protocols that the host may load. */
  readonly listings: readonly Listing[];
  readonly scheduler: MessagePort;
  /** A port to each host, and `null` for this one. */
  readonly hosts: readonly (MessagePort | null)[];
  /** Holds the rings between the hosts. */
  readonly memory: SharedArrayBuffer;
}

export interface Discard {
  readonly kind: "discard";
  readonly dropped: readonly Resource[];
}

/** What the scheduler's thread sends to a host. */
export type HostOrder =
  Frame | Discard | { readonly kind: "list"; readonly listing: Listing } | "poll" | "end";

/** What a host sends to the scheduler's thread. */
export interface HostReport {
  readonly events: readonly TraceEvent[];
  readonly frame?: Frame;
  readonly status?: HostStatus;
  /** Comes first, once the host is running. */
  readonly threadId?: number;
  /** Why the host cannot start, here or on any other thread. */
  readonly failure?: ErrorData;
}

/** Each host has a run of partitions, because those that are near on the curve talk most. */
export const hostOf = (partition: number, { first, count }: Share, hosts: number): number =>
  splitOwner(count, hosts, partition - first);

/** The partitions of each host. A thread without one would have nothing to do. */
export function ranksByThread(share: Share, threads: number): number[][] {
  const hosts = range(Math.min(threads, share.count)).map((): number[] => []);
  for (let rank = share.first; rank < share.first + share.count; rank++)
    hosts[hostOf(rank, share, hosts.length)].push(rank);
  return hosts;
}

/** Posts `content`, and moves the payload of the frame in it instead of copying it. */
export function post(
  port: MessagePort,
  content: HostOrder | HostReport | "wake",
  frame?: Frame,
): void {
  if (frame?.kind !== "data") return port.postMessage(content);
  const { payload } = Object.assign(frame, { payload: alone(frame.payload) });
  port.postMessage(content, [payload.buffer]);
}
