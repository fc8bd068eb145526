import { remember } from "../base/arrays.js";
import {
  type FaultEvent,
  isFirstSend,
  type InputFile,
  type MessageEvent,
  type Outcome,
} from "../messages/trace/events.js";
import type { Trace } from "./read.js";

// Two runs of one program give the same commands in the same order, but for what recoveries repeat
// and for the commands below. Counting only the rest puts the two side by side.

/**
 * Snapshots for `--resume` follow the wall clock, and a summary counts their messages. In protocol 1,
 * `save` was `saveFunctions`.
 */
export const isBookkeeping = (command?: string): boolean =>
  command === "save" || command === "saveFunctions" || command === "summarize";

/** How far the scheduler got in one epoch. */
export interface EpochCourse {
  /** The operations up to this one only rebuilt the partitions. */
  rebuilt: number;
  /** The last operation that every partition completed. */
  completed: number;
  /** How many of the completed ones were not bookkeeping. */
  counted: number;
  /** The command that began after that. */
  interrupted?: string;
  /** That command failed, and all partitions answered. So no lost host ended the epoch. */
  hasFailed?: boolean;
}

export interface Course {
  /** By number. */
  readonly epochs: ReadonlyMap<number, EpochCourse>;
  readonly lastEpoch: number;
  readonly inputs: readonly InputFile[];
  /** What a test has made of messages on their way, by their ids. */
  readonly altered: ReadonlyMap<string | undefined, FaultEvent["altered"]>;
  /** A test has crashed a partition, which the header's faults do not tell. */
  readonly hasTestCrash: boolean;
  /** Is missing if the trace was cut off. */
  readonly outcome?: Outcome;
}

/** Reads the trace for what must be known before its messages can be compared. */
export async function courseOf(trace: Trace): Promise<Course> {
  const epochs = new Map<number, EpochCourse>();
  const inputs: InputFile[] = [];
  const altered = new Map<string | undefined, FaultEvent["altered"]>();
  let [lastEpoch, replies, failures] = [0, 0, 0];
  let [isAborting, hasTestCrash] = [false, false];
  let outcome: Outcome | undefined;
  const begin = (): EpochCourse => ({
    rebuilt: lastEpoch === 0 ? 0 : Infinity,
    completed: 0,
    counted: 0,
  });
  for await (const events of trace.batches()) {
    for (const event of events) {
      if (event.event === "fault" && event.altered) altered.set(event.id, event.altered);
      hasTestCrash ||= event.event === "fault" && event.rule === "crash";
      if (event.epoch < lastEpoch || event.event === "fault") continue;
      const epoch = remember(epochs, (lastEpoch = event.epoch), begin);
      if (event.event === "state") {
        if (event.input) inputs.push(event.input);
        isAborting ||= event.actor === "scheduler" && event.state === "aborting";
        if (event.hasRecovered) epoch.rebuilt = epoch.completed;
        if (event.state === "ended") outcome = { digest: event.digest, error: event.error };
      } else if (event.type === "Command" && isFirstSend(event)) {
        // Only a command that all partitions refused is followed by another in its epoch.
        if (event.to === 0 && epoch.interrupted && !isBookkeeping(epoch.interrupted))
          epoch.counted++;
        [epoch.interrupted, replies, failures, isAborting] = [event.command, 0, 0, false];
      } else if (event.event === "deliver" && event.to === "scheduler") {
        if (event.type === "CommandFailed") failures++;
        if (++replies === trace.header.partitions && failures === 0) {
          if (!isBookkeeping(epoch.interrupted)) epoch.counted++;
          [epoch.completed, epoch.interrupted] = [event.operation, undefined];
        }
      }
      if (isAborting && replies === trace.header.partitions)
        [epoch.hasFailed, isAborting] = [true, false];
    }
  }
  return { epochs, lastEpoch, inputs, altered, hasTestCrash, outcome };
}

/** A message that any run of the same program sends. */
export interface ProgramMessage {
  readonly send: MessageEvent;
  /** Counts the program's commands from 1. */
  readonly step: number;
  readonly command?: string;
  /** The command failed or never ended, so it is a matter of timing how far each partition got. */
  readonly isPartial: boolean;
}

/** The messages of each command's last attempt, one command after another, as their receivers got them. */
export async function* programMessages(
  trace: Trace,
  { epochs, lastEpoch, altered }: Course,
): AsyncGenerator<ProgramMessage, undefined> {
  let order: MessageEvent | undefined;
  let step = 0;
  let counts = false;
  for await (const events of trace.batches()) {
    for (const send of events) {
      if (!isFirstSend(send) || send.type === "Abort" || send.type === "CommandFailed") continue;
      const { rebuilt = Infinity, completed = 0 } = epochs.get(send.epoch) ?? {};
      const isPartial = send.operation > completed;
      if (send.epoch !== order?.epoch || send.operation !== order.operation) {
        if (send.type !== "Command") continue;
        order = send;
        const isLastAttempt = send.operation > rebuilt && (!isPartial || send.epoch === lastEpoch);
        counts = isLastAttempt && !isBookkeeping(send.command);
        if (counts) step++;
      }
      if (!counts) continue;
      const content = altered.get(send.id);
      const received = content && {
        ...send,
        bytes: content.bytes,
        checksum: content.checksum,
        payload: content.payload,
      };
      yield { send: received ?? send, step, command: order.command, isPartial };
    }
  }
  return undefined;
}
