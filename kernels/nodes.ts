import { Bytes, Doubles, Ints } from "./arrays";
import { tensorOf } from "./insertion";

// Values and marks at the nodes of a dof map.

/** Writes or adds the samples of a batch at one node of each cell, whose dofs lie `size` apart. */
export function storeSamples(
  count: i32,
  tensors: Doubles,
  entries: i32,
  cells: Ints,
  cellNodes: Ints,
  width: i32,
  size: i32,
  adds: i32,
  values: Doubles,
): void {
  for (let c = 0; c < entries; c++) {
    for (let position = 0; position < count; position++) {
      const value = inline.always(tensorOf(tensors, position, entries))[2 * c];
      const dof = cellNodes[cells[position] * width] * size + c;
      values[dof] = adds ? values[dof] + value : value;
    }
  }
}

/** Replaces each zero by 1, and all else by 0. */
export function markZeros(from: i32, to: i32, values: Doubles): void {
  for (let i = from; i < to; i++) values[i] = <f64>i32(values[i] === 0);
}

/** Keeps, in place, the cells whose node at the start of `cellNodes` is marked. */
export function keepMarkedCells(
  from: i32,
  to: i32,
  cells: Ints,
  cellNodes: Ints,
  width: i32,
  marks: Doubles,
  count: i32,
): i32 {
  for (let i = from; i < to; i++)
    if (marks[cellNodes[cells[i] * width]] !== 0) cells[count++] = cells[i];
  return count;
}

/** Flags the nodes that have a dof other than zero. */
export function flagNodesWithValues(
  from: i32,
  to: i32,
  values: Doubles,
  size: i32,
  flags: Bytes,
): void {
  for (let c = 0; c < size; c++)
    for (let node = from; node < to; node++) flags[node] |= u8(values[node * size + c] !== 0);
}

/** Flags the cells that have a flagged node. */
export function flagCells(
  from: i32,
  to: i32,
  cellNodes: Ints,
  width: i32,
  nodeFlags: Bytes,
  flags: Bytes,
): void {
  for (let k = from * width, end = to * width; k < end; k++)
    if (nodeFlags[cellNodes[k]]) flags[k / width] = 1;
}

/** Copies a table with each node's replacement. A node with -1 for that stays, and flags its line. */
export function replaceNodes(
  from: i32,
  to: i32,
  nodes: Ints,
  width: i32,
  replacements: Ints,
  table: Ints,
  flags: Bytes,
): void {
  for (let k = from * width, end = to * width; k < end; k++) {
    const replacement = replacements[nodes[k]];
    table[k] = replacement < 0 ? nodes[k] : replacement;
    if (replacement < 0) flags[k / width] = 1;
  }
}

/** Appends the positions of the flags that have a value. */
export function listFlagged(
  from: i32,
  to: i32,
  flags: Bytes,
  value: i32,
  list: Ints,
  count: i32,
): i32 {
  for (let i = from; i < to; i++) if (flags[i] === value) list[count++] = i;
  return count;
}
