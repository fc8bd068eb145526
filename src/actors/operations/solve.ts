import { assert } from "../../base/errors.js";
import type { FieldSpec } from "../../fem/compiler/spec.js";
import type { DirichletCondition } from "../../fem/dirichlet.js";
import { LinearSystem } from "../../fem/linear-system.js";
import type { SolverOptions } from "../../fem/solver-options.js";
import { buildSparsity } from "../../linalg/sparsity.js";
import type { Peers } from "../../messages/peers.js";
import { type OnMesh, operation } from "./operation.js";
import type { CallData, IntegralData, MeshState, PartitionState } from "./state.js";

export interface ConditionData {
  readonly place: { readonly facets: readonly string[] } | { readonly where: CallData };
  readonly value: CallData;
  readonly firstComponent: number;
}

export interface SystemData extends OnMesh {
  /** Names the bilinear form and the places of its conditions. */
  readonly system: string;
  /** Stands for the present values of all that the matrix depends on. */
  readonly inputs: string;
  readonly space: FieldSpec;
  readonly bilinear: readonly IntegralData[];
  readonly linear: readonly IntegralData[];
  readonly conditions: readonly ConditionData[];
}

/** Enough for a time step that solves several equations in turn. */
export const KEPT_SYSTEMS = 6;

async function createSystem(
  peers: Peers,
  mesh: MeshState,
  { degree, components }: FieldSpec,
): Promise<LinearSystem> {
  const { part, dofmaps, sparsities } = mesh;
  const dofmap = dofmaps.at(degree);
  const coupling = {
    ...dofmap,
    cellCount: part.cells.map.owned,
    nodesPerCell: dofmap.element.nodes.length,
  };
  const sparsity = sparsities.get(degree) ?? (await buildSparsity(peers, part.arena, coupling));
  sparsities.set(degree, sparsity);
  return new LinearSystem(part, { dofmap, components }, sparsity);
}

function keepRecent({ systems }: PartitionState, key: string, system: LinearSystem): void {
  systems.delete(key);
  systems.set(key, system);
  for (const [oldest, stale] of [...systems].slice(0, -KEPT_SYSTEMS)) {
    stale.release();
    systems.delete(oldest);
  }
}

export const SOLVE_OPERATIONS = {
  /** Returns the number of nodes that each Dirichlet condition holds. */
  assembleSystem: operation("assemble", "prepares", async (state, peers, input: SystemData) => {
    const mesh = state.meshes.at(input.mesh);
    const system =
      state.systems.get(input.system) ?? (await createSystem(peers, mesh, input.space));
    keepRecent(state, input.system, system);
    const conditions = input.conditions.map(
      ({ place, value, firstComponent }): DirichletCondition => ({
        place:
          "facets" in place
            ? { facets: mesh.tagged("facets", place.facets) }
            : { where: state.call(place.where) },
        value: state.call(value),
        firstComponent,
      }),
    );
    const [bilinear, linear] = [input.bilinear, input.linear].map((form) =>
      state.integrals(mesh, form),
    );
    return system.assemble(peers, { bilinear, linear, conditions }, input.inputs);
  }),

  solveSystem: operation(
    "solve",
    "writes",
    (state, peers, input: { system: string; into: number; options: SolverOptions }) => {
      const system = state.systems.get(input.system);
      assert(system, "a system is assembled before it is solved");
      return system.solve(peers, input.options, state.functions.at(input.into));
    },
  ),
};
