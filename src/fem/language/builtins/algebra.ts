import { range } from "../../../base/arrays.js";
import * as algebra from "../../symbolic/algebra.js";
import { conjugate } from "../../symbolic/complex.js";
import { imaginaryPart, number, ONE, realPart, ZERO } from "../../symbolic/scalar.js";
import { Tensor } from "../../symbolic/tensor.js";
import { arrange } from "../arguments.js";
import { listOfSizes } from "../attributes.js";
import { unpack } from "../containers.js";
import { binary, entrywise } from "../operators.js";
import type { ArithmeticOperator } from "../syntax.js";
import { toCallable, toInteger, toTensor, type Value } from "../values.js";
import { type Definition, eachOf, functionsOf, onTensors } from "./define.js";
import { toShape } from "./spaces.js";

export const toSize = (size: Value): number => toInteger(size, "the size", 1, 64);

const ofRank = (name: string, rank: number): Definition =>
  onTensors((tensor) => {
    if (tensor.rank === rank) return tensor;
    throw algebra.mismatch(`apply ${name} to`, tensor);
  });

const byEntry = (operator: ArithmeticOperator): Definition =>
  onTensors((a, b) => entrywise([a, b], (x, y) => binary(operator, x, y) as Tensor));

/** 1 at these indices, and 0 elsewhere. */
function unit(size: Value, ...indices: Value[]): Tensor {
  const at = indices.map((i) => toInteger(i, "the index", 0, toSize(size) - 1));
  return Tensor.build(
    at.map(() => toSize(size)),
    (index) => (String(index) === String(at) ? ONE : ZERO),
  );
}

const axesOf = (size: Value): Tensor[] => range(toSize(size)).map((i) => Tensor.of(i));

export function diagonalOf(a: Tensor): Tensor {
  if (a.rank !== 2 || a.shape[0] !== a.shape[1]) throw algebra.mismatch("take the diagonal of", a);
  return Tensor.build([a.shape[0]], ([i]) => a.at([i, i]));
}

/** From a vector, or from the diagonal of a matrix. */
export function diagonalMatrix(a: Tensor): Tensor {
  const { components } = a.rank === 1 ? a : diagonalOf(a);
  return Tensor.build([components.length, components.length], ([i, j]) =>
    i === j ? components[i] : ZERO,
  );
}

/** The Levi-Civita symbol. */
function permutationSymbol(size: number): Tensor {
  return Tensor.build(range(size).fill(size), (index) =>
    number(
      index.reduce(
        (sign, a, i) => index.slice(i + 1).reduce((s, b) => s * Math.sign(b - a), sign),
        1,
      ) + 0,
    ),
  );
}

export const ALGEBRA = functionsOf({
  ...eachOf(
    ["inner", "dot", "outer", "cross", "perp", "det", "inv", "cofac", "transpose", "dev"],
    (name) => onTensors(algebra[name]),
  ),
  tr: onTensors(algebra.trace),
  sym: onTensors((a) => algebra.symmetrize("add", a)),
  skew: onTensors((a) => algebra.symmetrize("sub", a)),
  diag: onTensors(diagonalMatrix),
  diag_vector: onTensors(diagonalOf),
  as_vector: ofRank("as_vector", 1),
  as_matrix: ofRank("as_matrix", 2),
  ...eachOf(["as_tensor", "as_ufl"], () => onTensors((a) => a)),
  conj: onTensors((a) => a.map(conjugate)),
  real: onTensors((a) => a.map(realPart)),
  imag: onTensors((a) => a.map(imaginaryPart)),
  elem_mult: byEntry("*"),
  elem_div: byEntry("/"),
  elem_pow: byEntry("**"),
  elem_op: [
    "op f *more",
    ([op, first, more], context) => {
      const callee = toCallable(op);
      return entrywise([first, ...unpack(more)].map(toTensor), (...entries) =>
        toTensor(
          callee.run(
            arrange(
              callee,
              entries.map((value) => ({ value })),
            ),
            context,
          ),
        ),
      );
    },
  ],
  product: [
    "factors",
    ([factors]) => unpack(factors).reduce((a, b) => binary("*", a, b), Tensor.of(1)),
  ],
  Identity: ["size", ([size]) => algebra.identity(toSize(size))],
  PermutationSymbol: ["size", ([size]) => permutationSymbol(toInteger(size, "the size", 1, 5))],
  zero: ["*shape", ([sizes]) => Tensor.build(unpack(sizes).flatMap(toShape), () => ZERO)],
  unit_vector: ["i d", ([i, size]) => unit(size, i)],
  unit_matrix: ["i j d", ([i, j, size]) => unit(size, i, j)],
  unit_vectors: ["d", ([size]) => axesOf(size).map((i) => unit(size, i))],
  unit_matrices: [
    "d",
    ([size]) => axesOf(size).flatMap((i) => axesOf(size).map((j) => unit(size, i, j))),
  ],
  rank: onTensors((a) => Tensor.of(a.rank)),
  shape: onTensors((a) => listOfSizes(a.shape)),
});
