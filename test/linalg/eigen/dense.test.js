import fc from "fast-check";
import t from "tap";
import { symmetricEigen } from "../../../dist/linalg/eigen/dense.js";
import { ascending, holds, range } from "../../support/checks.js";
import { distance, dot, times } from "../../support/dense.js";
import { jacobi } from "../../support/eigenproblems.js";

/** Small whole numbers give zeros and multiple eigenvalues, and the powers give graded matrices. */
const entry = fc.oneof(
  fc.integer({ min: -1, max: 1 }),
  fc.integer({ min: -12, max: 0 }).map((power) => 10 ** power),
);
const square = fc
  .integer({ min: 1, max: 9 })
  .chain((size) => fc.array(entry, { minLength: size ** 2, maxLength: size ** 2 }));

t.test("the QR algorithm agrees with Jacobi's rotations, at any scale", (t) =>
  holds(t, [square, fc.constantFrom(1, 1e-200, 1e200)], (entries, unit) => {
    const all = range(Math.sqrt(entries.length));
    const matrix = all.map((i) =>
      all.map((j) => entries[Math.min(i, j) * all.length + Math.max(i, j)]),
    );
    const { values, vectors } = symmetricEigen(
      matrix.map((row) => Float64Array.from(row, (x) => unit * x)),
    );
    const plain = values.map((value) => value / unit);
    const errors = vectors.flatMap((x, i) => [
      distance(
        times(matrix, x),
        x.map((each) => plain[i] * each),
      ),
      ...vectors.map((y, j) => Math.abs(dot(x, y) - Number(i === j))),
    ]);
    return Math.max(...errors, distance(plain, ascending(jacobi(matrix).values))) < 1e-13;
  }),
);
