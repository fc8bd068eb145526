import type { Clock } from "../../messages/clock.js";
import type { Packet } from "../../messages/endpoint.js";
import type { TraceSink } from "../../messages/trace.js";

/** The scheduler, as a cluster sees it. */
export interface Supervisor {
  readonly trace?: TraceSink;
  deliver(packet: Packet): void;
  /** The hosts cannot go on. */
  lost(reason: string): void;
}

/** The place where the partitions run, as the scheduler sees it. */
export interface Cluster {
  readonly clock: Clock;
  /** Starts the partitions of an epoch, with no state. They accept packets at once. */
  launch(epoch: number, supervisor: Supervisor): void;
  transmit(packet: Packet): void;
  /** Says whether the scheduler is waiting for replies. */
  setBusy(isBusy: boolean): void;
  stop(): Promise<void>;
}
