import type { ReferenceCell } from "../../mesh/cells/reference-cell.js";
import type { Basis, ElementNode } from "./element.js";
import { dualTo, pointsOf, spanOf, valuesAt } from "./nodal.js";

/**
 * The sum of the spaces of nodal elements, with all their nodes. Its basis is dual to those, so a dof is
 * still a value. Nothing, if the values at the nodes do not tell its functions apart.
 */
export function enrich(reference: ReferenceCell, parts: readonly Basis[]): Basis | undefined {
  const nodes: ElementNode[] = [];
  for (const node of parts
    .flatMap((part) => part.nodes)
    .sort((a, b) => a.dimension - b.dimension || a.entity - b.entity)) {
    const last = nodes.at(-1);
    const follows = last?.dimension === node.dimension && last.entity === node.entity;
    nodes.push({ ...node, position: follows ? last.position + 1 : 0 });
  }
  const tabulate = dualTo(pointsOf(nodes), (...at) => parts.flatMap((part) => spanOf(part)(...at)));
  const atNodes = tabulate(
    pointsOf(nodes),
    reference.centre.map(() => 0),
  );
  if (!atNodes.every((value, k) => Math.abs(value - Number(k % (nodes.length + 1) === 0)) < 1e-9))
    return undefined;
  // Every element that shares nodes holds the constants, so independent parts have at most one such.
  const shared = parts.find((part) => part.nodes[0].dimension < reference.dimension);
  return { ...valuesAt(reference, nodes), tabulate, agreedPosition: shared?.agreedPosition };
}
