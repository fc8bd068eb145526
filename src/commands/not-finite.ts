import { findInCondition } from "../fem/assembly/dirichlet.js";
import { findNotFinite } from "../fem/assembly/not-finite.js";
import { VECTOR_MESSAGES } from "../linalg/messages.js";
import { command } from "./command.js";
import {
  type ConditionData,
  type IntegralData,
  ofCalls,
  ofConditions,
  type OnMesh,
  reading,
} from "./inputs.js";

export const NOT_FINITE_COMMANDS = {
  /** Returns this partition's first sighting, or `null`, for each integral and then each condition. */
  findNotFinite: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (
      input: OnMesh & { integrals: readonly IntegralData[]; conditions: readonly ConditionData[] },
    ) => reading(input, ofCalls(input.integrals), ofConditions(input.conditions)),
    run: async (state, peers, input) => {
      const mesh = state.meshes.at(input.mesh);
      const sightings = state
        .integrals(mesh, input.integrals)
        .map((integral) => findNotFinite(mesh.part, integral, integral.places));
      for (const [i, condition] of state.conditions(mesh, input.conditions).entries()) {
        const dofmap = state.dofmap(input.conditions[i].value.dofmap);
        sightings.push(await findInCondition(peers, mesh.part, dofmap, condition));
      }
      return sightings.map((sighting) => sighting ?? null);
    },
  }),
};
