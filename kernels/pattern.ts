import { Ints } from "./arrays";

/** Counts how often each target occurs, into `counts[target]`. */
export function countTargets(from: i32, to: i32, targets: Ints, counts: Ints): void {
  for (let k = from; k < to; k++) counts[targets[k]] += 1;
}

/** Lists each cell under each of its nodes, at the node's cursor. */
export function listCellsByNode(
  from: i32,
  to: i32,
  cellNodes: Ints,
  width: i32,
  cursors: Ints,
  cells: Ints,
): void {
  for (let cell = from; cell < to; cell++) {
    const nodes = cellNodes.from(cell * width);
    for (let i = 0; i < width; i++) {
      const node = nodes[i];
      const slot = cursors[node];
      cells[slot] = cell;
      cursors[node] = slot + 1;
    }
  }
}

/** Whether a column is new cannot be predicted, so this does not branch on it. */
function appendIfNew(column: i32, row: i32, seen: Ints, columns: Ints, next: i32): i32 {
  const isNew = seen[column] !== row;
  seen[column] = row;
  columns[next] = column;
  return next + i32(isNew);
}

/**
 * Appends a row for each node: the diagonal if any, its cells' column nodes, and its extra columns.
 * `seen` holds the last row that took each column. Row `from` is written at `starts[0]`.
 */
export function appendPatternRows(
  from: i32,
  to: i32,
  cellStarts: Ints,
  cells: Ints,
  cellNodes: Ints,
  width: i32,
  hasDiagonal: i32,
  extraStarts: Ints,
  extraColumns: Ints,
  seen: Ints,
  starts: Ints,
  columns: Ints,
): void {
  let next = starts[0];
  for (let row = from; row < to; row++) {
    if (hasDiagonal) {
      columns[next++] = row;
      seen[row] = row;
    }
    for (let k = cellStarts[row], end = cellStarts[row + 1]; k < end; k++) {
      const nodes = cellNodes.from(cells[k] * width);
      let i = 0;
      for (; i + 4 <= width; i += 4) {
        const four = nodes.from(i);
        const a = four[0];
        const b = four[1];
        const c = four[2];
        const d = four[3];
        next = inline.always(appendIfNew(a, row, seen, columns, next));
        next = inline.always(appendIfNew(b, row, seen, columns, next));
        next = inline.always(appendIfNew(c, row, seen, columns, next));
        next = inline.always(appendIfNew(d, row, seen, columns, next));
      }
      for (; i < width; i++) next = inline.always(appendIfNew(nodes[i], row, seen, columns, next));
    }
    for (let k = extraStarts[row], end = extraStarts[row + 1]; k < end; k++) {
      const column = extraColumns[k];
      if (seen[column] !== row) columns[next++] = column;
      seen[column] = row;
    }
    starts[row - from + 1] = next;
  }
}

/** Copies columns, and looks up those from `owned` on in `ghosts`. */
export function redirectGhosts(
  from: i32,
  to: i32,
  columns: Ints,
  owned: i32,
  ghosts: Ints,
  out: Ints,
): void {
  for (let k = from; k < to; k++) {
    const column = columns[k];
    out[k] = column < owned ? column : ghosts[column - owned];
  }
}
