import { agreeOnValues } from "../../linalg/halo.js";
import { localCount } from "../../linalg/index-map.js";
import type { CellEntities } from "../../mesh/cell-entities.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import type { Peers } from "../../messages/peers.js";
import type { DofMap } from "../dofs/dofmap.js";
import { facetSamples } from "../element/facet-samples.js";
import { type KernelCall, runKernel, tensorEntry } from "./kernel.js";

/**
 * Collective. Each owned and ghost node's dofs, as the mean over those of `facets` that it lies on.
 * `call` runs at the samples of facets. A node on none of them has a count of 0, and dofs of 0.
 */
export async function facetMeans(
  peers: Peers,
  mesh: MeshPart,
  call: KernelCall,
  { element, cellNodes, halo }: DofMap,
  facets: CellEntities,
): Promise<{ means: Float64Array; counts: Float64Array }> {
  const { entries } = call.kernel;
  const samples = facetSamples(element);
  const counts = new Float64Array(localCount(halo.map));
  const sums = new Float64Array(counts.length * entries);
  const places = samples.map(({ facet }, variant) => ({
    variants: [variant],
    cells: [facets[facet]],
  }));
  runKernel(mesh, call, places, ({ count, cells: [cells], tensors, variant }) => {
    const [sample, before] = [samples[variant], samples[variant - 1]];
    const isFirst = before?.node !== sample.node || before.facet !== sample.facet;
    for (let i = 0; i < count; i++) {
      const node = cellNodes[cells[i] * element.nodes.length + sample.node];
      if (isFirst) counts[node]++;
      for (let c = 0; c < entries; c++)
        sums[node * entries + c] += tensorEntry(tensors, entries, i, c);
    }
  });
  await agreeOnValues(peers, halo, "add", sums, entries);
  await agreeOnValues(peers, halo, "add", counts, 1);
  return { means: sums.map((sum, k) => sum / (counts[(k / entries) | 0] || 1)), counts };
}
