import { range } from "../../base/arrays.js";
import { facetsOf } from "../../mesh/cells/reference-cell.js";
import type { Sample } from "./element.js";
import { distanceToFacet } from "./entities.js";
import { type Element, familyOf } from "./families.js";
import { closureNodes } from "./layout.js";

/** For each facet, the nodes that lie on it. Those of DG belong to the cell, but count where they lie. */
export function nodesOnFacets(element: Element): number[][] {
  const { reference, nodes } = element;
  return facetsOf(reference).map((facet) =>
    familyOf(element).dofs === "points"
      ? range(nodes.length).filter((i) => distanceToFacet(reference, facet, nodes[i].point) < 1e-12)
      : closureNodes(element, facet),
  );
}

/** Facet after facet, the samples of its nodes. A node on several facets comes with each. */
export function facetSamples(element: Element): (Sample & { readonly facet: number })[] {
  return nodesOnFacets(element).flatMap((nodes, facet) =>
    element.samples
      .filter(({ node }) => nodes.includes(node))
      .map((sample) => ({ ...sample, facet })),
  );
}
