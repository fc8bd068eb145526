import { partsOf } from "../../linalg/block-matrix.js";
import { scatterForward } from "../../linalg/halo.js";
import type { Arena } from "../../linalg/heap.js";
import { localCount } from "../../linalg/index-map.js";
import type { CellEntities } from "../../mesh/cell-entities.js";
import type { Peers } from "../../messages/peers.js";
import { conform } from "./constraints.js";
import type { DofMap } from "./dofmap.js";

/** A dof map that knows where each of its nodes is evaluated. */
export interface NodalMap extends DofMap {
  /** Two dof maps of one element need not be alike, so this is what tells them apart. */
  readonly id: number;
  /** For each node of the element, the owned cells that evaluate it. */
  readonly cellsByNode: CellEntities;
}

/** Copies of one element on one partition. A mixed space is a list of these. */
export interface Space {
  readonly dofmap: NodalMap;
  readonly components: number;
  /** Whether it is the imaginary part of the field before it. */
  readonly isImaginary?: true;
}

/** The dofs of one field of a Function on one partition. Its ghosts always equal their owners. */
export interface Field extends Space {
  readonly values: Float64Array;
}

/** The number of owned and ghost dofs. */
export function dofCount({ dofmap, components }: Space): number {
  return localCount(dofmap.halo.map) * components;
}

export function zeroField(arena: Arena, { dofmap, components }: Space): Field {
  return { dofmap, components, values: arena.doubles(dofCount({ dofmap, components })) };
}

/** Copies the owned dofs of fields into a flat vector. */
export function flatten(fields: readonly Field[], flat: Float64Array): Float64Array {
  partsOf(fields, flat).forEach((part, i) => part.set(fields[i].values.subarray(0, part.length)));
  return flat;
}

/** Collective. The inverse of `flatten`, which also refreshes the ghosts. */
export async function unflatten(
  peers: Peers,
  flat: Float64Array,
  fields: readonly Field[],
): Promise<void> {
  for (const [i, part] of partsOf(fields, flat).entries()) {
    const { dofmap, values, components } = fields[i];
    values.set(part);
    await scatterForward(peers, dofmap.halo, values, components);
  }
}

/** Collective. The same for a solution, whose dependent dofs follow from the others. */
export async function adoptSolution(
  peers: Peers,
  flat: Float64Array,
  fields: readonly Field[],
): Promise<void> {
  await unflatten(peers, flat, fields);
  fields.forEach(conform);
}
