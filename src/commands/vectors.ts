import { assembleLifting, assembleVector } from "../fem/assembly/assemble.js";
import { knownValues, locateConstraints } from "../fem/assembly/dirichlet.js";
import { areFinite } from "../fem/assembly/not-finite.js";
import { isDependent } from "../fem/dofs/constraints.js";
import { type Field, flatten, type Space, unflatten } from "../fem/dofs/field.js";
import { flatLength } from "../linalg/block-matrix.js";
import type { Arena } from "../linalg/heap.js";
import { VECTOR_MESSAGES } from "../linalg/messages.js";
import type { Peers } from "../messages/peers.js";
import { command } from "./command.js";
import {
  type ConditionData,
  type IntegralData,
  ofCalls,
  ofConditions,
  ofFields,
  ofSpaces,
  type OnMesh,
  type SpaceData,
  writing,
} from "./inputs.js";
import type { Effects, Resource } from "./resources.js";
import type { PartitionState } from "./state.js";

export interface IntoVector extends OnMesh {
  readonly into: readonly number[];
}

/** Stands for `scale * (g - origin)` at the fixed dofs. */
export interface BoundaryValues extends IntoVector {
  readonly conditions: readonly ConditionData[];
  readonly origin?: readonly number[];
  readonly scale: number;
}

async function evaluate(
  state: PartitionState,
  peers: Peers,
  arena: Arena,
  spaces: readonly Space[],
  input: BoundaryValues,
): Promise<{ known: Field[]; fixed: readonly Uint8Array[] }> {
  const mesh = state.meshes.at(input.mesh);
  const conditions = state.conditions(mesh, input.conditions);
  const constraints = await locateConstraints(peers, mesh.part, arena, spaces, conditions);
  const origin = input.origin && state.fields(input.origin);
  const known = await knownValues(
    peers,
    mesh.part,
    arena,
    spaces,
    { ...constraints, conditions },
    origin,
  );
  return { known, fixed: constraints.fixed };
}

const imposing = (input: BoundaryValues, ...more: readonly Resource[][]): Effects =>
  writing(input, ofConditions(input.conditions), ofFields(input.origin), ...more);

const flatFor = (arena: Arena, fields: readonly Field[]): Float64Array =>
  arena.doubles(flatLength(fields));

export const VECTOR_COMMANDS = {
  /** Returns whether this share of the vector is finite. */
  assembleVector: command({
    phase: "assemble",
    messages: VECTOR_MESSAGES,
    effects: (input: IntoVector & { integrals: readonly IntegralData[] }) =>
      writing(input, ofCalls(input.integrals)),
    run: (state, peers, input) =>
      state.arena.temporarily(async (scratch) => {
        const [mesh, fields] = [state.meshes.at(input.mesh), state.fields(input.into)];
        const integrals = state.integrals(mesh, input.integrals);
        const flat = flatFor(scratch, fields);
        await unflatten(
          peers,
          await assembleVector(peers, mesh.part, integrals, fields, flat),
          fields,
        );
        return areFinite(flat);
      }),
  }),

  applyLifting: command({
    phase: "assemble",
    messages: VECTOR_MESSAGES,
    effects: (
      input: BoundaryValues & { integrals: readonly IntegralData[]; columns: readonly SpaceData[] },
    ) => imposing(input, ofCalls(input.integrals), ofSpaces(...input.columns)),
    run: (state, peers, input) =>
      state.arena.temporarily(async (scratch) => {
        const [mesh, spaces] = [state.meshes.at(input.mesh), state.fields(input.into)];
        const { known } = await evaluate(state, peers, scratch, state.spaces(input.columns), input);
        const integrals = state.integrals(mesh, input.integrals);
        const lifting = await assembleLifting(
          peers,
          mesh.part,
          integrals,
          { spaces, known },
          flatFor(scratch, spaces),
        );
        const b = flatten(spaces, flatFor(scratch, spaces));
        scratch.kernels.overRows("combine", b.length, b, 1, b, input.scale, lifting);
        await unflatten(peers, b, spaces);
      }),
  }),

  /** Returns whether this share of the values is finite. */
  setBc: command({
    phase: "assemble",
    messages: VECTOR_MESSAGES,
    effects: (input: BoundaryValues) => imposing(input),
    run: (state, peers, input) =>
      state.arena.temporarily(async (scratch) => {
        const fields = state.fields(input.into);
        const { known, fixed } = await evaluate(state, peers, scratch, fields, input);
        fields.forEach(({ dofmap, components, values }, field) => {
          for (let dof = 0; dof < values.length; dof++)
            if (fixed[field][dof] && !isDependent(dofmap, (dof / components) | 0))
              values[dof] = input.scale * known[field].values[dof];
        });
        return known.every(({ values }) => areFinite(values));
      }),
  }),

  /** Returns the flat vector. */
  readValues: command({
    phase: "evaluate",
    messages: [],
    effects: (input: { ids: readonly number[] }) => ({ reads: ofFields(input.ids) }),
    run: (state, _, { ids }) => {
      const fields = state.fields(ids);
      return flatten(fields, new Float64Array(flatLength(fields)));
    },
  }),

  countOwned: command({
    phase: "evaluate",
    messages: [],
    effects: (input: { ids: readonly number[] }) => ({ reads: ofFields(input.ids) }),
    run: (state, _, { ids }) => flatLength(state.fields(ids)),
  }),

  writeValues: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (input: { into: readonly number[]; values: Float64Array }) => ({
      writes: ofFields(input.into),
    }),
    run: (state, peers, input) => unflatten(peers, input.values, state.fields(input.into)),
  }),
};
