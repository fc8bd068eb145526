import {
  type DoneActorEvent,
  enqueueActions,
  type ErrorActorEvent,
  fromPromise,
  setup,
} from "xstate";
import { type Letter, type MessageType, type Phase, PHASES } from "../messages/protocol.js";
import type { Partition } from "./partition.js";

interface Context {
  readonly partition: Partition;
}

export interface Arrival {
  readonly type: MessageType;
  readonly letter: Letter;
}

export const arrivalOf = (letter: Letter): Arrival => ({ type: letter.envelope.type, letter });

const machine = setup({
  types: { context: {} as Context, events: {} as Arrival, input: {} as Partition },
  actors: {
    execute: fromPromise<unknown, Context>(({ input }) => input.partition.execute()),
  },
  actions: {
    begin: enqueueActions(({ context, event, enqueue }) => {
      for (const letter of context.partition.begin(event.letter)) enqueue.raise(arrivalOf(letter));
    }),
    holdIfEarly: ({ context, event }) => context.partition.holdIfEarly(event.letter),
    accept: ({ context, event }) => context.partition.accept(event.letter),
    refuse: ({ context, event }) => context.partition.refuse(event.letter),
    abort: ({ context }) => context.partition.abort(),
    reportDone: ({ context }, output: unknown) => context.partition.reportDone(output),
    reportFailure: ({ context }, error: unknown) => context.partition.reportFailure(error),
    trace: ({ context }, state: string) => context.partition.endpoint.recordState(state),
  },
  guards: {
    isCurrent: ({ context, event }) => !context.partition.isStale(event.letter),
    isDeclared: ({ context, event }) => context.partition.expects(event.letter),
    isFor: ({ event }, phase: Phase) => event.letter.envelope.phase === phase,
  },
});

const phaseState = (phase: Phase): ReturnType<typeof machine.createStateConfig> =>
  machine.createStateConfig({
    entry: { type: "trace", params: phase },
    invoke: {
      src: "execute",
      input: ({ context }) => context,
      onDone: {
        target: "#idle",
        actions: {
          type: "reportDone",
          params: ({ event }: { event: DoneActorEvent }) => event.output,
        },
      },
      onError: {
        target: "#idle",
        actions: {
          type: "reportFailure",
          params: ({ event }: { event: ErrorActorEvent }) => event.error,
        },
      },
    },
    on: {
      Abort: { guard: "isCurrent", actions: "abort" },
      "*": [
        { guard: "isDeclared", actions: "accept" },
        { guard: "isCurrent", actions: "refuse" },
      ],
    },
  });

/** A command takes a partition from `idle` to its phase, and its end takes it back. */
export const partitionMachine = machine.createMachine({
  id: "partition",
  context: ({ input }) => ({ partition: input }),
  initial: "idle",
  states: {
    idle: {
      id: "idle",
      entry: { type: "trace", params: "idle" },
      on: {
        Command: PHASES.map((phase) => ({
          guard: { type: "isFor", params: phase },
          target: phase,
          actions: "begin",
        })),
        "*": { actions: "holdIfEarly" },
      },
    },
    ...Object.fromEntries(PHASES.map((phase) => [phase, phaseState(phase)])),
  },
});
