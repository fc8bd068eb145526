import type { EigenRequest } from "../fem/solving/eigen/options.js";
import { solveEigenproblem } from "../fem/solving/eigen/solver.js";
import { MATRIX_MESSAGES } from "../linalg/messages.js";
import { command } from "./command.js";
import {
  type ConditionData,
  type IntegralData,
  ofCalls,
  ofConditions,
  ofSpaces,
  type OnMesh,
  type SpaceData,
  writing,
} from "./inputs.js";
import { bindBilinear, bindSide, ofSide, type SideData } from "./side-forms.js";
import { SOLVER_MESSAGES, SOLVER_REFUSALS } from "./solving.js";

export interface EigenData extends OnMesh {
  readonly fields: readonly SpaceData[];
  readonly k: readonly IntegralData[];
  readonly m: readonly IntegralData[];
  readonly conditions: readonly ConditionData[];
  readonly side: SideData;
  readonly request: EigenRequest;
  /** The fields of one mode after another. */
  readonly into: readonly number[];
}

export const EIGEN_COMMANDS = {
  /** Assembles both matrices too, and keeps neither. */
  solveEigenproblem: command({
    phase: "solve",
    messages: [...MATRIX_MESSAGES, ...SOLVER_MESSAGES],
    effects: (input: EigenData) =>
      writing(
        input,
        ofSpaces(...input.fields),
        ofCalls([...input.k, ...input.m]),
        ofConditions(input.conditions),
        ofSide(input.side),
      ),
    refusals: [...SOLVER_REFUSALS, "INVALID_INPUT"],
    run: async (state, peers, input) => {
      const { fields, k, m, into } = input;
      const mesh = state.meshes.at(input.mesh);
      const forms = {
        layout: (await bindBilinear(state, peers, mesh, [...k, ...m], fields)).layout,
        k: state.integrals(mesh, k),
        m: state.integrals(mesh, m),
        conditions: state.conditions(mesh, input.conditions),
        potentials: (await bindSide(state, peers, mesh, input.side)).potentials,
      };
      const modes = Array.from({ length: into.length / fields.length }, (_, i) =>
        state.fields(into.slice(i * fields.length, (i + 1) * fields.length)),
      );
      return solveEigenproblem(peers, mesh.part, forms, input.request, modes);
    },
  }),
};
