import { type MessageType, type Phase, PHASES } from "../messages/protocol.js";
import { ADAPT_COMMANDS } from "./adapt.js";
import { AUDIT_COMMANDS } from "./audit.js";
import { CHECKPOINT_COMMANDS } from "./checkpoints.js";
import type { CommandType } from "./command.js";
import { DISTRIBUTION_COMMANDS } from "./distribution.js";
import { DOF_COMMANDS } from "./dofs.js";
import { DRAWING_COMMANDS } from "./drawing.js";
import { EIGEN_COMMANDS } from "./eigen.js";
import { FACET_OUTPUT_COMMANDS } from "./facet-output.js";
import { FIELD_COMMANDS } from "./fields.js";
import { GHOST_COMMANDS } from "./ghosts.js";
import { HANDOVER_COMMANDS } from "./handover.js";
import { INSPECTION_COMMANDS } from "./inspect.js";
import { KERNEL_COMMANDS } from "./kernels.js";
import { LABEL_COMMANDS } from "./labels.js";
import { MATRIX_COMMANDS } from "./matrices.js";
import { MESH_COMMANDS } from "./mesh.js";
import { NOT_FINITE_COMMANDS } from "./not-finite.js";
import { NUMBERING_COMMANDS } from "./numbering.js";
import { OUTPUT_COMMANDS } from "./output.js";
import { PLACE_COMMANDS } from "./places.js";
import { POINT_COMMANDS } from "./points.js";
import { REGION_COMMANDS } from "./regions.js";
import { SAMPLED_COMMANDS } from "./sampled.js";
import { PROTOCOL_COMMANDS } from "./protocols.js";
import { SNAPSHOT_COMMANDS } from "./snapshots.js";
import { SOLVE_COMMANDS } from "./solve.js";
import { STORED_SOLVE_COMMANDS } from "./stored-solve.js";
import { TOPOLOGY_COMMANDS } from "./topology.js";
import { VECTOR_ALGEBRA_COMMANDS } from "./vector-algebra.js";
import { VECTOR_COMMANDS } from "./vectors.js";

/** Every command that the scheduler can send. */
export const COMMANDS = {
  ...DISTRIBUTION_COMMANDS,
  ...MESH_COMMANDS,
  ...ADAPT_COMMANDS,
  ...HANDOVER_COMMANDS,
  ...GHOST_COMMANDS,
  ...NUMBERING_COMMANDS,
  ...REGION_COMMANDS,
  ...DOF_COMMANDS,
  ...KERNEL_COMMANDS,
  ...FIELD_COMMANDS,
  ...LABEL_COMMANDS,
  ...NOT_FINITE_COMMANDS,
  ...TOPOLOGY_COMMANDS,
  ...PLACE_COMMANDS,
  ...POINT_COMMANDS,
  ...SAMPLED_COMMANDS,
  ...VECTOR_COMMANDS,
  ...VECTOR_ALGEBRA_COMMANDS,
  ...MATRIX_COMMANDS,
  ...SOLVE_COMMANDS,
  ...STORED_SOLVE_COMMANDS,
  ...EIGEN_COMMANDS,
  ...PROTOCOL_COMMANDS,
  ...SNAPSHOT_COMMANDS,
  ...OUTPUT_COMMANDS,
  ...FACET_OUTPUT_COMMANDS,
  ...CHECKPOINT_COMMANDS,
  ...DRAWING_COMMANDS,
  ...INSPECTION_COMMANDS,
  ...AUDIT_COMMANDS,
};

export type CommandName = keyof typeof COMMANDS;
export type InputOf<N extends CommandName> = Parameters<(typeof COMMANDS)[N]["run"]>[2];
export type OutputOf<N extends CommandName> = Awaited<ReturnType<(typeof COMMANDS)[N]["run"]>>;

export const commandType = (name: CommandName): CommandType<never, unknown> => COMMANDS[name];

/** The messages that the commands of a phase declare. */
function messagesOf(phase: Phase): MessageType[] {
  const types = Object.values(COMMANDS).filter((type) => type.phase === phase);
  return [...new Set(types.flatMap(({ messages }) => messages))];
}

export const MESSAGE_TYPES: readonly [MessageType, ...MessageType[]] = [
  "Command",
  "CommandDone",
  "CommandFailed",
  "Abort",
  ...new Set(PHASES.flatMap(messagesOf)),
];
