import type { LinearRequest } from "../fem/solving/attempt.js";
import { type Bound, moveWithinBounds } from "../fem/solving/bounds/evaluation.js";
import { type BoundedOutcome, solveWithBounds } from "../fem/solving/bounds/index.js";
import { LinearSystem } from "../fem/solving/linear-system.js";
import { type NewtonRequest, type NewtonStep, newtonStep } from "../fem/solving/newton/step.js";
import type { LinearOutcome } from "../fem/solving/operator-solver.js";
import type { MatrixForms } from "../fem/solving/operators.js";
import type { Earlier } from "../fem/solving/reuse.js";
import { numberText } from "../fem/symbolic/program.js";
import { MATRIX_MESSAGES, VECTOR_MESSAGES } from "../linalg/messages.js";
import type { Peers } from "../messages/peers.js";
import { command } from "./command.js";
import {
  type CallData,
  callsOfFixes,
  type ConditionData,
  type IntegralData,
  ofCalls,
  ofConditions,
  ofFields,
  ofSpaces,
  type OnMesh,
  reading,
  type SpaceData,
  writing,
} from "./inputs.js";
import { fingerprintOf } from "./protocol-maps.js";
import { ofUses } from "./protocol-use.js";
import { type Effects, type Resource, resources } from "./resources.js";
import {
  bindBilinear,
  bindSide,
  ofPotentials,
  ofSide,
  type SideData,
  usesOf,
} from "./side-forms.js";
import {
  type Aided,
  aided,
  bare,
  fixesOf,
  shapeOfMesh,
  SOLVER_MESSAGES,
  SOLVER_REFUSALS,
  valuesOf,
} from "./solving.js";
import type { PartitionState } from "./state.js";

/** The kernels that a matrix and its preconditioner are built from. */
export interface MatrixData {
  readonly bilinear: readonly IntegralData[];
  /** If no matrix is stored, `bilinear` gives factors. These are the spaces of lower degree, and the form on the last. */
  readonly coarser?: {
    readonly spaces: readonly SpaceData[];
    readonly integrals: readonly IntegralData[];
  };
  readonly approximation?: readonly IntegralData[];
}

export type BoundData = ConditionData & Pick<Bound, "side" | "copies">;

export interface SystemData extends OnMesh, MatrixData {
  /** The plain numbers in the bilinear forms. Forms that differ in them are different systems. */
  readonly numbers: Float64Array;
  readonly fields: readonly SpaceData[];
  /** The matrix with the values of its anchor, if the solve is to try that one's preconditioner. */
  readonly earlier?: MatrixData;
  readonly linear: readonly IntegralData[];
  readonly conditions: readonly ConditionData[];
  readonly bounds?: readonly BoundData[];
  readonly side: SideData;
  /** That of `bilinear`, once a solve has asked for aids. */
  readonly action?: readonly IntegralData[];
  /** For a Newton step, the fields that it corrects. */
  readonly origin?: readonly number[];
}

/** A solve that builds a preconditioner copies the Functions of its matrix, and keeps both under the label. */
export interface Keeping {
  readonly from: readonly number[];
  readonly into: readonly number[];
  readonly label: number;
  /** The one that was kept before, which it tries first. */
  readonly earlier?: Earlier;
}

export interface OnSystem extends OnMesh {
  readonly into: readonly number[];
  readonly keeping?: Keeping;
  /** The names of those among its preconditioners. */
  readonly protocols?: readonly string[];
}

type NewtonInput = OnSystem & NewtonRequest & Record<"origin" | "fallback", readonly number[]>;

/** Collective. Solves with the assembled system. The solve may overwrite a Function that its matrix reads. */
function solveAndKeep<T>(
  state: PartitionState,
  { mesh, keeping }: OnSystem,
  solve: (system: LinearSystem, earlier?: Earlier) => Promise<T>,
  linearOf: (output: T) => LinearOutcome,
): Promise<Aided<T>> {
  const system = state.assembled.at(mesh);
  return aided(
    system.arena.temporarily(async (scratch) => {
      const before = state.fields(keeping?.from ?? []).map(({ values }) => scratch.copy(values));
      const output = await solve(system, keeping?.earlier);
      if (keeping && !linearOf(output).isReused) {
        state.fields(keeping.into).forEach(({ values }, i) => values.set(before[i]));
        system.keep(keeping.label);
      }
      return output;
    }),
  );
}

const solving = ({
  mesh,
  into,
  origin,
  fallback = [],
  keeping,
}: OnSystem & Partial<NewtonInput>): Effects => ({
  reads: [...resources("system", mesh), ...ofFields(origin), ...ofFields(keeping?.from)],
  writes: ofFields([...into, ...fallback, ...(keeping?.into ?? [])]),
  frees: resources("system", mesh),
});

/** The calls that the matrix depends on. The load and the Dirichlet values leave it alone. */
const callsOfMatrix = ({
  bilinear,
  coarser,
  approximation = [],
  conditions,
}: SystemData): CallData[] => [
  ...bilinear,
  ...(coarser?.integrals ?? []),
  ...approximation,
  ...callsOfFixes(conditions),
];

const ofAllSpaces = ({ fields, coarser }: SystemData): Resource[] =>
  ofSpaces(...fields, ...(coarser?.spaces ?? []));

