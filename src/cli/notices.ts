// What the two threads of the command line tell each other.
import { constants } from "node:os";

export const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** As a shell reports it. */
export const statusAfter = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];

/** The entries of `Setup.output`: the characters that wait to be written, and whether nobody reads. */
export const [BACKLOG, IS_CLOSED] = [0, 1];

export type StreamName = "stdout" | "stderr";

export interface Setup {
  readonly gate: SharedArrayBuffer;
  readonly output: Int32Array;
  /** Of the terminal, if the stream goes to one. */
  readonly columns: Readonly<Record<StreamName, number | undefined>>;
}

export interface Status {
  readonly phase?: string;
  readonly step?: string;
}

/** From the command's thread. The only message the other way is the exit status for a signal. */
export type Notice =
  | { readonly kind: "text"; readonly stream: StreamName; readonly text: string }
  | { readonly kind: "progress"; readonly status: Status | undefined }
  | { readonly kind: "temporary"; readonly file: string; readonly isThere: boolean }
  /** The command answers a signal by itself, however long that takes. */
  | { readonly kind: "patience" }
  | { readonly kind: "done"; readonly status: number };
