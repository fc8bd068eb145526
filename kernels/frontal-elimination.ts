// Chooses the pivots of a front, and makes their columns.

import { Doubles, Ints } from "./arrays";
import { Block, copyDoubles, substituteForward } from "./frontal-block";

/** A pivot is at least this share of the largest entry in its column, which bounds the growth. */
const PIVOT_THRESHOLD = 0.01;
/** In an equilibrated matrix, a column with nothing larger than this is rounding error. */
const NEGLIGIBLE = 4e-15;

function swap<T>(first: usize, second: usize): void {
  const kept = load<T>(first);
  store<T>(first, load<T>(second));
  store<T>(second, kept);
}

function swapRows(front: Block, a: i32, b: i32): void {
  if (a === b) return;
  swap<i32>(front.rows.address(a), front.rows.address(b));
  const stride = front.stride;
  let column = front.values;
  for (let j = front.size; j > 0; j--, column = column.from(stride)) {
    swap<f64>(column.address(a), column.address(b));
  }
}

function swapColumns(front: Block, a: i32, b: i32): void {
  if (a === b) return;
  swap<i32>(front.columns.address(a), front.columns.address(b));
  const first = front.frontColumn(a);
  const second = front.frontColumn(b);
  for (let i = 0; i < front.size; i++) swap<f64>(first.address(i), second.address(i));
}

function largestAmong(from: i32, to: i32, x: Doubles): f64 {
  let pair = f64x2.splat(0);
  let i = from;
  for (; i + 2 <= to; i += 2) pair = f64x2.pmax(pair, f64x2.abs(v128.load(x.address(i))));
  const largest = max(f64x2.extract_lane(pair, 0), f64x2.extract_lane(pair, 1));
  return i < to && abs(x[i]) > largest ? abs(x[i]) : largest;
}

/** The row of an acceptable pivot for step `step` in `column`, or -1. */
function choosePivot(front: Block, step: i32, column: Doubles): i32 {
  const best = largestAmong(step, front.leading, column);
  const largest = max(best, largestAmong(front.leading, front.size, column));
  if (largest <= NEGLIGIBLE || best < PIVOT_THRESHOLD * largest) return -1;
  let row = step;
  while (abs(column[row]) !== best) row++;
  return row;
}

/**
 * Eliminates up to `width` columns from `first` on, and returns where it stopped. The columns up to
 * `candidates[0]` are tried. One that fails is moved behind them, and `candidates[0]` falls. Each
 * is tried on a copy, so that all the columns after the panel still await the same update.
 */
export function eliminatePanel(
  front: Block,
  first: i32,
  width: i32,
  candidates: Ints,
  work: Doubles,
): i32 {
  const size = front.size;
  const panel = front.frontColumn(first).from(first);
  let step = first;
  while (step < first + width && step < candidates[0]) {
    const column = front.frontColumn(step);
    copyDoubles(work.from(first), column.from(first), size - first);
    substituteForward(panel, front.stride, step - first, size - first, work.from(first));
    const row = choosePivot(front, step, work);
    if (row < 0) {
      candidates[0] -= 1;
      swapColumns(front, step, candidates[0]);
      continue;
    }
    swapRows(front, step, row);
    swap<f64>(work.address(step), work.address(row));
    copyDoubles(column.from(first), work.from(first), step + 1 - first);
    const inverse = 1 / work[step];
    for (let i = step + 1; i < size; i++) column[i] = inverse * work[i];
    step++;
  }
  return step;
}

/** The fully summed row, from `first` on, whose entries are the smallest. */
function faintestRow(front: Block, first: i32): i32 {
  let faintest = first;
  let least = Infinity;
  for (let i = first; i < front.leading && least > NEGLIGIBLE; i++) {
    let sum: f64 = 0;
    for (let j = first; j < front.size && sum < least; j++) sum += abs(front.frontColumn(j)[i]);
    if (sum < least) {
      least = sum;
      faintest = i;
    }
  }
  return faintest;
}

/**
 * Gives each fully summed column that has vanished a pivot of exactly 0, and returns the new count
 * of pivots. Such a column can never recover, and delaying it would only swell the fronts above.
 */
export function retireNullColumns(front: Block, pivots: i32): i32 {
  for (let j = pivots; j < front.leading; j++) {
    if (largestAmong(pivots, front.size, front.frontColumn(j)) > NEGLIGIBLE) continue;
    swapColumns(front, pivots, j);
    swapRows(front, pivots, faintestRow(front, pivots));
    const column = front.frontColumn(pivots);
    for (let i = pivots; i < front.size; i++) column[i] = 0;
    pivots++;
  }
  return pivots;
}
