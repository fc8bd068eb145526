import { assign, enqueueActions, fromPromise, setup } from "xstate";
import { type Letter, type MessageType, type Phase, PHASES } from "../messages/protocol.js";
import type { Partition } from "./partition.js";

const HALO = ["Notify", "HaloRequest", "OwnerIndices"] as const;
const NUMBERING = [
  "DofRange",
  "VectorApply",
  "Reduce",
  "LeafOffer",
  "ConstraintRows",
  ...HALO,
] as const;

/** The messages from other partitions that each phase accepts. Any other is an error. */
export const ACCEPTED: Readonly<Record<Phase, readonly MessageType[]>> = {
  mesh: [
    ...(["CurveSample", "CurveSplitters", "CellKeys", "CellRange", "CellAssignment"] as const),
    ...(["CellRequest", "CellTransfer", "Notify", "VectorApply", "Reduce"] as const),
    ...([
      "ForestRange",
      "LeafTransfer",
      "ForestSplits",
      "ForestVertices",
      "ForestNumbers",
    ] as const),
  ],
  ownership: ["OwnershipClaim", "OwnershipGrant", ...HALO],
  ghosts: [
    ...(["CoverBroadcast", "CoverRefinement", "GhostOffer", "GhostRequest", "GhostReply"] as const),
    // What was numbered and laid out on the former ghosts is so again.
    ...NUMBERING,
    "MatrixPattern",
  ],
  space: NUMBERING,
  compile: [],
  assemble: ["MatrixPattern", "MatrixApply", "VectorApply", "Reduce", "Notify", "HaloRequest"],
  solve: [
    "VectorApply",
    "Reduce",
    "MatrixPattern",
    "MatrixApply",
    "CoarseCount",
    "CoarseRange",
    "MatrixGather",
    "VectorGather",
    "VectorScatter",
    ...HALO,
  ],
  evaluate: [
    "DofRange",
    "OwnerIndices",
    "EntityNeighbours",
    "VectorApply",
    "Reduce",
    "PartitionBounds",
    "PointQuery",
    "PointReply",
    "Notify",
  ],
  io: ["VectorApply", "Reduce"],
};

interface Context {
  readonly partition: Partition;
  readonly command?: Letter;
}

export interface Arrival {
  readonly type: MessageType;
  readonly letter: Letter;
}

export const arrivalOf = (letter: Letter): Arrival => ({ type: letter.envelope.type, letter });

const machine = setup({
  types: { context: {} as Context, events: {} as Arrival, input: {} as Partition },
  actors: {
    execute: fromPromise<unknown, Context>(({ input }) =>
      input.partition.execute(input.command as Letter),
    ),
  },
  actions: {
    rememberCommand: assign({ command: ({ event }) => event.letter }),
    forgetCommand: assign({ command: undefined }),
    begin: enqueueActions(({ context, event, enqueue }) => {
      for (const letter of context.partition.begin(event.letter)) enqueue.raise(arrivalOf(letter));
    }),
    holdIfEarly: ({ context, event }) => context.partition.holdIfEarly(event.letter),
    accept: ({ context, event }) => context.partition.accept(event.letter),
    refuse: ({ context, event }) => context.partition.refuse(event.letter),
    abort: ({ context }) => context.partition.abort(),
    trace: ({ context }, state: string) => context.partition.endpoint.recordState(state),
  },
  guards: {
    isCurrent: ({ context, event }) => !context.partition.isStale(event.letter),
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
        actions: ({ context, event }) => context.partition.reportDone(event.output),
      },
      onError: {
        target: "#idle",
        actions: ({ context, event }) => context.partition.reportFailure(event.error),
      },
    },
    on: {
      ...Object.fromEntries(
        ACCEPTED[phase].map((type) => [type, { guard: "isCurrent", actions: "accept" }]),
      ),
      Abort: { guard: "isCurrent", actions: "abort" },
      "*": { guard: "isCurrent", actions: "refuse" },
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
      entry: ["forgetCommand", { type: "trace", params: "idle" }],
      on: {
        Command: PHASES.map((phase) => ({
          guard: { type: "isFor", params: phase },
          target: phase,
          actions: ["rememberCommand", "begin"],
        })),
        "*": { actions: "holdIfEarly" },
      },
    },
    ...Object.fromEntries(PHASES.map((phase) => [phase, phaseState(phase)])),
  },
});
