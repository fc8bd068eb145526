import { Bytes, Doubles, Ints } from "./arrays";

// A compiled form leaves the tensors of a batch with two cells interleaved, one per SIMD lane. A
// cell's tensor has `entries`, and `tensors` points at one block of the first. A block is ordered
// by row node, column node, row component and column component. Each of its axes is placed by the
// batch's cells, their nodes in a dof map, the nodes in a cell (`width`) and the dofs at a node
// (`size`).

function tensorOf(tensors: Doubles, position: i32, entries: i32): Doubles {
  return tensors.from((position & ~1) * entries + (position & 1));
}

export function addCellVectors(
  count: i32,
  tensors: Doubles,
  entries: i32,
  cells: Ints,
  cellNodes: Ints,
  width: i32,
  size: i32,
  vector: Doubles,
): void {
  for (let position = 0; position < count; position++) {
    const tensor = tensorOf(tensors, position, entries);
    const nodes = cellNodes.from(cells[position] * width);
    for (let i = 0; i < width; i++) {
      const target = vector.from(nodes[i] * size);
      for (let c = 0; c < size; c++) target[c] += tensor[2 * (i * size + c)];
    }
  }
}

/** Clears the entries of fixed dofs along one axis of each block. The other has `otherWidth` nodes. */
export function clearFixedEntries(
  count: i32,
  tensors: Doubles,
  entries: i32,
  cells: Ints,
  cellNodes: Ints,
  width: i32,
  size: i32,
  fixed: Bytes,
  isRow: i32,
  otherWidth: i32,
  otherSize: i32,
): void {
  const area = size * otherSize;
  const nodeStep = isRow ? otherWidth * area : area;
  const otherNodeStep = isRow ? area : width * area;
  const step = isRow ? otherSize : 1;
  const otherStep = isRow ? 1 : size;
  for (let position = 0; position < count; position++) {
    const nodes = cellNodes.from(cells[position] * width);
    for (let i = 0; i < width; i++) {
      for (let c = 0; c < size; c++) {
        if (!fixed[nodes[i] * size + c]) continue;
        const line = tensorOf(tensors, position, entries).from(2 * (i * nodeStep + c * step));
        for (let j = 0; j < otherWidth; j++) {
          for (let d = 0; d < otherSize; d++) line[2 * (j * otherNodeStep + d * otherStep)] = 0;
        }
      }
    }
  }
}

/** Subtracts each cell's matrix times `known` from `vector`. */
export function liftCellMatrices(
  count: i32,
  tensors: Doubles,
  entries: i32,
  rowCells: Ints,
  rowNodes: Ints,
  rowWidth: i32,
  rowSize: i32,
  columnCells: Ints,
  columnNodes: Ints,
  columnWidth: i32,
  columnSize: i32,
  known: Doubles,
  vector: Doubles,
): void {
  for (let position = 0; position < count; position++) {
    const tensor = tensorOf(tensors, position, entries);
    const rows = rowNodes.from(rowCells[position] * rowWidth);
    const columns = columnNodes.from(columnCells[position] * columnWidth);
    for (let j = 0; j < columnWidth; j++) {
      for (let d = 0; d < columnSize; d++) {
        const value = known[columns[j] * columnSize + d];
        if (value === 0) continue;
        for (let i = 0; i < rowWidth; i++) {
          for (let c = 0; c < rowSize; c++) {
            const entry = tensor[2 * (((i * columnWidth + j) * rowSize + c) * columnSize + d)];
            vector[rows[i] * rowSize + c] -= entry * value;
          }
        }
      }
    }
  }
}

/** Adds one row of blocks with `area` entries each. */
function addBlockRow(
  block: Doubles,
  nodes: Ints,
  width: i32,
  area: i32,
  values: Doubles,
  slots: Ints,
): void {
  for (let j = 0; j < width; j++) {
    const target = values.from(slots[nodes[j]] * area);
    for (let e = 0; e < area; e++) target[e] += block[2 * (j * area + e)];
  }
}

/** `slots` is scratch space with an entry for each column. */
export function addCellMatrices(
  count: i32,
  tensors: Doubles,
  entries: i32,
  rowCells: Ints,
  rowNodes: Ints,
  rowWidth: i32,
  rowSize: i32,
  columnCells: Ints,
  columnNodes: Ints,
  columnWidth: i32,
  columnSize: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  slots: Ints,
): void {
  const area = rowSize * columnSize;
  for (let position = 0; position < count; position++) {
    let block = tensorOf(tensors, position, entries);
    const rows = rowNodes.from(rowCells[position] * rowWidth);
    const nodes = columnNodes.from(columnCells[position] * columnWidth);
    for (let i = 0; i < rowWidth; i++) {
      // Noting where each column of the row lies costs less than searching for the cell's.
      const row = rows[i];
      for (let k = starts[row], end = starts[row + 1]; k < end; k++) slots[columns[k]] = k;
      if (area === 1) inline.always(addBlockRow(block, nodes, columnWidth, 1, values, slots));
      else inline.always(addBlockRow(block, nodes, columnWidth, area, values, slots));
      block = block.from(2 * columnWidth * area);
    }
  }
}

/**
 * The same with linear constraints: each node stands for its row of masters, with their weights, or
 * for itself if the rows' pointer is null. The masters' `fixed` dofs get nothing.
 */
export function addConstrainedMatrices(
  count: i32,
  tensors: Doubles,
  entries: i32,
  rowCells: Ints,
  rowNodes: Ints,
  rowWidth: i32,
  rowSize: i32,
  rowStarts: Ints,
  rowMasters: Ints,
  rowWeights: Doubles,
  rowFixed: Bytes,
  columnCells: Ints,
  columnNodes: Ints,
  columnWidth: i32,
  columnSize: i32,
  columnStarts: Ints,
  columnMasters: Ints,
  columnWeights: Doubles,
  columnFixed: Bytes,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  slots: Ints,
): void {
  const area = rowSize * columnSize;
  for (let position = 0; position < count; position++) {
    const tensor = tensorOf(tensors, position, entries);
    const rows = rowNodes.from(rowCells[position] * rowWidth);
    const nodes = columnNodes.from(columnCells[position] * columnWidth);
    for (let i = 0; i < rowWidth; i++) {
      for (let a = startOf(rowStarts, rows[i]); a < startOf(rowStarts, rows[i] + 1); a++) {
        const row = hasRows(rowStarts) ? rowMasters[a] : a;
        const rowWeight = hasRows(rowStarts) ? rowWeights[a] : 1;
        for (let k = starts[row], end = starts[row + 1]; k < end; k++) slots[columns[k]] = k;
        for (let j = 0; j < columnWidth; j++) {
          const block = tensor.from(2 * (i * columnWidth + j) * area);
          for (
            let b = startOf(columnStarts, nodes[j]);
            b < startOf(columnStarts, nodes[j] + 1);
            b++
          ) {
            const column = hasRows(columnStarts) ? columnMasters[b] : b;
            const weight = rowWeight * (hasRows(columnStarts) ? columnWeights[b] : 1);
            const target = values.from(slots[column] * area);
            for (let c = 0; c < rowSize; c++) {
              if (rowFixed[row * rowSize + c]) continue;
              for (let d = 0; d < columnSize; d++) {
                const e = c * columnSize + d;
                if (!columnFixed[column * columnSize + d]) target[e] += weight * block[2 * e];
              }
            }
          }
        }
      }
    }
  }
}

function startOf(starts: Ints, node: i32): i32 {
  return hasRows(starts) ? starts[node] : node;
}

function hasRows(starts: Ints): bool {
  return changetype<usize>(starts) !== 0;
}
