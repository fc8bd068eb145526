import { assertEvent, assign, setup } from "xstate";
import { assert } from "../base/errors.js";
import type { Phase } from "../messages/protocol.js";
import type { ClusterEvent, Dispatcher } from "./dispatcher.js";
import type { Command, Job, Task } from "./job.js";
import type { Plans } from "./plans.js";
import type { Journal } from "./recovery/journal.js";

/** A job, and the caller who waits for it. */
export interface Submission extends Job {
  readonly resolve: () => void;
  readonly reject: (error: Error) => void;
}

export interface SchedulerParts {
  readonly dispatcher: Dispatcher;
  readonly journal: Journal;
  readonly plans: Plans;
}

interface Context extends SchedulerParts {
  readonly job?: Submission;
  /** The next planned task that the job waits for. */
  readonly planned?: Task;
  /** The snapshot that is due before the job's next command. */
  readonly snapshot?: Command;
  /** What is left to repeat in a recovery. */
  readonly replay: readonly Command[];
}

type SchedulerEvent = ClusterEvent | { readonly type: "Submit"; readonly job: Submission };

/** Which of the context's tasks an action is about. */
type Role = "planned" | "assembly" | "task";

const taskOf = (context: Context, role: Role): Task =>
  (role === "planned" ? context.planned : context.job?.[role]) as Task;

const machine = setup({
  types: { context: {} as Context, events: {} as SchedulerEvent, input: {} as SchedulerParts },
  guards: {
    isSnapshotDue: ({ context }) => context.snapshot !== undefined,
    needs: ({ context }, phase: Phase) => context.planned?.command.phase === phase,
    hasAssembly: ({ context }) => context.job?.assembly !== undefined,
    hasTask: ({ context }) => context.job?.task !== undefined,
    hasJob: ({ context }) => context.job !== undefined,
    hasMoreToReplay: ({ context }) => context.replay.length > 0,
    haveAllReplied: ({ context }) => context.dispatcher.replies.isComplete,
  },
  actions: {
    takeJob: assign(({ event }) => {
      assertEvent(event, "Submit");
      return { job: event.job };
    }),
    lookAhead: assign(({ context: { job = {} as Job, plans, journal } }) => {
      const planned = plans.nextFor(job);
      const next = planned ?? job.task;
      assert(!planned || PLANNED_PHASES.includes(planned.command.phase), "a plan has a state");
      return { planned, snapshot: next && journal.snapshotBefore(next.command) };
    }),
    send: ({ context }, role: Role) => context.dispatcher.send(taskOf(context, role).command),
    keepOutputs: ({ context }, role: Role) => {
      taskOf(context, role).outputs = context.dispatcher.replies.outputs;
    },
    log: ({ context }, role: Role) => {
      const task = taskOf(context, role);
      context.journal.record(task);
      context.plans.remove(task);
      context.plans.forget(task.command.effects.frees ?? []);
    },
    sendSnapshot: ({ context }) => context.dispatcher.send(context.snapshot as Command),
    logSnapshot: ({ context: { journal, snapshot, dispatcher } }) =>
      journal.recordSnapshot(snapshot as Command, dispatcher.replies.outputs),
    settle: ({ context }) => context.dispatcher.settle(),
    abort: ({ context }) => context.dispatcher.abort(),
    resolve: ({ context }) => context.job?.resolve(),
    reject: ({ context }) => context.job?.reject(context.dispatcher.replies.error),
    forgetJob: assign({ job: undefined, planned: undefined, snapshot: undefined }),
    beginEpoch: ({ context, event }) =>
      context.dispatcher.beginEpoch(event.type === "HostLost" ? event.silent : []),
    readLog: assign({ replay: ({ context }) => context.journal.replay() }),
    sendReplayed: ({ context }) => context.dispatcher.send(context.replay[0]),
    advanceReplay: assign({ replay: ({ context }) => context.replay.slice(1) }),
    reportRecovery: ({ context }) => context.dispatcher.recordState("idle", { hasRecovered: true }),
    close: ({ context }) => {
      context.dispatcher.close();
      context.dispatcher.recordState("ended");
    },
  },
});

