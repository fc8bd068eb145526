import { range } from "../../base/arrays.js";
import { assert } from "../../base/errors.js";
import { hypot } from "../../base/math.js";
import { addMultiple, dot } from "../dense.js";

// The small projected problems. Every partition solves them, and gets the same bits.

/** A small matrix, as a list of its rows. */
export type Rows = Float64Array[];

export const zeros = (height: number, width: number): Rows =>
  range(height).map(() => new Float64Array(width));

export function identityRows(size: number): Rows {
  const rows = zeros(size, size);
  rows.forEach((row, i) => (row[i] = 1));
  return rows;
}

/** `A B` */
export function times(a: Rows, b: Rows): Rows {
  return a.map((weights) => {
    const row = new Float64Array(b[0]?.length ?? 0);
    weights.forEach((weight, k) => weight !== 0 && addMultiple(row, weight, b[k]));
    return row;
  });
}

/** `A Bᵀ` */
export const timesTransposed = (a: Rows, b: Rows): Rows =>
  a.map((row) => Float64Array.from(b, (other) => dot(row, other)));

/**
 * Appends to orthonormal rows what is new in each candidate, by the Gram-Schmidt process done twice. A
 * candidate that keeps less than `least` of its length is left out. Returns the new rows.
 */
export function extendOrthonormal(
  given: Rows,
  candidates: Rows,
  least: number,
  metric = (row: Float64Array): Float64Array => row,
): Rows {
  const [rows, images] = [[...given], given.map(metric)];
  for (const candidate of candidates) {
    const [row, before] = [candidate.slice(), dot(candidate, metric(candidate))];
    for (let pass = 0; pass < 2; pass++)
      rows.forEach((other, i) => addMultiple(row, -dot(images[i], row), other));
    const after = dot(row, metric(row));
    if (!(before > 0 && after > least * least * before)) continue;
    rows.push(row.map((entry) => entry / Math.sqrt(after)));
    images.push(metric(rows[rows.length - 1]));
  }
  return rows.slice(given.length);
}

/** Weights that make an orthonormal basis of vectors with this Gram matrix. `least` is as above. */
export const orthonormalWeights = (gram: Rows, least: number): Rows =>
  extendOrthonormal([], identityRows(gram.length), least, (row) => times([row], gram)[0]);

/** Householder's reflections, which overwrite the matrix. The rows of `basis` make it tridiagonal. */
function tridiagonalize(a: Rows): { diagonal: Float64Array; beside: Float64Array; basis: Rows } {
  const { length } = a;
  const [beside, basis] = [new Float64Array(length), identityRows(length)];
  for (let k = length - 1; k > 0; k--) {
    const v = a[k].slice(0, k);
    const norm = Math.sqrt(dot(v, v));
    if (norm === 0) continue;
    beside[k - 1] = v[k - 1] > 0 ? -norm : norm;
    v[k - 1] -= beside[k - 1];
    const tau = 2 / dot(v, v);
    const w = v.map((_, i) => tau * dot(v, a[i]));
    addMultiple(w, (-tau / 2) * dot(v, w), v);
    const mixed = new Float64Array(length);
    for (let i = 0; i < k; i++) {
      addMultiple(a[i], -v[i], w);
      addMultiple(a[i], -w[i], v);
      addMultiple(mixed, v[i], basis[i]);
    }
    for (let i = 0; i < k; i++) addMultiple(basis[i], -tau * v[i], mixed);
  }
  return { diagonal: Float64Array.from(a, (row, i) => row[i]), beside, basis };
}

function rotate(x: Float64Array, y: Float64Array, cosine: number, sine: number): void {
  for (let i = 0; i < x.length; i++) {
    const first = x[i];
    x[i] = cosine * first + sine * y[i];
    y[i] = cosine * y[i] - sine * first;
  }
}

/** One implicit QR step with Wilkinson's shift, on the rows `first` to `last`. */
function sweep(d: Float64Array, e: Float64Array, basis: Rows, first: number, last: number): void {
  const [half, corner] = [(d[last - 1] - d[last]) / 2, e[last - 1]];
  const shift = d[last] - corner * (corner / (half + (half < 0 ? -1 : 1) * hypot(half, corner)));
  let [x, bulge] = [d[first] - shift, e[first]];
  for (let k = first; k < last; k++) {
    const radius = Math.sqrt(x * x + bulge * bulge);
    const [c, s] = radius === 0 ? [1, 0] : [x / radius, bulge / radius];
    if (k > first) e[k - 1] = radius;
    const [gap, coupling] = [d[k + 1] - d[k], e[k]];
    const moved = s * (s * gap + 2 * c * coupling);
    d[k] += moved;
    d[k + 1] -= moved;
    x = e[k] = c * s * gap + (c * c - s * s) * coupling;
    if (k + 1 < last) [bulge, e[k + 1]] = [s * e[k + 1], c * e[k + 1]];
    rotate(basis[k], basis[k + 1], c, s);
  }
}

/** Entries this far below the largest are taken for zero, so that no square underflows. */
const NEGLIGIBLE = 1e-100;
const MOST_SWEEPS_EACH = 30;

/**
 * The ascending eigenvalues of a symmetric matrix, of which only the upper triangle is read, and a row for
 * each one's vector. It is the symmetric QR algorithm (Golub and Van Loan).
 */
export function symmetricEigen(matrix: Rows): { values: number[]; vectors: Rows } {
  const full = matrix.map((row, i) => row.map((entry, j) => (j < i ? matrix[j][i] : entry)));
  const unit = full.reduce((most, row) => row.reduce((a, b) => Math.max(a, Math.abs(b)), most), 0);
  assert(unit < Infinity, "a projected matrix is finite");
  const scaled = full.map((row) =>
    row.map((x) => (Math.abs(x) > NEGLIGIBLE * unit ? x / unit : 0)),
  );
  const { diagonal: d, beside: e, basis } = tridiagonalize(scaled);
  const isCoupled = (k: number): boolean =>
    Math.abs(e[k]) > Number.EPSILON * (Math.abs(d[k]) + Math.abs(d[k + 1])) + NEGLIGIBLE;
  for (let last = d.length - 1, sweeps = 0; last > 0;) {
    let first = last;
    while (first > 0 && isCoupled(first - 1)) first--;
    if (first === last) last--;
    else sweep(d, e, basis, first, last);
    assert(++sweeps <= MOST_SWEEPS_EACH * d.length, "the QR algorithm converges");
  }
  const order = range(d.length).sort((i, j) => d[i] - d[j]);
  return { values: order.map((i) => unit * d[i]), vectors: order.map((i) => basis[i]) };
}
