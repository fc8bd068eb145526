import { agreeOnValues } from "../linalg/halo.js";
import type { Arena } from "../linalg/heap.js";
import { localCount } from "../linalg/index-map.js";
import type { MeshPart } from "../mesh/mesh-part.js";
import { facetsOf } from "../mesh/reference-cell.js";
import type { Sites } from "../mesh/sites.js";
import { reduce } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import type { DofMap, Field } from "./dofmap.js";
import { evaluateAtNodes, type NodalMap, nodalValues } from "./interpolation.js";
import type { KernelCall } from "./kernel.js";

export interface DirichletCondition {
  /** Facets, or a kernel that is not zero at the nodes to fix. */
  readonly place: { readonly facets: Sites } | { readonly where: KernelCall };
  /** Gives the components from `firstComponent` on. */
  readonly value: KernelCall;
  readonly firstComponent: number;
}

/** Which dofs a list of conditions fixes. It holds while their places do. */
export interface Constraints {
  /** One flag for each owned and ghost dof. */
  readonly fixed: Uint8Array;
  /**
   * For each condition: where its value is evaluated, and its number of nodes in the whole mesh.
   */
  readonly sites: readonly Sites[];
  readonly nodeCounts: readonly number[];
}

/**
 * Collective. Marks the nodes on the facets, also on partitions that have the node but not the
 * facet.
 */
async function markFacetNodes(peers: Peers, dofmap: DofMap, facets: Sites): Promise<Float64Array> {
  const { element, cellNodes, halo } = dofmap;
  const { reference, nodes } = element;
  const marks = new Float64Array(localCount(halo.map));
  facetsOf(reference).forEach((corners, facet) => {
    const closure = [...nodes.keys()].filter((i) =>
      reference.entities[nodes[i].dimension][nodes[i].entity].every((c) => corners.includes(c)),
    );
    for (const cell of facets[facet])
      for (const i of closure) marks[cellNodes[cell * nodes.length + i]] = 1;
  });
  await agreeOnValues(peers, halo, "add", marks, 1);
  return marks;
}

/** Collective. */
export async function locateConstraints(
  peers: Peers,
  mesh: MeshPart,
  arena: Arena,
  { dofmap, components }: { dofmap: NodalMap; components: number },
  conditions: readonly DirichletCondition[],
): Promise<Constraints> {
  const width = dofmap.element.nodes.length;
  const fixed = arena.bytes(localCount(dofmap.halo.map) * components);
  const sites: Sites[] = [];
  for (const { place, value, firstComponent } of conditions) {
    const marks =
      "facets" in place
        ? await markFacetNodes(peers, dofmap, place.facets)
        : await nodalValues(peers, mesh, place.where, dofmap);
    for (let node = 0; node < marks.length; node++) {
      if (marks[node] === 0) continue;
      const first = node * components + firstComponent;
      fixed.fill(1, first, first + value.kernel.entries);
    }
    sites.push(
      dofmap.sites.map((cells, i) =>
        cells.filter((cell) => marks[dofmap.cellNodes[cell * width + i]] !== 0),
      ),
    );
  }
  const counts = sites.map((lists) => lists.reduce((count, cells) => count + cells.length, 0));
  return { fixed, sites, nodeCounts: [...(await reduce(peers, "sum", counts))] };
}

/**
 * Collective. Overwrites `known` with the conditions' values, and zero elsewhere. The later wins.
 */
export async function evaluateConditions(
  peers: Peers,
  mesh: MeshPart,
  conditions: readonly DirichletCondition[],
  { sites }: Constraints,
  known: Field,
): Promise<void> {
  known.values.fill(0);
  conditions.forEach(({ value, firstComponent }, i) => {
    evaluateAtNodes(mesh, value, sites[i], known, firstComponent);
  });
  if (conditions.length > 0)
    await agreeOnValues(peers, known.dofmap.halo, "add", known.values, known.components);
}
