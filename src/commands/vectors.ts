import { assembleLifting, assembleVector } from "../fem/assembly/assemble.js";
import {
  clearHeld,
  type FixedDofs,
  knownValues,
  locateConstraints,
} from "../fem/assembly/dirichlet.js";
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
): Promise<{ known: Field[]; constraints: FixedDofs }> {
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
  return { known, constraints };
}

const imposing = (input: BoundaryValues, ...more: readonly Resource[][]): Effects =>
  writing(input, ofConditions(input.conditions), ofFields(input.origin), ...more);

const flatFor = (arena: Arena, fields: readonly Field[]): Float64Array =>
  arena.doubles(flatLength(fields));

/** Collective. Adds a multiple of a flat vector to fields. */
function addTo(
  peers: Peers,
  scratch: Arena,
  fields: readonly Field[],
  factor: number,
  flat: Float64Array,
): Promise<void> {
  const sum = flatten(fields, flatFor(scratch, fields));
  scratch.kernels.overRows("combine", sum.length, sum, 1, sum, factor, flat);
  return unflatten(peers, sum, fields);
}

export const VECTOR_COMMANDS = {
  /** Returns whether this share of the form's vector is finite. */
  assembleVector: command({
    phase: "assemble",
    messages: VECTOR_MESSAGES,
    effects: (input: IntoVector & { integrals: readonly IntegralData[]; adds?: boolean }) =>
      writing(input, ofCalls(input.integrals)),
    run: (state, peers, input) =>
      state.arena.temporarily(async (scratch) => {
        const [mesh, fields] = [state.meshes.at(input.mesh), state.fields(input.into)];
        const integrals = state.integrals(mesh, input.integrals);
        const flat = flatFor(scratch, fields);
        const isFinite = areFinite(await assembleVector(peers, mesh.part, integrals, fields, flat));
        if (input.adds) await addTo(peers, scratch, fields, 1, flat);
        else await unflatten(peers, flat, fields);
        return isFinite;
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
        await addTo(peers, scratch, spaces, input.scale, lifting);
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
        const { known, constraints } = await evaluate(state, peers, scratch, fields, input);
        fields.forEach((target, field) => {
          const [{ dofmap, components, values }, free] = [target, target.values.slice()];
          clearHeld(constraints, field, { ...target, values: free });
          known[field].values.forEach((value, dof) => {
            if (!isDependent(dofmap, (dof / components) | 0))
              values[dof] = value === 0 ? free[dof] : free[dof] + input.scale * value;
          });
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
