// Builds a front from the matrix and from what its children left, and takes it apart afterwards.
// `rowSlots` and `columnSlots` give the place in the front of each row and column of the matrix.

import { Doubles, Ints } from "./arrays";
import { Block, copyDoubles } from "./frontal-block";

/** Stale slots need no clearing, because the list tells whether a slot is true. */
function appendIfNew(front: Block, unknown: i32, rowSlots: Ints): void {
  const slot = rowSlots[unknown];
  if (slot < front.size && front.rows[slot] === unknown) return;
  rowSlots[unknown] = front.size;
  front.rows[front.size++] = unknown;
}

function appendLater(
  front: Block,
  from: i32,
  to: i32,
  unknowns: Ints,
  steps: Ints,
  firstStep: i32,
  rowSlots: Ints,
): void {
  for (let k = from; k < to; k++) {
    if (steps[unknowns[k]] >= firstStep) appendIfNew(front, unknowns[k], rowSlots);
  }
}

/**
 * Lists the rows and columns of the front for the steps `from` to `to` of the order: its own, then
 * those that its children delayed, then its border. `children` holds addresses. Returns its size.
 */
export function listFront(
  from: i32,
  to: i32,
  order: Ints,
  steps: Ints,
  rowStarts: Ints,
  columns: Ints,
  columnStarts: Ints,
  rows: Ints,
  children: Ints,
  childCount: i32,
  rowSlots: Ints,
  columnSlots: Ints,
  front: Block,
): i32 {
  front.size = 0;
  for (let step = from; step < to; step++) appendIfNew(front, order[step], rowSlots);
  for (let c = 0; c < childCount; c++) {
    const child = changetype<Block>(children[c]);
    for (let i = 0; i < child.leading; i++) appendIfNew(front, child.rows[i], rowSlots);
  }
  front.leading = front.size;
  for (let c = 0; c < childCount; c++) {
    const child = changetype<Block>(children[c]);
    for (let i = child.leading; i < child.size; i++) appendIfNew(front, child.rows[i], rowSlots);
  }
  for (let step = from; step < to; step++) {
    const own = order[step];
    appendLater(front, rowStarts[own], rowStarts[own + 1], columns, steps, to, rowSlots);
    appendLater(front, columnStarts[own], columnStarts[own + 1], rows, steps, to, rowSlots);
  }

  for (let i = 0; i < front.size; i++) front.columns[i] = front.rows[i];
  // Pivots off the diagonal make the delayed columns differ from the delayed rows.
  for (let c = 0, next = to - from; c < childCount; c++) {
    const child = changetype<Block>(children[c]);
    for (let i = 0; i < child.leading; i++) front.columns[next++] = child.columns[i];
  }
  for (let i = 0; i < front.size; i++) columnSlots[front.columns[i]] = i;
  return front.size;
}

/** Clears the front, and puts in the entries of the matrix that no earlier front has taken. */
export function fillFront(
  from: i32,
  to: i32,
  order: Ints,
  steps: Ints,
  rowStarts: Ints,
  columns: Ints,
  rowValues: Doubles,
  columnStarts: Ints,
  rows: Ints,
  columnValues: Doubles,
  rowSlots: Ints,
  columnSlots: Ints,
  front: Block,
): void {
  const stride = front.stride;
  const values = front.values;
  memory.fill(values.address(0), 0, (<usize>(stride * stride)) << 3);
  for (let step = from; step < to; step++) {
    const own = order[step];
    const slot = step - from;
    for (let k = rowStarts[own], end = rowStarts[own + 1]; k < end; k++) {
      if (steps[columns[k]] >= to) values[columnSlots[columns[k]] * stride + slot] = rowValues[k];
    }
    for (let k = columnStarts[own], end = columnStarts[own + 1]; k < end; k++) {
      if (steps[rows[k]] >= from) values[slot * stride + rowSlots[rows[k]]] = columnValues[k];
    }
  }
}

/** Adds what a child left to the front. The child's list of rows is used up. */
export function addRemainder(child: Block, rowSlots: Ints, columnSlots: Ints, front: Block): void {
  const size = child.size;
  const slots = child.rows;
  for (let i = 0; i < size; i++) slots[i] = rowSlots[slots[i]];
  for (let j = 0; j < size; j++) {
    const source = child.values.from(j * size);
    const target = front.frontColumn(columnSlots[child.columns[j]]);
    for (let i = 0; i < size; i++) target[slots[i]] += source[i];
  }
}

function copyLabels(front: Block, first: i32, leading: i32, target: Block): void {
  target.size = front.size - first;
  target.leading = leading;
  for (let i = 0; i < target.size; i++) {
    target.rows[i] = front.rows[first + i];
    target.columns[i] = front.columns[first + i];
  }
}

/** Keeps the pivots' columns whole, and of the other columns the pivots' rows. */
export function storeFactor(front: Block, pivots: i32, factor: Block): void {
  copyLabels(front, 0, pivots, factor);
  let target = factor.values;
  for (let j = 0; j < front.size; j++) {
    const count = j < pivots ? front.size : pivots;
    copyDoubles(target, front.frontColumn(j), count);
    target = target.from(count);
  }
}

/** Keeps the Schur complement, which starts with the delayed rows and columns. */
export function storeRemainder(front: Block, pivots: i32, remainder: Block): void {
  copyLabels(front, pivots, front.leading - pivots, remainder);
  const size = remainder.size;
  for (let j = 0; j < size; j++) {
    copyDoubles(remainder.values.from(j * size), front.frontColumn(pivots + j).from(pivots), size);
  }
}
