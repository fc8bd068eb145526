import type { LinearRequest } from "../fem/solving/attempt.js";
import { StoredSystem } from "../fem/solving/stored-system.js";
import type { Peers } from "../messages/peers.js";
import { command } from "./command.js";
import { callsOfPlaces, ofFields, reading } from "./inputs.js";
import { type Nest, nested, ofNest } from "./matrices.js";
import { fingerprintOf } from "./protocol-maps.js";
import { operatorOfProtocol } from "./protocol-operator.js";
import {
  namesOf,
  ofOperator,
  ofUses,
  type OperatorData,
  type ProtocolUse,
} from "./protocol-use.js";
import type { Resource } from "./resources.js";
import { bindSide, ofPotentials, ofSide, type SideData, usesOf } from "./side-forms.js";
import {
  aided,
  fixesOf,
  shapeOfMesh,
  SOLVER_MESSAGES,
  SOLVER_REFUSALS,
  valuesOf,
} from "./solving.js";
import type { PartitionState } from "./state.js";

export interface StoredSolve {
  readonly matrix: Nest | OperatorData;
  readonly approximation?: Nest;
  readonly load: readonly number[];
  readonly into: readonly number[];
  readonly side: SideData;
  readonly options: LinearRequest;
}

/** Tells it from others, whatever the present values of what it reads. */
export const nameOfMatrix = (matrix: StoredSolve["matrix"]): unknown =>
  "use" in matrix
    ? [matrix.mesh, matrix.space, matrix.use.protocol, fixesOf(matrix.conditions)]
    : matrix;

const usesIn = ({ matrix, side }: StoredSolve): ProtocolUse[] => [
  ...("use" in matrix ? [matrix.use] : []),
  ...usesOf(side),
];

/** What a system of matrices or operators is made of. */
const ofMatrices = (input: StoredSolve): Resource[] => [
  ...("use" in input.matrix ? ofOperator(input.matrix) : ofNest(input.matrix)),
  ...(input.approximation ? ofNest(input.approximation) : []),
  ...ofUses(usesOf(input.side)),
];

/** Collective. */
function storedSystem(
  state: PartitionState,
  peers: Peers,
  input: StoredSolve,
): Promise<StoredSystem> {
  const { matrix } = input;
  const { part } = state.meshes.at(matrix.mesh);
  const approximation = input.approximation && nested(state, input.approximation);
  if ("parts" in matrix)
    return StoredSystem.create(peers, part, { matrix: nested(state, matrix), approximation });
  return StoredSystem.around(
    part,
    (arena) => operatorOfProtocol(state, peers, arena, matrix),
    approximation,
  );
}

export const STORED_SOLVE_COMMANDS = {
  solveStored: command({
    phase: "solve",
    messages: SOLVER_MESSAGES,
    protocols: (input: StoredSolve) => namesOf(usesIn(input)),
    effects: (input) => ({
      ...reading(input.matrix, ofMatrices(input), ofFields(input.load), ofSide(input.side)),
      writes: ofFields(input.into),
    }),
    refusals: SOLVER_REFUSALS,
    run: async (state, peers, input) => {
      const { matrix, approximation, side } = input;
      const mesh = state.meshes.at(matrix.mesh);
      const places = "use" in matrix ? matrix.conditions.map(({ place }) => place) : [];
      const system = await state.systems.get(
        [
          nameOfMatrix(matrix),
          approximation,
          side.zeroMean?.components,
          fingerprintOf(state, usesIn(input)) + valuesOf(state, callsOfPlaces(places)),
        ],
        [...shapeOfMesh(matrix), ...ofMatrices(input), ...ofPotentials(side)],
        () => storedSystem(state, peers, input),
      );
      const [load, solution] = [state.fields(input.load), state.fields(input.into)];
      const forms = await bindSide(state, peers, mesh, side);
      return aided(system.solve(peers, input.options, { load, solution, forms }));
    },
  }),
};
