import type { Arena } from "../../linalg/heap.js";
import { localCount } from "../../linalg/index-map.js";
import type { Prolongation } from "../../linalg/multigrid/galerkin.js";
import type { SpaceHints } from "../../linalg/multigrid/hierarchy.js";
import { RowStore } from "../../linalg/multigrid/rows.js";
import { entitiesOf, type MeshPart } from "../../mesh/mesh-part.js";
import { allReduceSum } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { isDependent } from "../dofs/constraints.js";
import type { Space } from "../dofs/field.js";
import { elementOn, isOnVertices, LINEAR } from "../element/families.js";
import { nodePositions } from "./places.js";

/** The values of the degree 1 basis at the owned nodes. Fixed dofs have no row and no column. */
function interpolationFromLinear(
  arena: Arena,
  mesh: MeshPart,
  { dofmap, components: size }: Space,
  fixed: Uint8Array,
): Prolongation {
  const { element, cellNodes } = dofmap;
  const { owned } = dofmap.halo.map;
  const { corners } = mesh.local;
  const [nodeCount, cornerCount] = [element.nodes.length, mesh.reference.corners.length];
  const points = element.nodes.map(({ point }) => point);
  const weights = elementOn(mesh.description.cell, LINEAR).tabulate(
    points,
    points[0].map(() => 0),
  );

  const placeOfNode = arena.reserve(Int32Array, localCount(dofmap.halo.map));
  for (let k = 0, end = mesh.cells.map.owned * nodeCount; k < end; k++)
    placeOfNode[cellNodes[k]] = k;

  const rows = new RowStore(arena, size, size, 3 * placeOfNode.length);
  rows.append(0, owned, 0, (from, to, _, starts, columns, values, capacity) => {
    let next = starts[0];
    for (let node = from; node < to; node++) {
      if (next + cornerCount > capacity) return node;
      const local = placeOfNode[node] % nodeCount;
      const cell = (placeOfNode[node] - local) / nodeCount;
      for (let corner = 0; corner < cornerCount; corner++) {
        const weight = weights[local * cornerCount + corner];
        if (weight === 0) continue;
        // An element's first nodes are its corners.
        const cornerNode = element.degree > 0 ? cellNodes[cell * nodeCount + corner] : node;
        // A hanging corner keeps its column, or constants would be lost around it.
        const isHanging = isDependent(dofmap, cornerNode);
        for (let e = 0; e < size * size; e++) values[next * size * size + e] = 0;
        for (let c = 0; c < size; c++) {
          if (!fixed[node * size + c] && (isHanging || !fixed[cornerNode * size + c]))
            values[(next * size + c) * size + c] = weight;
        }
        columns[next++] = corners[cell * cornerCount + corner];
      }
      starts[node - from + 1] = next;
    }
    return to;
  });
  arena.free(placeOfNode);
  return { rows, halo: entitiesOf(mesh, 0).halo };
}

/** A cell is stretched if its longest edge is this many times its shortest. */
const STRETCHED = 6;
const FEW = 0.01;
const MOST_SAMPLED_CELLS = 4096;

/** Collective. Whether more than a few cells are stretched. */
async function isStretched(
  peers: Peers,
  { reference, description, local, cells }: MeshPart,
): Promise<boolean> {
  const { dimension } = description;
  const samples = Math.min(cells.map.owned, MOST_SAMPLED_CELLS);
  let stretched = 0;
  for (let sample = 0; sample < samples; sample++) {
    const first = Math.floor((sample * cells.map.owned) / samples) * reference.corners.length;
    let [shortest, longest] = [Infinity, 0];
    for (const [tail, head] of reference.entities[1]) {
      let square = 0;
      for (let axis = 0; axis < dimension; axis++) {
        const from = local.coordinates[local.corners[first + tail] * dimension + axis];
        square += (local.coordinates[local.corners[first + head] * dimension + axis] - from) ** 2;
      }
      shortest = Math.min(shortest, square);
      longest = Math.max(longest, square);
    }
    if (longest > STRETCHED ** 2 * shortest) stretched += cells.map.owned / samples;
  }
  return (await allReduceSum(peers, stretched)) > FEW * description.cellCount;
}

/**
 * Collective. Higher degrees
 * and discontinuous spaces coarsen to continuous degree 1 first, but not on stretched cells: no
 * smoother damps what degree 1 leaves out along their long edges, so there the nodes are aggregated
 * as they are.
 */
export async function spaceHints(
  peers: Peers,
  arena: Arena,
  mesh: MeshPart,
  space: Space,
  { fixed, rotates }: { fixed: Uint8Array; rotates: boolean },
): Promise<Omit<SpaceHints, "isSingular">> {
  const { components, dofmap } = space;
  const { dimension } = mesh.description;
  const field = {
    translations: components,
    rotates,
    dimension,
  };
  const vertices = { ...field, positions: mesh.local.coordinates };
  if (isOnVertices(dofmap.element)) return { fixed, nodes: vertices };
  if (dofmap.element.degree === 0 || (await isStretched(peers, mesh)))
    return { fixed, nodes: { ...field, positions: await nodePositions(peers, mesh, dofmap) } };
  return {
    fixed,
    nodes: vertices,
    toLinear: (home) => interpolationFromLinear(home, mesh, space, fixed),
  };
}
