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

// Neighbouring cells have most of their nodes in common. So a run of them with at most 128 column
// nodes is a tile, whose nodes lie together in `list`, and a row's couplings in a tile are one set of
// bits. A record holds those bits, the row's record before it, and the tile's start in `list`. Entry 0
// of `records` and `list` is unused, so that 0 stands for none.

const RECORD_INTS = 6;
const TILE_NODES = 128;
/** A cell with more column nodes is taken in runs of this many. */
const RUN_NODES = 64;

/**
 * Records the couplings of cells. `heads` has each row's last record and `places` each column's last
 * position in `list`. `counts` has the entries of `list` and of `records` that are in use, and `bits`
 * the 128 sets of one bit.
 */
export function coupleTiles(
  from: i32,
  to: i32,
  rowNodes: Ints,
  rowWidth: i32,
  columnNodes: Ints,
  columnWidth: i32,
  bits: Ints,
  heads: Ints,
  places: Ints,
  list: Ints,
  records: Ints,
  counts: Ints,
): void {
  let listed = counts[0];
  let recorded = counts[1];
  let tile = listed;
  let firstRecord = recorded;
  for (let cell = from; cell < to; cell++) {
    const rows = rowNodes.from(cell * rowWidth);
    const nodes = columnNodes.from(cell * columnWidth);
    for (let j = 0; j < columnWidth;) {
      const end = min(columnWidth, j + RUN_NODES);
      if (listed - tile + end - j > TILE_NODES) {
        tile = listed;
        firstRecord = recorded;
      }
      let set = i32x4.splat(0);
      do {
        let place = places[nodes[j]];
        if (place < tile) {
          places[nodes[j]] = place = listed++;
          list[place] = nodes[j];
        }
        set = v128.or(set, v128.load(bits.address(4 * (place - tile))));
      } while (++j < end);
      for (let i = 0; i < rowWidth; i++) {
        const head = heads[rows[i]];
        if (head >= firstRecord) {
          v128.store(records.address(head), v128.or(set, v128.load(records.address(head))));
          continue;
        }
        const record = records.from(recorded);
        v128.store(record.address(0), set);
        record[4] = head;
        record[5] = tile;
        heads[rows[i]] = recorded;
        recorded += RECORD_INTS;
      }
    }
  }
  counts[0] = listed;
  counts[1] = recorded;
}

/** The bits of records, which is no less than the entries of their rows. */
export function countCouplings(from: i32, to: i32, records: Ints): i32 {
  let count: u64 = 0;
  for (let i = from; i < to; i++) {
    const record = records.address(1 + i * RECORD_INTS);
    count += popcnt(load<u64>(record)) + popcnt(load<u64>(record, 8));
  }
  return <i32>count;
}

/** Whether a column is new cannot be predicted, so this does not branch on it. */
function appendIfNew(column: i32, stamp: i32, seen: Ints, columns: Ints, next: i32): i32 {
  const isNew = seen[column] !== stamp;
  seen[column] = stamp;
  columns[next] = column;
  return next + i32(isNew);
}

/**
 * Writes a row for each node: the diagonal if any, its records' columns, and its extra columns.
 * `seen` holds one more than the last row that took each column.
 */
export function appendPatternRows(
  from: i32,
  to: i32,
  heads: Ints,
  list: Ints,
  records: Ints,
  hasDiagonal: i32,
  extraStarts: Ints,
  extraColumns: Ints,
  seen: Ints,
  starts: Ints,
  columns: Ints,
): void {
  let next = starts[from];
  for (let row = from; row < to; row++) {
    if (hasDiagonal) next = inline.always(appendIfNew(row, row + 1, seen, columns, next));
    for (let head = heads[row]; head; head = records[head + 4]) {
      for (let half = 0; half < 2; half++) {
        const nodes = list.from(records[head + 5] + 64 * half);
        for (let set = load<u64>(records.address(head + 2 * half)); set; set &= set - 1)
          next = inline.always(appendIfNew(nodes[<i32>ctz(set)], row + 1, seen, columns, next));
      }
    }
    for (let k = extraStarts[row], end = extraStarts[row + 1]; k < end; k++)
      next = inline.always(appendIfNew(extraColumns[k], row + 1, seen, columns, next));
    starts[row + 1] = next;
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
