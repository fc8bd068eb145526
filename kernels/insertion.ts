import { Bytes, Doubles, Ints } from "./arrays";

// A compiled form leaves the tensors of a batch with two cells interleaved, one per SIMD lane.
// A cell's matrix is ordered by row node, column node, row component and column component.

function tensorOf(tensors: Doubles, position: i32, entries: i32): Doubles {
  return tensors.from((position & ~1) * entries + (position & 1));
}

export function addCellVectors(
  count: i32,
  cells: Ints,
  tensors: Doubles,
  cellNodes: Ints,
  width: i32,
  size: i32,
  vector: Doubles,
): void {
  for (let position = 0; position < count; position++) {
    const tensor = tensorOf(tensors, position, width * size);
    const nodes = cellNodes.from(cells[position] * width);
    for (let i = 0; i < width; i++) {
      const target = vector.from(nodes[i] * size);
      for (let c = 0; c < size; c++) target[c] += tensor[2 * (i * size + c)];
    }
  }
}

/** Clears the rows and columns of fixed dofs in each cell's matrix. */
export function clearFixedEntries(
  count: i32,
  cells: Ints,
  tensors: Doubles,
  cellNodes: Ints,
  width: i32,
  size: i32,
  fixed: Bytes,
): void {
  for (let position = 0; position < count; position++) {
    const tensor = tensorOf(tensors, position, width * width * size * size);
    const nodes = cellNodes.from(cells[position] * width);
    for (let i = 0; i < width; i++) {
      for (let c = 0; c < size; c++) {
        if (!fixed[nodes[i] * size + c]) continue;
        for (let j = 0; j < width; j++) {
          for (let d = 0; d < size; d++) {
            tensor[2 * (((i * width + j) * size + c) * size + d)] = 0;
            tensor[2 * (((j * width + i) * size + d) * size + c)] = 0;
          }
        }
      }
    }
  }
}

/** Subtracts each cell's matrix times `known` from `vector`. */
export function liftCellMatrices(
  count: i32,
  cells: Ints,
  tensors: Doubles,
  cellNodes: Ints,
  width: i32,
  size: i32,
  known: Doubles,
  vector: Doubles,
): void {
  for (let position = 0; position < count; position++) {
    const tensor = tensorOf(tensors, position, width * width * size * size);
    const nodes = cellNodes.from(cells[position] * width);
    for (let j = 0; j < width; j++) {
      for (let d = 0; d < size; d++) {
        const value = known[nodes[j] * size + d];
        if (value === 0) continue;
        for (let i = 0; i < width; i++) {
          for (let c = 0; c < size; c++) {
            const entry = tensor[2 * (((i * width + j) * size + c) * size + d)];
            vector[nodes[i] * size + c] -= entry * value;
          }
        }
      }
    }
  }
}

function addBlocks(
  count: i32,
  cells: Ints,
  tensors: Doubles,
  cellNodes: Ints,
  width: i32,
  area: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  slots: Ints,
): void {
  for (let position = 0; position < count; position++) {
    let block = tensorOf(tensors, position, width * width * area);
    const nodes = cellNodes.from(cells[position] * width);
    for (let i = 0; i < width; i++) {
      // Noting where each column of the row lies costs less than searching for the cell's.
      const row = nodes[i];
      for (let k = starts[row], end = starts[row + 1]; k < end; k++) slots[columns[k]] = k;
      for (let j = 0; j < width; j++) {
        const target = values.from(slots[nodes[j]] * area);
        for (let e = 0; e < area; e++) target[e] += block[2 * e];
        block = block.from(2 * area);
      }
    }
  }
}

/** `slots` is scratch space with an entry for each column. */
export function addCellMatrices(
  count: i32,
  cells: Ints,
  tensors: Doubles,
  cellNodes: Ints,
  width: i32,
  size: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  slots: Ints,
): void {
  if (size === 1) {
    inline.always(
      addBlocks(count, cells, tensors, cellNodes, width, 1, starts, columns, values, slots),
    );
  } else {
    addBlocks(count, cells, tensors, cellNodes, width, size * size, starts, columns, values, slots);
  }
}
