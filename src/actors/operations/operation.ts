import type { Peers } from "../../messages/peers.js";
import type { Phase } from "../../messages/protocol.js";
import type { PartitionState } from "./state.js";

/** What a partition does for one kind of command. Input and output are plain data. */
export interface Operation<Input, Output> {
  readonly phase: Phase;
  run(state: PartitionState, peers: Peers, input: Input): Output | Promise<Output>;
}

export function operation<Input, Output>(
  phase: Phase,
  run: Operation<Input, Output>["run"],
): Operation<Input, Output> {
  return { phase, run };
}

export interface OnMesh {
  readonly mesh: number;
}
