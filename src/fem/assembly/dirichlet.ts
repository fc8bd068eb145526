import { InputError } from "../../base/errors.js";
import { agreeOnValues } from "../../linalg/halo.js";
import type { Arena } from "../../linalg/heap.js";
import { type CellEntities, intersectionOf } from "../../mesh/cell-entities.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import { allReduce, allReduceSum } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Sighting } from "../compiler/sighting.js";
import { conform } from "../dofs/constraints.js";
import { dofCount, type Field, type NodalMap, type Space, zeroField } from "../dofs/field.js";
import { nodesOnFacets } from "../element/facet-samples.js";
import { facetMeans } from "./facet-means.js";
import { evaluateAtNodes, listSamples, sampleEntities, storeSamples } from "./interpolation.js";
import type { KernelCall } from "./kernel.js";
import { findNotFinite } from "./not-finite.js";
import { entitiesAt, markNodes, type Place } from "./places.js";

export interface DirichletCondition {
  /** Which of the space's fields it holds in. */
  readonly field: number;
  readonly place: Place;
  /** Gives so many `components`, from `firstComponent` on. */
  readonly value: KernelCall;
  readonly firstComponent: number;
  readonly components: number;
  /** The values at the samples of the nodes that it holds. Then `value` gives where those lie. */
  readonly given?: Float64Array;
  /** For a value with the normal: the kernel whose means over exterior facets it reads at `slot`. */
  readonly means?: {
    readonly call: KernelCall;
    readonly dofmap: NodalMap;
    readonly slot: number;
    readonly exterior: CellEntities;
  };
}

/** Which dofs a list of conditions fixes. It holds while their places do. */
export interface FixedDofs {
  /** For each field, one flag for each owned and ghost dof. A dependent dof is no unknown either. */
  readonly fixed: readonly Uint8Array[];
  /** For each condition: where its value is evaluated, and its number of nodes in the whole mesh. */
  readonly cellsByNode: readonly CellEntities[];
  readonly nodeCounts: readonly number[];
}

/**
 * Collective. Marks the nodes that a condition holds, which are never dependent ones. `held` has, for
 * each node of the element, the cells that evaluate it there.
 */
async function findHeld(
  peers: Peers,
  mesh: MeshPart,
  scratch: Arena,
  dofmap: NodalMap,
  place: Place,
): Promise<{ marks: Float64Array; held: CellEntities }> {
  const { cellNodes, cellsByNode, constraints } = dofmap;
  const marks = scratch.copy(await markNodes(peers, mesh, dofmap, place));
  for (const node of constraints?.dependents ?? []) marks[node] = 0;
  const held = cellsByNode.map((all, i) => {
    const cells = scratch.copy(all);
    const operands = [cells, cellNodes.subarray(i), cellsByNode.length, marks] as const;
    return cells.slice(0, scratch.kernels.listOverRows("keepMarkedCells", all.length, ...operands));
  });
  return { marks, held };
}

/** Collective. For each node of the element, the cells in which a condition on a place evaluates it. */
export function heldCells(
  peers: Peers,
  mesh: MeshPart,
  dofmap: NodalMap,
  place: Place,
): Promise<CellEntities> {
  return mesh.arena.temporarily(
    async (scratch) => (await findHeld(peers, mesh, scratch, dofmap, place)).held,
  );
}

/** The sets of facets that a place's normals come from. A node takes the first that it lies on. */
async function facetsOfPlace(
  peers: Peers,
  mesh: MeshPart,
  dofmap: NodalMap,
  place: Place,
  exterior: CellEntities,
): Promise<CellEntities[]> {
  if ("dimension" in place && place.dimension === mesh.reference.dimension - 1)
    return [intersectionOf(mesh, [await entitiesAt(peers, mesh, place), exterior])];
  const { element, cellNodes } = dofmap;
  const marks = await markNodes(peers, mesh, dofmap, place);
  const whollyHeld = nodesOnFacets(element).map((nodes, facet) =>
    exterior[facet].filter((cell) =>
      nodes.every((i) => marks[cellNodes[cell * element.nodes.length + i]] !== 0),
    ),
  );
  return [whollyHeld, exterior];
}

