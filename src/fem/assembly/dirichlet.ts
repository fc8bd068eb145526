import { IntList, sumOf } from "../../base/arrays.js";
import { agreeOnValues } from "../../linalg/halo.js";
import type { Arena } from "../../linalg/heap.js";
import type { CellEntities } from "../../mesh/cell-entities.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Sighting } from "../compiler/sighting.js";
import { conform, flagDependents } from "../dofs/constraints.js";
import { dofCount, type Field, type NodalMap, type Space, zeroField } from "../dofs/field.js";
import { callOf, type DirichletCondition, type Held, writeValue } from "./dirichlet-values.js";
import { sampleEntities } from "./interpolation.js";
import { findNotFinite } from "./not-finite.js";
import { markNodes, type Place } from "./places.js";
import { CombinedConditions, type Located } from "./rollers/index.js";
import { type Oblique, type ObliqueFields, projectNodes } from "./rollers/oblique.js";
import { twinOf } from "./rollers/ties.js";

/** Which dofs a list of conditions fixes. It holds while their places and directions do. */
export interface FixedDofs {
  /** For each field, one flag for each owned and ghost dof. A dependent dof is no unknown either. */
  readonly fixed: readonly Uint8Array[];
  /** The directions that are held beside those. */
  readonly oblique: ObliqueFields;
  readonly combined: readonly (CombinedConditions | undefined)[];
  /** For each condition: where it holds, and its number of nodes in the whole mesh. */
  readonly held: readonly Held[];
  readonly nodeCounts: readonly number[];
}

/** Collective. The nodes that a condition holds, of which only a periodic twin may be a dependent one. */
export function findHeld(
  peers: Peers,
  mesh: MeshPart,
  dofmap: NodalMap,
  place: Place,
): Promise<Held> {
  const { cellNodes, cellsByNode, constraints } = dofmap;
  return mesh.arena.temporarily(async (scratch) => {
    const marks = scratch.copy(await markNodes(peers, mesh, dofmap, place));
    for (const node of constraints?.dependents ?? [])
      if (twinOf(dofmap, node) === undefined) marks[node] = 0;
    const cells = cellsByNode.map((all, i) => {
      const own = scratch.copy(all);
      const operands = [own, cellNodes.subarray(i), cellsByNode.length, marks] as const;
      return own.slice(0, scratch.kernels.listOverRows("keepMarkedCells", all.length, ...operands));
    });
    const nodes = new IntList();
    for (let node = 0; node < marks.length; node++) if (marks[node] !== 0) nodes.push(node);
    return { place, cells, nodes: nodes.toArray().slice() };
  });
}

/** Collective. For each node of the element, the cells in which a condition on a place evaluates it. */
export async function heldCells(
  peers: Peers,
  mesh: MeshPart,
  dofmap: NodalMap,
  place: Place,
): Promise<CellEntities> {
  return (await findHeld(peers, mesh, dofmap, place)).cells;
}

/** Collective. This partition's first place where a condition's value is not finite. */
export function findInCondition(
  peers: Peers,
  mesh: MeshPart,
  dofmap: NodalMap,
  condition: DirichletCondition,
): Promise<Sighting | undefined> {
  return mesh.arena.temporarily(async (scratch) => {
    const held = await findHeld(peers, mesh, dofmap, condition.place);
    const value = await callOf(peers, mesh, scratch, condition, { ...held, dofmap });
    return findNotFinite(mesh, value, sampleEntities(dofmap, held.cells));
  });
}

const locatedIn = (
  field: number,
  conditions: readonly DirichletCondition[],
  held: readonly Held[],
): Located[] =>
  conditions
    .map((condition, order) => ({ ...held[order], ...condition, order }))
    .filter((condition) => condition.field === field);

/** Collective. */
export async function locateConstraints(
  peers: Peers,
  mesh: MeshPart,
  arena: Arena,
  spaces: readonly Space[],
  conditions: readonly DirichletCondition[],
): Promise<FixedDofs> {
  const held: Held[] = [];
  for (const { field, place } of conditions)
    held.push(await findHeld(peers, mesh, spaces[field].dofmap, place));
  const fixed = spaces.map((space) => arena.bytes(dofCount(space)));
  const combined: (CombinedConditions | undefined)[] = [];
  const oblique: (Oblique | undefined)[] = [];
  for (const [field, space] of spaces.entries()) {
    const [{ dofmap, components: size }, own] = [space, locatedIn(field, conditions, held)];
    const flags = fixed[field];
    flagDependents(space, flags);
    const found = own.some(({ along }) => along ?? dofmap.isPeriodic)
      ? await CombinedConditions.locate(peers, mesh, space, own, flags)
      : undefined;
    for (const { along, nodes, firstComponent: first, components } of own) {
      for (const node of along ? [] : nodes)
        for (let c = first; c < first + components; c++) flags[node * size + c] = 1;
    }
    combined.push(found);
    oblique.push(await found?.split(peers, flags, size));
  }
  const counts = held.map(({ cells }) => sumOf(cells.map(({ length }) => length)));
  const nodeCounts = [...(await allReduce(peers, "sum", counts))];
  return { fixed, oblique, combined, held, nodeCounts };
}

/** Zeroes the components of a field's values that the conditions of `field` hold. */
export function clearHeld({ fixed, oblique }: FixedDofs, field: number, target: Field): void {
  const { values, components } = target;
  for (let dof = 0; dof < values.length; dof++) if (fixed[field][dof]) values[dof] = 0;
  projectNodes(oblique[field], components, values);
}

/**
 * Collective. New fields with the conditions' values, less those of `origin`, in the components that are
 * held, and zero elsewhere. The later condition wins.
 */
export async function knownValues(
  peers: Peers,
  mesh: MeshPart,
  arena: Arena,
  spaces: readonly Space[],
  constraints: FixedDofs & { readonly conditions: readonly DirichletCondition[] },
  origin?: readonly Field[],
): Promise<Field[]> {
  const { conditions, held, combined } = constraints;
  const known = spaces.map((space) => zeroField(arena, space));
  for (const [field, target] of known.entries()) {
    const [own, { dofmap, values, components }] = [locatedIn(field, conditions, held), target];
    if (own.length === 0) continue;
    for (const each of own.filter(({ along }) => !along))
      await writeValue(peers, mesh, arena, each, each, target, each.firstComponent);
    await agreeOnValues(peers, dofmap.halo, "add", values, components);
    await combined[field]?.writeValues(peers, own, target);
    if (origin) {
      const [whole, free] = [origin[field].values, origin[field].values.slice()];
      clearHeld(constraints, field, { ...target, values: free });
      for (let dof = 0; dof < values.length; dof++)
        if (!Object.is(whole[dof], free[dof])) values[dof] -= whole[dof] - free[dof];
    }
    conform(target);
  }
  return known;
}
