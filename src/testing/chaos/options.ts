import * as z from "zod";
import { InputError } from "../../base/errors.js";
import { RUNTIME_KEYS } from "../../program/options.js";
import { REPLAY_KEYS } from "../../trace/replay.js";

/** What `chaos` and `crashAtEveryMessage` both take. */
export const SUBJECT_KEYS = {
  check: RUNTIME_KEYS.check,
  ignore: z.array(z.string()).optional(),
  idleSeconds: REPLAY_KEYS.idleSeconds,
  signal: REPLAY_KEYS.signal,
};

export function checkSubject(subject: unknown): void {
  if (typeof subject === "function" || typeof subject === "string") return;
  throw new InputError(
    "the first argument must be a program, such as async (runtime) => ..., or a scenario's file",
  );
}
