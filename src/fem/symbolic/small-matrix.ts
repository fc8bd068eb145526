import { div, mul, neg, ONE, type Scalar, sum } from "./scalar.js";

export type Matrix<L> = readonly (readonly Scalar<L>[])[];

export function transposed<L>(matrix: Matrix<L>): Matrix<L> {
  return (matrix[0] ?? []).map((_, j) => matrix.map((row) => row[j]));
}

export function cofactor<L>(matrix: Matrix<L>, i: number, j: number): Scalar<L> {
  const minor = determinant(matrix.toSpliced(i, 1).map((row) => row.toSpliced(j, 1)));
  return (i + j) % 2 === 0 ? minor : neg(minor);
}

export function determinant<L>(matrix: Matrix<L>): Scalar<L> {
  if (matrix.length === 0) return ONE;
  return sum(matrix[0].map((entry, j) => mul(entry, cofactor(matrix, 0, j))));
}

export function inverse<L>(matrix: Matrix<L>): Matrix<L> {
  const scale = div(ONE, determinant(matrix));
  return matrix.map((row, i) => row.map((_, j) => mul(cofactor(matrix, j, i), scale)));
}
