import type { Resource } from "../commands/resources.js";
import type { FaultPlan } from "../messages/faults/ledger.js";
import type { Wait } from "../messages/mailbox.js";
import type { Address, Envelope, Phase } from "../messages/protocol.js";
import type { TraceLevel, TraceSink } from "../messages/trace/events.js";
import type { Clock } from "../messages/transport/clock.js";
import type { Frame } from "../messages/transport/frame.js";
import type { Listing } from "../protocol/library.js";

/** One life of all the partitions, as plain data. Recovery begins a new one. */
export interface Epoch {
  readonly number: number;
  readonly partitions: number;
  readonly retransmits: boolean;
  readonly faults?: FaultPlan;
  readonly traceLevel?: TraceLevel;
}

/** An actor that cannot go on without a message. */
export interface Waiting extends Wait {
  readonly actor: Address;
  readonly phase: Phase;
  /** Of the next message that the link would deliver. */
  readonly sequence: number;
  /** Another type of message from the same sender, which has arrived and has not been read. */
  readonly unread?: string;
}

/** A host's answer to a poll. */
export interface HostStatus {
  /** Rises for as long as the host's partitions get anywhere. */
  readonly delivered: number;
  readonly waits: readonly Waiting[];
  readonly unacknowledged: readonly Envelope[];
}

/** The scheduler during one epoch, as a cluster sees it. */
export interface Supervisor {
  readonly trace?: TraceSink;
  deliver(frame: Frame): void;
  hostAnswered(host: number, status: HostStatus): void;
  hostDied(host: number, reason: string): void;
  /** The run cannot go on, whatever is restarted. */
  clusterFailed(error: Error): void;
}

/** The place where the partitions run, as the scheduler sees it. */
export interface Cluster {
  readonly clock: Clock;
  /** The partitions of each host. */
  readonly hosts: readonly (readonly number[])[];
  /** While it waits for workers or a server, no host is to blame. It gives up by itself. */
  readonly isWaiting?: boolean;
  /**
   * Ends the present epoch, and starts empty partitions that accept frames at once. Hosts that are
   * `silent` cannot be asked to end, and are replaced.
   */
  launch(epoch: Epoch, supervisor: Supervisor, silent: readonly number[]): void;
  transmit(frame: Frame): void;
  /** Has the partitions free these before any later frame, by a way that no fault or trace sees. */
  discard(dropped: readonly Resource[]): void;
  /** Lets the hosts in this process load a protocol. A worker's hosts go by its own list. */
  list(listing: Listing): void;
  /** Asks a host for its status. */
  poll(host: number): void;
  /**
   * Whether a host has been computing or starting since this was last asked. It need not answer.
   */
  isWorking(host: number): boolean;
  /** Says whether the scheduler is waiting for replies. */
  setBusy(isBusy: boolean): void;
  stop(): Promise<void>;
}
