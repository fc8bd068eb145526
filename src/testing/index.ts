// The public surface of `halofem/testing`. All of it keeps working in later releases.

import "../commands/payloads.js";

export { simulateProgram, simulateScenario, type Simulated, type Simulator } from "./simulator.js";
export type { Program } from "../api/run-program.js";
export { chaos, type ChaosFailure, type ChaosOptions, type ChaosReport } from "./chaos/campaign.js";
export {
  crashAtEveryMessage,
  type SweepFailure,
  type SweepOptions,
  type SweepReport,
} from "./chaos/sweep.js";
export type { Repeat } from "./chaos/subject.js";
export { type Replay, type ReplayOptions, replayTrace } from "../trace/replay.js";
export type { InputCheck } from "../trace/again.js";
export type { Difference, Parting } from "../trace/diff.js";
export type { Filter, Held, OwnFilter, OwnHeld, Rule } from "./rules.js";
export type { MessageFilter } from "../messages/faults/fault.js";
export type { Envelope, Letter, Message, MessageType } from "../messages/protocol.js";
export type { MessageEvent, Outcome } from "../messages/trace/events.js";
