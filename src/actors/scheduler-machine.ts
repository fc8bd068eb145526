import { setup } from "xstate";
import { type Phase, PHASES } from "../messages/protocol.js";
import type { Job } from "./job.js";
import type { Scheduler } from "./scheduler.js";

export type SchedulerEvent =
  | { readonly type: "Submit"; readonly job: Job }
  | { readonly type: "CommandDone" | "CommandFailed" }
  /** Hosts died or fell silent, or a failed command may have left the partitions at odds. */
  | { readonly type: "Restart"; readonly silent: readonly number[] }
  | { readonly type: "End"; readonly error: Error };

const machine = setup({
  types: {
    context: {} as { scheduler: Scheduler },
    events: {} as SchedulerEvent,
    input: {} as Scheduler,
  },
  actions: {
    dispatch: ({ context }) => context.scheduler.dispatch(),
    abort: ({ context }) => context.scheduler.abort(),
    settle: ({ context }) => context.scheduler.settle(),
    trace: ({ context }, state: string) => context.scheduler.recordState(state),
  },
  guards: {
    isFor: ({ event }, phase: Phase) => event.type === "Submit" && event.job.phase === phase,
    isLastReply: ({ context }) => context.scheduler.hasAllReplies,
  },
});

const lastReply = { guard: "isLastReply", target: "#idle", actions: "settle" } as const;
const submit = PHASES.map((phase) => ({
  guard: { type: "isFor", params: phase } as const,
  target: phase,
}));

const phaseState = (phase: Phase): ReturnType<typeof machine.createStateConfig> =>
  machine.createStateConfig({
    entry: ["dispatch", { type: "trace", params: phase }],
    on: { CommandDone: lastReply, CommandFailed: [lastReply, { target: "#aborting" }] },
  });

/** One command at a time: it is sent to all partitions, and ends when all have answered. */
export const schedulerMachine = machine.createMachine({
  id: "scheduler",
  context: ({ input }) => ({ scheduler: input }),
  initial: "idle",
  on: {
    Restart: {
      target: ".recovering",
      actions: ({ context, event }) => context.scheduler.beginEpoch(event.silent),
    },
    End: {
      target: ".ended",
      actions: ({ context, event }) => context.scheduler.abandon(event.error),
    },
  },
  states: {
    idle: { id: "idle", entry: { type: "trace", params: "idle" }, on: { Submit: submit } },
    ...Object.fromEntries(PHASES.map((phase) => [phase, phaseState(phase)])),
    aborting: {
      id: "aborting",
      entry: [{ type: "trace", params: "aborting" }, "abort"],
      on: { CommandDone: lastReply, CommandFailed: lastReply },
    },
    recovering: { entry: { type: "trace", params: "recovering" }, on: { Submit: submit } },
    ended: { type: "final", entry: { type: "trace", params: "ended" } },
  },
});