/** Collective. A condition's value, with the field of means in its slot if it has a normal. */
async function valueOf(
  peers: Peers,
  mesh: MeshPart,
  arena: Arena,
  { dofmap, held }: { dofmap: NodalMap; held: CellEntities },
  { place, value, means }: DirichletCondition,
): Promise<KernelCall> {
  if (!means) return value;
  const { entries: components } = means.call.kernel;
  const field = zeroField(arena, { dofmap: means.dofmap, components });
  const isFound = new Uint8Array(field.values.length / components);
  for (const facets of await facetsOfPlace(peers, mesh, dofmap, place, means.exterior)) {
    const found = await facetMeans(peers, mesh, means.call, means.dofmap, facets);
    found.counts.forEach((count, node) => {
      if (count === 0 || isFound[node]) return;
      isFound[node] = 1;
      field.values.set(
        found.means.subarray(node * components, (node + 1) * components),
        node * components,
      );
    });
  }
  const { cellNodes } = means.dofmap;
  const isMissing = held.some((cells, i) =>
    cells.some((cell) => !isFound[cellNodes[cell * held.length + i]]),
  );
  if ((await allReduceSum(peers, Number(isMissing))) > 0) {
    throw new InputError(
      "a Dirichlet value with n holds dofs that lie on no exterior facet, where there is no outward normal",
    );
  }
  return { ...value, functions: value.functions.toSpliced(means.slot, 0, field) };
}

/** Collective. This partition's first place where a condition's value is not finite. */
export function findInCondition(
  peers: Peers,
  mesh: MeshPart,
  dofmap: NodalMap,
  condition: DirichletCondition,
): Promise<Sighting | undefined> {
  return mesh.arena.temporarily(async (scratch) => {
    const { held } = await findHeld(peers, mesh, scratch, dofmap, condition.place);
    const value = await valueOf(peers, mesh, scratch, { dofmap, held }, condition);
    return findNotFinite(mesh, value, sampleEntities(dofmap, held));
  });
}

/** Collective. */
export async function locateConstraints(
  peers: Peers,
  mesh: MeshPart,
  arena: Arena,
  spaces: readonly Space[],
  conditions: readonly DirichletCondition[],
): Promise<FixedDofs> {
  const fixed = spaces.map((space) => arena.bytes(dofCount(space)));
  spaces.forEach(({ dofmap, components }, field) => {
    for (const node of dofmap.constraints?.dependents ?? [])
      fixed[field].fill(1, node * components, (node + 1) * components);
  });
  const cellsByNode: CellEntities[] = [];
  for (const { field, place, firstComponent, components: count } of conditions) {
    const { dofmap, components } = spaces[field];
    await arena.temporarily(async (scratch) => {
      const { marks, held } = await findHeld(peers, mesh, scratch, dofmap, place);
      cellsByNode.push(held);
      const flags = [count, fixed[field].subarray(firstComponent)] as const;
      scratch.kernels.overRows("flagDofs", marks.length, marks, components, ...flags);
    });
  }
  const counts = cellsByNode.map((lists) =>
    lists.reduce((count, cells) => count + cells.length, 0),
  );
  return { fixed, cellsByNode, nodeCounts: [...(await allReduce(peers, "sum", counts))] };
}

/**
 * Collective. New fields with the conditions' values, less those of `origin`, at the fixed dofs, and
 * zero elsewhere. The later condition wins.
 */
export async function knownValues(
  peers: Peers,
  mesh: MeshPart,
  arena: Arena,
  spaces: readonly Space[],
  {
    conditions,
    cellsByNode,
    fixed,
  }: FixedDofs & { readonly conditions: readonly DirichletCondition[] },
  origin?: readonly Field[],
): Promise<Field[]> {
  const known = spaces.map((space) => zeroField(arena, space));
  for (const [i, condition] of conditions.entries()) {
    const [target, held] = [known[condition.field], cellsByNode[i]];
    const value = await valueOf(peers, mesh, arena, { dofmap: target.dofmap, held }, condition);
    const { given, firstComponent } = condition;
    if (given) {
      const samples = listSamples(mesh, value, { ...target.dofmap, cellsByNode: held });
      storeSamples(samples, given, target, firstComponent);
    } else evaluateAtNodes(mesh, value, held, target, firstComponent);
  }
  for (const field of new Set(conditions.map((condition) => condition.field))) {
    const { dofmap, values, components } = known[field];
    await agreeOnValues(peers, dofmap.halo, "add", values, components);
    for (let dof = 0; origin && dof < values.length; dof++)
      if (fixed[field][dof]) values[dof] -= origin[field].values[dof];
    conform(known[field]);
  }
  return known;
}
