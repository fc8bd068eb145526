import { sumOf } from "../base/arrays.js";
import { conform } from "../fem/dofs/constraints.js";
import type { Field } from "../fem/dofs/field.js";
import type { Arena } from "../linalg/heap.js";
import { REDUCTIONS, UPDATES } from "../linalg/vector-operations.js";
import { command } from "./command.js";
import { ofFields } from "./inputs.js";
import type { Resource } from "./resources.js";
import type { PartitionState } from "./state.js";

/** The components `first` to `first + count` at each node of a field. A vector is a list of these. */
export interface FieldSlice {
  readonly id: number;
  readonly first: number;
  readonly count: number;
}

type VectorData = readonly FieldSlice[];

export interface VectorUpdate {
  readonly operation: keyof typeof UPDATES;
  readonly into: VectorData;
  readonly vectors: readonly VectorData[];
  readonly factors: Float64Array;
}

export interface VectorReduction {
  readonly operation: keyof typeof REDUCTIONS;
  readonly vectors: readonly VectorData[];
}

const ofVectors = (...vectors: readonly VectorData[]): Resource[] =>
  ofFields([...new Set(vectors.flat().map(({ id }) => id))]);

/** A slice's owned and ghost entries. Those of a whole field are not copied. */
function entriesOf(
  arena: Arena,
  { values, components }: Field,
  { first, count }: FieldSlice,
): Float64Array {
  if (count === components) return values;
  const entries = arena.reserve(Float64Array, (values.length / components) * count);
  for (let k = first, next = 0; k < values.length; k += components)
    for (let c = 0; c < count; c++) entries[next++] = values[k + c];
  return entries;
}

function setEntries(
  { values, components }: Field,
  { first, count }: FieldSlice,
  entries: Float64Array,
): void {
  if (count === components) return values.set(entries);
  for (let k = first, next = 0; k < values.length; k += components)
    for (let c = 0; c < count; c++) values[k + c] = entries[next++];
}

/** A copy of the owned entries, one slice after another. */
function ownedEntries(state: PartitionState, arena: Arena, vector: VectorData): Float64Array {
  const parts = vector.map((slice) => {
    const field = state.functions.at(slice.id);
    return entriesOf(arena, field, slice).subarray(0, field.dofmap.halo.map.owned * slice.count);
  });
  const flat = arena.reserve(Float64Array, sumOf(parts.map(({ length }) => length)));
  for (let i = 0, next = 0; i < parts.length; next += parts[i++].length) flat.set(parts[i], next);
  return flat;
}

export const VECTOR_ALGEBRA_COMMANDS = {
  /** Each partition computes its ghosts as their owners do, so no message is needed. */
  updateVector: command({
    phase: "evaluate",
    messages: [],
    effects: ({ vectors, into }: VectorUpdate) => ({
      reads: ofVectors(...vectors),
      writes: ofVectors(into),
    }),
    run: (state, _, { operation, into, vectors, factors }) =>
      state.arena.temporarily((scratch) => {
        // The operands may share fields with the target in any order, so all are read first.
        const results = into.map(({ id, count }, i) => {
          const { values, components } = state.functions.at(id);
          const out = scratch.reserve(Float64Array, (values.length / components) * count);
          const operands = vectors.map((vector) =>
            entriesOf(scratch, state.functions.at(vector[i].id), vector[i]),
          );
          UPDATES[operation](scratch.kernels, out, operands, factors);
          return out;
        });
        into.forEach((slice, i) => setEntries(state.functions.at(slice.id), slice, results[i]));
      }),
  }),

  reduceVectors: command({
    phase: "evaluate",
    messages: ["Reduce"],
    effects: ({ vectors }: VectorReduction) => ({ reads: ofVectors(...vectors) }),
    run: (state, peers, { operation, vectors }) =>
      state.arena.temporarily((scratch) => {
        const operands = vectors.map((vector) => ownedEntries(state, scratch, vector));
        return REDUCTIONS[operation](peers, scratch, operands);
      }),
  }),

  distributeConstraints: command({
    phase: "evaluate",
    messages: [],
    effects: ({ into }: { into: VectorData }) => ({ writes: ofVectors(into) }),
    run: (state, _, { into }) =>
      state.arena.temporarily((scratch) => {
        for (const slice of into) {
          const field = state.functions.at(slice.id);
          if (!field.dofmap.constraints) continue;
          // Components that turn depend on each other.
          const whole = { ...field, values: scratch.copy(field.values) };
          conform(whole);
          setEntries(field, slice, entriesOf(scratch, whole, slice));
        }
      }),
  }),
};