const PLANNED_PHASES: readonly Phase[] = ["mesh", "ownership", "space", "compile"];

const about = <T extends "send" | "keepOutputs" | "log">(type: T, params: Role) =>
  ({ type, params }) as const;
const needs = (params: Phase) => ({ type: "needs", params }) as const;

/** Builds one planned resource, and looks again. */
const building = machine.createStateConfig({
  entry: about("send", "planned"),
  on: {
    Done: {
      target: "#scheduling",
      actions: [about("keepOutputs", "planned"), about("log", "planned"), "settle"],
    },
  },
});

const finish = [about("keepOutputs", "task"), about("log", "task"), "resolve", "settle"] as const;

/**
 * The scheduler. It takes one job at a time, and has one command at a time on its way to all
 * partitions. `scheduling` chooses each next command from the declared effects.
 */
export const schedulerMachine = machine.createMachine({
  id: "scheduler",
  context: ({ input }) => ({ ...input, replay: [] }),
  initial: "idle",
  on: {
    HostLost: ".recovering",
    End: ".ended",
  },
  states: {
    idle: {
      id: "idle",
      entry: "forgetJob",
      on: { Submit: { target: "scheduling", actions: "takeJob" } },
    },
    scheduling: {
      id: "scheduling",
      entry: "lookAhead",
      always: [
        { guard: "isSnapshotDue", target: "working.snapshotting" },
        { guard: needs("mesh"), target: "working.distributing" },
        { guard: needs("ownership"), target: "working.negotiating" },
        { guard: needs("space"), target: "working.numbering" },
        { guard: needs("compile"), target: "working.compiling" },
        { guard: "hasAssembly", target: "working.assembling" },
        { guard: "hasTask", target: "working.executing" },
        { target: "idle", actions: "resolve" },
      ],
    },
    working: {
      initial: "executing",
      on: {
        // Nothing was written, so there is nothing to repair.
        Refused: { target: "idle", actions: ["reject", "settle"] },
        Failed: "aborting",
      },
      states: {
        snapshotting: {
          entry: "sendSnapshot",
          on: { Done: { target: "#scheduling", actions: ["logSnapshot", "settle"] } },
        },
        distributing: building,
        negotiating: building,
        numbering: building,
        compiling: building,
        assembling: {
          entry: about("send", "assembly"),
          on: {
            Done: { target: "solving", actions: [about("keepOutputs", "assembly"), "settle"] },
          },
        },
        solving: {
          entry: about("send", "task"),
          on: { Done: { target: "#idle", actions: [about("log", "assembly"), ...finish] } },
        },
        executing: {
          entry: about("send", "task"),
          on: { Done: { target: "#idle", actions: finish } },
        },
      },
    },
    aborting: {
      entry: "abort",
      always: { guard: "haveAllReplied", target: "diverged", actions: ["reject", "settle"] },
      on: { Failed: {} },
    },
    // The partitions are no longer what the journal says. They are rebuilt only if there is more to do.
    diverged: { entry: "forgetJob", on: { Submit: { target: "recovering", actions: "takeJob" } } },
    recovering: {
      entry: "beginEpoch",
      always: { guard: "hasJob", target: "replaying" },
      on: { Submit: { actions: "takeJob" } },
    },
    replaying: {
      entry: "readLog",
      initial: "choosing",
      on: { Refused: "aborting", Failed: "aborting" },
      states: {
        choosing: {
          always: [
            { guard: "hasMoreToReplay", target: "repeating" },
            { target: "#scheduling", actions: "reportRecovery" },
          ],
        },
        repeating: {
          entry: "sendReplayed",
          on: { Done: { target: "choosing", actions: ["advanceReplay", "settle"] } },
        },
      },
    },
    ended: { type: "final", entry: "close" },
  },
});
