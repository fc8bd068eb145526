import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import { builtFile } from "../base/assets.js";
import { ProtocolError, type Thrown } from "../base/errors.js";
import { FailedElsewhere } from "../messages/collectives.js";
import { Aborted } from "../messages/mailbox.js";

const OWN_FOLDER = builtFile("");
/** A bundle's cached bytecode has the path at which it was built, so that goes by its name. */
const FOREIGN_FRAMES = [
  OWN_FOLDER.href,
  fileURLToPath(OWN_FOLDER),
  "host.code.cjs",
  "node:",
  "/xstate/",
];

/** The lines of a stack that lie in the user's code, and the built-in functions between them. */
function userFrames(stack = ""): string {
  const frames = stack
    .split("\n")
    .filter((line) => /^\s+at /.test(line) && !FOREIGN_FRAMES.some((mark) => line.includes(mark)));
  while (frames.at(-1)?.endsWith("<anonymous>)")) frames.pop();
  return frames.map((frame) => `\n${frame}`).join("");
}

export function thrownOf(error: unknown): Thrown {
  if (!(error instanceof Error))
    return {
      name: "Error",
      message: typeof error === "string" ? error : inspect(error),
      frames: "",
    };
  const { name, message, code, stack } = error as Error & { code?: unknown };
  return {
    name: String(name),
    message: String(message),
    code: typeof code === "string" ? code : undefined,
    frames: userFrames(stack),
  };
}

/** Whether it only ends a protocol because of a failure that is known already. */
export const isInterruption = (error: unknown): boolean =>
  error instanceof Aborted || error instanceof FailedElsewhere || error instanceof ProtocolError;

/** What the caller gets if `title`, such as `ring.pass`, has thrown. */
export function blame(title: string, partition: number, error: unknown): unknown {
  if (isInterruption(error)) return error;
  const thrown = thrownOf(error);
  const reason = `${title} failed on partition ${partition}: ${thrown.message}`;
  return new ProtocolError(reason, partition, thrown);
}

/** The same for an error that nobody has caught on a host's thread, if it comes from a user's code. */
export function blameUncaught(partition: number, error: unknown): ProtocolError | undefined {
  const thrown = thrownOf(error);
  const isBare = !(error instanceof Error) || thrown.code === "ERR_UNHANDLED_REJECTION";
  if (!isBare && thrown.frames === "") return undefined;
  const reason = `a protocol has left an error uncaught on the thread of partition ${partition}`;
  return new ProtocolError(
    `${reason}: ${thrown.message}; is an "await" missing?`,
    partition,
    thrown,
  );
}
