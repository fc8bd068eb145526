import { IntList } from "../base/arrays.js";
import { agreeOnValues } from "../linalg/halo.js";
import { localCount } from "../linalg/index-map.js";
import type { MeshPart } from "../mesh/mesh-part.js";
import type { Sites } from "../mesh/sites.js";
import type { Peers } from "../messages/peers.js";
import type { DofMap, Field } from "./dofmap.js";
import { type KernelCall, runKernel, tensorEntry } from "./kernel.js";

/** A dof map that knows where each of its nodes is evaluated. */
export interface NodalMap extends DofMap {
  /** For each node of the element, the owned cells that evaluate it. */
  readonly sites: Sites;
}

/**
 * Collective. Each node is evaluated once, in the cell around it that comes first in the input.
 * An expression that jumps between cells then has the same values under any partitioning.
 */
export async function locateNodes(peers: Peers, mesh: MeshPart, dofmap: DofMap): Promise<NodalMap> {
  const { cellNodes, element, halo } = dofmap;
  const { inputCells } = mesh.local;
  const width = element.nodes.length;
  const cellCount = mesh.cells.map.owned;
  const lists = element.nodes.map(() => new IntList());
  await mesh.arena.temporarily(async (scratch) => {
    const firstCells = scratch.reserve(Float64Array, localCount(halo.map)).fill(Infinity);
    for (let cell = 0, k = 0; cell < cellCount; cell++) {
      for (let i = 0; i < width; i++, k++) {
        if (inputCells[cell] < firstCells[cellNodes[k]])
          firstCells[cellNodes[k]] = inputCells[cell];
      }
    }
    await agreeOnValues(peers, halo, "min", firstCells, 1);
    for (let cell = 0, k = 0; cell < cellCount; cell++) {
      for (let i = 0; i < width; i++, k++) {
        if (firstCells[cellNodes[k]] === inputCells[cell]) lists[i].push(cell);
      }
    }
  });
  return { ...dofmap, sites: lists.map((list) => list.toArray()) };
}

/** Writes a kernel's values at `sites` into the components of `target` from `firstComponent` on. */
export function evaluateAtNodes(
  mesh: MeshPart,
  call: KernelCall,
  sites: Sites,
  target: Field,
  firstComponent = 0,
): void {
  const { dofmap, components, values } = target;
  const { entries } = call.kernel;
  const width = dofmap.element.nodes.length;
  runKernel(mesh, call, sites, ({ count, cells, tensors, variant }) => {
    for (let i = 0; i < count; i++) {
      const first = dofmap.cellNodes[cells[i] * width + variant] * components + firstComponent;
      for (let c = 0; c < entries; c++) values[first + c] = tensorEntry(tensors, entries, i, c);
    }
  });
}

/** Collective. An expression's values at the owned and ghost nodes, in a new array. */
export async function nodalValues(
  peers: Peers,
  mesh: MeshPart,
  call: KernelCall,
  dofmap: NodalMap,
): Promise<Float64Array> {
  const components = call.kernel.entries;
  const values = new Float64Array(localCount(dofmap.halo.map) * components);
  evaluateAtNodes(mesh, call, dofmap.sites, { dofmap, components, values });
  // One partition has computed each node, and the others hold zero.
  await agreeOnValues(peers, dofmap.halo, "add", values, components);
  return values;
}
