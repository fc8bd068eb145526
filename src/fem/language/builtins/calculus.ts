import { InputError } from "../../../base/errors.js";
import { familyOf } from "../../element/families.js";
import { dot } from "../../symbolic/algebra.js";
import { curl, diff, divergence, gradient, partial } from "../../symbolic/calculus.js";
import { geometricVector } from "../../symbolic/functions.js";
import { meanOver } from "../../symbolic/geometry.js";
import { average, jump } from "../../symbolic/restriction.js";
import { apply, realPart } from "../../symbolic/scalar.js";
import type { Tensor } from "../../symbolic/tensor.js";
import { fieldSpecOf } from "../../symbolic/terminals.js";
import { unpack } from "../containers.js";
import { type FormDomain, optional, toInteger, toTensor, type Value } from "../values.js";
import { type Definition, functionsOf, onTensors } from "./define.js";

const differential = (run: (f: Tensor, dimension: number) => Tensor): Definition => [
  "f",
  ([f], { domain }) => run(toTensor(f), domain.description.dimension),
];

/** The partial derivative along an axis, and then along any more. */
export function slopeAlong(
  f: Tensor,
  [first, second, more]: readonly Value[],
  { description }: FormDomain,
): Tensor {
  const axes = [first, ...(second ? [second] : []), ...unpack(more)].map((axis) =>
    toInteger(axis, "the axis", 0, description.dimension - 1),
  );
  return axes.reduce((result, axis) => result.map(partial(axis)), f);
}

/** The next operator of the de Rham complex. */
function exteriorDerivative(f: Tensor, dimension: number): Tensor {
  const first = realPart(f.components[0]);
  const field = first.op === "leaf" && "orders" in first.leaf ? fieldSpecOf(first.leaf) : undefined;
  if (!field)
    throw new InputError("exterior_derivative takes a Function, or a test or trial function");
  const { continuity } = familyOf(field);
  if (continuity === "L2") return f;
  if (continuity === "H1") return gradient(f, dimension, "last");
  return continuity === "HCurl" ? curl(f, dimension) : divergence(f, dimension, "last");
}

export const CALCULUS = functionsOf({
  grad: differential((f, dimension) => gradient(f, dimension, "last")),
  nabla_grad: differential((f, dimension) => gradient(f, dimension, "first")),
  div: differential((f, dimension) => divergence(f, dimension, "last")),
  nabla_div: differential((f, dimension) => divergence(f, dimension, "first")),
  curl: differential(curl),
  rot: differential(curl),
  exterior_derivative: differential(exteriorDerivative),
  Dx: ["f i j? *more", ([f, ...axes], { domain }) => slopeAlong(toTensor(f), axes, domain)],
  Dn: [
    "f",
    ([f], { domain }) =>
      dot(
        gradient(toTensor(f), domain.description.dimension, "last"),
        geometricVector(domain, "normal"),
      ),
  ],
  variable: onTensors((f) => f.map((entry) => apply("variable", entry))),
  diff: onTensors(diff),
  avg: onTensors(average),
  jump: ["f n?", ([f, n]) => jump(toTensor(f), optional(n, toTensor))],
  cell_avg: ["f", ([f], { domain }) => meanOver(domain, "cells", toTensor(f))],
  facet_avg: ["f", ([f], { domain }) => meanOver(domain, "facets", toTensor(f))],
});
