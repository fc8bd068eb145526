import { type CommandName, commandType, type InputOf } from "../commands/index.js";
import type { Effects, Resource } from "../commands/resources.js";
import type { Phase } from "../messages/protocol.js";

/** One command to all partitions, as plain data. */
export interface Command {
  readonly name: CommandName;
  /** What users know it by, if that is not its name. */
  readonly label?: string;
  readonly phase: Phase;
  readonly effects: Effects;
  /** One for each partition, or one for all. */
  readonly inputs: readonly unknown[];
}

/** A command, and once it is done each partition's output. */
export interface Task<Output = unknown> {
  readonly command: Command;
  outputs?: Output[];
}

/** What a program asks of the scheduler. */
export interface Job {
  /** Planned resources to build, beside those that the commands need. */
  readonly needs?: readonly Resource[];
  /** Makes the system that `task` solves. The two are done, and repeated, only together. */
  readonly assembly?: Task;
  readonly task?: Task;
}

export function commandOf<N extends CommandName>(name: N, inputs: readonly InputOf<N>[]): Command {
  const [{ phase, effects, label }, input] = [commandType(name), inputs[0] as never];
  return { name, label: label?.(input), phase, effects: effects(input), inputs };
}
