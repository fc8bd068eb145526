import { InputError } from "../base/errors.js";
import type { ElementName } from "../fem/element/families.js";
import { TRACE } from "../fem/element/trace.js";
import { requireReal } from "../fem/symbolic/complex.js";
import { degreeOfRule } from "../fem/symbolic/degree.js";
import { FunctionSymbol } from "../fem/symbolic/functions.js";
import { homeOf, readingsOf } from "../fem/symbolic/readings.js";
import { leavesOf } from "../fem/symbolic/scalar.js";
import { describeShape } from "../fem/symbolic/shape.js";
import type { Part } from "../fem/symbolic/space.js";
import type { NodeSpec } from "../fem/symbolic/support.js";
import type { Tensor } from "../fem/symbolic/tensor.js";
import type { Parameter } from "../fem/symbolic/terminals.js";
import type { DistributedMesh } from "./distributed-mesh.js";
import { reduceVectors } from "./vector-algebra.js";

/**
 * The least or the greatest of a Function's dofs, or of a scalar at the nodes of every cell. Those are the
 * nodes of the highest degree among the scalar's Functions and the geometry, or those of its quadrature space.
 * A scalar that reads a space on a region is taken there.
 */
export function prepareExtreme(
  session: DistributedMesh,
  value: Tensor,
  which: "min" | "max",
): Parameter["read"] {
  if (value instanceof FunctionSymbol) {
    if (value.space.domain !== session)
      throw new InputError("an expression mixes fields of two meshes");
    return async () => {
      if (value.space.isComplex) {
        const sizeOf = (part: Part): Promise<number> =>
          reduceVectors(session, "linf", [[value]], [part]);
        requireReal(await sizeOf("re"), await sizeOf("im"));
      }
      return reduceVectors(session, which, [[value]], ["re"]);
    };
  }
  if (value.rank > 0)
    throw new InputError(
      `${which}imum takes a Function or a scalar, and this is ${describeShape(value.shape)}`,
    );
  const { cell, geometryDegree } = session.description;
  const leaves = leavesOf(value.components);
  const degrees = leaves.map((leaf) => (leaf.kind === "function" ? leaf.field.spec.degree : 0));
  const degree = cell === "point" ? 0 : Math.max(geometryDegree, ...degrees);
  const rule = degreeOfRule(leaves);
  const element: ElementName =
    rule === undefined ? { family: "DG", degree } : { family: "Quadrature", degree: rule };
  const readings = readingsOf(value.components);
  const on = homeOf(readings);
  const isSmooth = readings.every(({ isValue }) => isValue);
  const nodes: NodeSpec =
    on?.kind === "facets"
      ? {
          family: isSmooth ? "P" : "Trace",
          degree: isSmooth ? degree : Math.min(TRACE.degrees[1], degree),
        }
      : element;
  const bound = session.bindValues(value.components, { ...nodes, on });
  return async () => {
    const values = await (on ? session.callData(bound) : session.kernelData(bound));
    const input = { mesh: session.id, values, element: nodes, which };
    return (await session.runner.run("findExtreme", input))[0];
  };
}
