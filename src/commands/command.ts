import type { ErrorCode } from "../base/errors.js";
import type { Peers } from "../messages/peers.js";
import type { MessageType, Phase } from "../messages/protocol.js";
import type { Holdings } from "./holdings.js";
import type { Effects } from "./resources.js";
import type { Snapshot } from "./saved.js";
import type { PartitionState } from "./state.js";

/** One kind of command: what it declares, and what a partition does for it. */
export interface CommandType<Input, Output> {
  readonly phase: Phase;
  /** What the partitions may send each other for it. Any other message is an error. */
  readonly messages: readonly MessageType[];
  /** The names of the users' protocols that it runs. Their messages are allowed too. */
  readonly protocols?: (input: Input) => readonly string[];
  /** What traces and errors call it, in the place of its name. */
  readonly label?: (input: Input) => string;
  /** These are the same on every partition, whatever else differs between their inputs. */
  readonly effects: (input: Input) => Effects;
  /**
   * The errors that all partitions throw at the same point, before anything is written. They cost
   * nothing. After any other error, the partitions are rebuilt.
   */
  readonly refusals?: readonly ErrorCode[];
  /** Collective. Input and output are plain data. */
  readonly run: (state: PartitionState, peers: Peers, input: Input) => Output | Promise<Output>;
  /** Whether it takes fields as they are held, packed or not, and so has none unpacked for it. */
  readonly takesPacked?: boolean;
  /**
   * The snapshots in a partition's output. They take the place of what it has created in the journal, so
   * that a recovery does not repeat all that came before.
   */
  readonly snapshots?: (output: never) => readonly Snapshot[];
  /** The tables that it has built, for a trace that is to explain them. */
  readonly holdings?: (state: PartitionState, input: Input) => Holdings[];
}

export const command = <Input, Output>(
  type: CommandType<Input, Output>,
): CommandType<Input, Output> => type;
