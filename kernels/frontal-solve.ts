// Substitution with the factors, whose addresses `factors` lists in the order of elimination.
// `byRow` is indexed by the rows of the matrix, and `byColumn` by its columns.

import { Doubles, Ints } from "./arrays";
import { Block, substituteForward, subtractMultiple } from "./frontal-block";
import { dot } from "./vectors";

function gatherEntries(from: i32, to: i32, work: Doubles, labels: Ints, vector: Doubles): void {
  for (let i = from; i < to; i++) work[i] = vector[labels[i]];
}

function scatterEntries(from: i32, to: i32, work: Doubles, labels: Ints, vector: Doubles): void {
  for (let i = from; i < to; i++) vector[labels[i]] = work[i];
}

function factorColumn(factor: Block, column: i32): Doubles {
  const whole = min(column, factor.leading);
  return factor.values.from(whole * factor.size + (column - whole) * factor.leading);
}

/** Divides by L in place. */
export function solveLower(from: i32, to: i32, factors: Ints, byRow: Doubles, work: Doubles): void {
  for (let f = from; f < to; f++) {
    const factor = changetype<Block>(factors[f]);
    gatherEntries(0, factor.size, work, factor.rows, byRow);
    substituteForward(factor.values, factor.size, factor.leading, factor.size, work);
    scatterEntries(0, factor.size, work, factor.rows, byRow);
  }
}

/** Divides by U. The range counts back from the `last` factor. */
export function solveUpper(
  from: i32,
  to: i32,
  factors: Ints,
  last: i32,
  byRow: Doubles,
  byColumn: Doubles,
  work: Doubles,
): void {
  for (let f = from; f < to; f++) {
    const factor = changetype<Block>(factors[last - f]);
    const pivots = factor.leading;
    gatherEntries(0, pivots, work, factor.rows, byRow);
    for (let j = factor.size - 1; j >= 0; j--) {
      const column = factorColumn(factor, j);
      if (j < pivots) byColumn[factor.columns[j]] = work[j] / column[j];
      subtractMultiple(0, min(j, pivots), work, byColumn[factor.columns[j]], column);
    }
  }
}

/** Divides by the transpose of U in place. The row of a pivot below `floor` affects no other. */
export function solveUpperTransposed(
  from: i32,
  to: i32,
  factors: Ints,
  floor: f64,
  byColumn: Doubles,
  work: Doubles,
): void {
  for (let f = from; f < to; f++) {
    const factor = changetype<Block>(factors[f]);
    const pivots = factor.leading;
    for (let j = 0; j < factor.size; j++) {
      const column = factorColumn(factor, j);
      let value = byColumn[factor.columns[j]] - dot(0, min(j, pivots), column, work);
      if (j < pivots) {
        value /= column[j];
        work[j] = abs(column[j]) < floor ? 0 : value;
      }
      byColumn[factor.columns[j]] = value;
    }
  }
}

/** Divides by the transpose of L. The range counts back from the `last` factor. */
export function solveLowerTransposed(
  from: i32,
  to: i32,
  factors: Ints,
  last: i32,
  byColumn: Doubles,
  byRow: Doubles,
  work: Doubles,
): void {
  for (let f = from; f < to; f++) {
    const factor = changetype<Block>(factors[last - f]);
    const pivots = factor.leading;
    gatherEntries(0, pivots, work, factor.columns, byColumn);
    gatherEntries(pivots, factor.size, work, factor.rows, byRow);
    for (let j = pivots - 1; j >= 0; j--) {
      work[j] -= dot(j + 1, factor.size, factorColumn(factor, j), work);
    }
    scatterEntries(0, pivots, work, factor.rows, byRow);
  }
}

/** For each column of the matrix, its pivot and that pivot's row. */
export function listPivots(from: i32, to: i32, factors: Ints, pivots: Doubles, rows: Ints): void {
  for (let f = from; f < to; f++) {
    const factor = changetype<Block>(factors[f]);
    for (let j = 0; j < factor.leading; j++) {
      pivots[factor.columns[j]] = factorColumn(factor, j)[j];
      rows[factor.columns[j]] = factor.rows[j];
    }
  }
}