/** Collective. */
async function bindMatrix(
  state: PartitionState,
  peers: Peers,
  { mesh: id, fields }: SystemData,
  { bilinear, coarser, approximation }: MatrixData,
): Promise<MatrixForms> {
  const mesh = state.meshes.at(id);
  if (!coarser)
    return {
      bilinear: await bindBilinear(state, peers, mesh, bilinear, fields),
      approximation:
        approximation && (await bindBilinear(state, peers, mesh, approximation, fields)),
    };
  const form = await bindBilinear(state, peers, mesh, coarser.integrals, coarser.spaces.slice(-1));
  const integrals = state.integrals(mesh, bilinear);
  return { bilinear: { integrals, coarser: { spaces: state.spaces(coarser.spaces), form } } };
}

const bindBounds = (
  state: PartitionState,
  { mesh, bounds = [] }: Pick<SystemData, "mesh" | "bounds">,
): Bound[] =>
  state
    .conditions(state.meshes.at(mesh), bounds)
    .map((bound, i) => ({ ...bound, side: bounds[i].side, copies: bounds[i].copies }));

/** What tells one system from another, whatever the present values of its Constants and Functions. */
function identityOf(input: SystemData): unknown {
  const { mesh, fields, bilinear, approximation, conditions, side, numbers } = input;
  const forms = [bilinear.map(bare), approximation?.map(bare), Array.from(numbers, numberText)];
  return [mesh, fields, forms, fixesOf(conditions), side.zeroMean?.components];
}

export const SOLVE_COMMANDS = {
  /** Returns the number of nodes that each Dirichlet condition holds. */
  assembleSystem: command({
    phase: "assemble",
    messages: [...MATRIX_MESSAGES, ...VECTOR_MESSAGES],
    effects: (input: SystemData) => ({
      ...reading(
        input,
        ofAllSpaces(input),
        ofCalls([...callsOfMatrix(input), ...input.linear, ...(input.action ?? [])]),
        ofCalls(input.earlier && callsOfMatrix({ ...input, ...input.earlier })),
        ofSide(input.side),
        ofConditions([...input.conditions, ...(input.bounds ?? [])]),
        ofFields(input.origin),
      ),
      creates: resources("system", input.mesh),
      mesh: input.mesh,
    }),
    refusals: ["NOT_FINITE"],
    run: async (state, peers, input) => {
      const { fields, earlier, action, side } = input;
      const mesh = state.meshes.at(input.mesh);
      const forms = {
        ...(await bindMatrix(state, peers, input, input)),
        earlier: earlier && (await bindMatrix(state, peers, input, earlier)),
        ...(await bindSide(state, peers, mesh, side)),
        action: action && state.integrals(mesh, action),
        linear: state.integrals(mesh, input.linear),
        conditions: state.conditions(mesh, input.conditions),
        bounds: bindBounds(state, input),
        origin: input.origin && state.fields(input.origin),
      };
      const system = await state.systems.get(
        identityOf(input),
        [
          ...shapeOfMesh(input),
          ...ofAllSpaces(input),
          ...ofPotentials(side),
          ...ofCalls(callsOfMatrix(input)),
          ...ofUses(usesOf(side)),
        ],
        () => new LinearSystem(mesh.part, state.spaces(fields)),
      );
      state.assembled.set(input.mesh, system);
      const values = valuesOf(state, callsOfMatrix(input)) + fingerprintOf(state, usesOf(side));
      return system.assemble(peers, forms, values);
    },
  }),

  solveSystem: command({
    phase: "solve",
    messages: SOLVER_MESSAGES,
    protocols: (input: OnSystem & { options: LinearRequest }) => input.protocols ?? [],
    effects: solving,
    refusals: SOLVER_REFUSALS,
    run: (state, peers, input) =>
      solveAndKeep(
        state,
        input,
        (system, earlier): Promise<BoundedOutcome> => {
          const [request, into] = [{ ...input.options, earlier }, state.fields(input.into)];
          return system.bounds.length > 0
            ? solveWithBounds(peers, system, request, into)
            : system.solve(peers, request, into);
        },
        (outcome) => outcome,
      ),
  }),

  /** Returns whether any dof has moved. */
  moveWithinBounds: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (input: OnMesh & { into: readonly number[]; bounds: readonly BoundData[] }) =>
      writing(input, ofConditions(input.bounds)),
    refusals: ["NOT_FINITE"],
    run: (state, peers, input) => {
      const [{ part }, fields] = [state.meshes.at(input.mesh), state.fields(input.into)];
      return moveWithinBounds(peers, part, fields, bindBounds(state, input));
    },
  }),

  newtonStep: command({
    phase: "solve",
    messages: SOLVER_MESSAGES,
    protocols: (input: NewtonInput) => input.protocols ?? [],
    effects: solving,
    refusals: SOLVER_REFUSALS,
    run: (state, peers, input) => {
      const [unknown, origin, fallback] = [input.into, input.origin, input.fallback].map((ids) =>
        state.fields(ids),
      );
      const step = (system: LinearSystem, earlier?: Earlier): Promise<NewtonStep> =>
        newtonStep(
          peers,
          system,
          { unknown, origin, fallback },
          { ...input, linear: { ...input.linear, earlier } },
        );
      return solveAndKeep(state, input, step, ({ linear }) => linear);
    },
  }),
};
