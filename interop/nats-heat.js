// A time loop, and its bits on threads.
import { heatScenario, runWithFiles } from "../test/support/scenarios.js";

export const HEAT = heatScenario({ steps: 7 });
export const onThreads = (file, options) =>
  runWithFiles(file, { runtime: "threads", partitions: 4, ...options });
export const clean = await onThreads(HEAT);
