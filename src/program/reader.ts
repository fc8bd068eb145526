import type { Path } from "../base/validate.js";
import type { Value } from "../fem/language/values.js";
import type { MeshSession } from "./session.js";

/**
 * Reads the arguments of a call, as a scenario or a program gives them. A scenario's reader blames a
 * place in its file for what goes wrong. A program's errors need no place: they have a stack.
 */
export interface Reader<Given> {
  readonly session: MeshSession;
  /** Evaluates the argument at `path`, and passes it through `use`. */
  read<T>(path: Path, given: Given, use: (value: Value) => T): T;
  /** Runs `work` on behalf of the argument at `path`. */
  at<T>(path: Path, work: () => T): T;
  /** Whether the arguments may hold lists of entities, templates and callbacks. */
  readonly isProgram?: boolean;
}

/** `read`, for an argument that may be left out. */
export function readOptional<Given, T>(
  reader: Reader<Given>,
  path: Path,
  given: Given | undefined,
  use: (value: Value) => T,
): T | undefined {
  return given === undefined ? undefined : reader.read(path, given, use);
}
