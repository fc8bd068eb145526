import type { Trace } from "../../trace/read.js";
import { type Replay, REPLAY_NAMES, replayTrace } from "../../trace/replay.js";
import { diffTable } from "./diff.js";
import { show } from "./text.js";

const formatReplay = (replay: Replay): string =>
  `${replay.summary}\n\n${diffTable(replay, REPLAY_NAMES)}`;

export async function replay(
  trace: Trace,
  { json }: { json?: boolean },
  signal: AbortSignal,
): Promise<void> {
  const result = await replayTrace(trace, undefined, { signal });
  show(result, json, formatReplay);
  if (!result.isConfirmed) process.exitCode = 1;
}
