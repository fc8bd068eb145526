import type { Arena } from "../../linalg/heap.js";
import type { CellEntities } from "../../mesh/cell-entities.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import type { Peers } from "../../messages/peers.js";
import type { Field, NodalMap } from "../dofs/field.js";
import { type Means, meansOnPlace } from "./facet-means.js";
import { evaluateAtNodes, listSamples, storeSamples } from "./interpolation.js";
import type { KernelCall } from "./kernel.js";
import type { Place } from "./places.js";

/** What a condition evaluates at its nodes. */
export interface Prescribed {
  readonly value: KernelCall;
  /** The values at the samples of the nodes that it holds. Then `value` gives where those lie. */
  readonly given?: Float64Array;
  /** For a value with the normal. */
  readonly means?: Means;
}

export interface DirichletCondition extends Prescribed {
  /** Which of the space's fields it holds in. */
  readonly field: number;
  readonly place: Place;
  /** It holds so many `components`, from `firstComponent` on. */
  readonly firstComponent: number;
  readonly components: number;
  /** Gives a vector and then the position. Only the component along that vector is held, and the value is a scalar. */
  readonly along?: Prescribed;
}

/** Where a condition holds. */
export interface Held {
  readonly place: Place;
  /** For each node of the element, the cells that evaluate it there. */
  readonly cells: CellEntities;
  /** The owned and ghost nodes. */
  readonly nodes: Int32Array;
}

/** Collective. The kernel, with the normals in its slot if it reads them. By default they are the facets' means. */
export async function callOf(
  peers: Peers,
  mesh: MeshPart,
  arena: Arena,
  { value, means }: Prescribed,
  held: Held & { readonly dofmap: NodalMap; readonly normals?: Field },
): Promise<KernelCall> {
  if (!means) return value;
  const field = held.normals ?? (await meansOnPlace(peers, mesh, arena, means, held));
  return { ...value, functions: value.functions.toSpliced(means.slot, 0, field) };
}

/** Collective. Writes the nodes that this partition evaluates, into the components from `first` on. */
export async function writeValue(
  peers: Peers,
  mesh: MeshPart,
  arena: Arena,
  prescribed: Prescribed,
  held: Held & { readonly normals?: Field },
  target: Field,
  first = 0,
): Promise<void> {
  const [{ dofmap }, { given }] = [target, prescribed];
  const call = await callOf(peers, mesh, arena, prescribed, { ...held, dofmap });
  if (!given) return evaluateAtNodes(mesh, call, held.cells, target, first);
  const samples = listSamples(mesh, call, { ...dofmap, cellsByNode: held.cells });
  storeSamples(samples, given, target, first);
}
