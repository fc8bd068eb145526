import { Doubles, Floats, Ints } from "./arrays";
import { copiesRow, scalarRow, threeColumns } from "./packed-product";

// Block Gauss-Seidel in single precision. A scaled matrix is split as D - L - U. L has the earlier owned
// columns, and U the later ones and the ghosts. Blocks are stored column by column.

/** Entries of a scaled matrix below this are lost in the rounding of its diagonal. */
const NEGLIGIBLE: f64 = 1e-8;
/** A block of the diagonal with a smaller pivot is raised by this, since its inverse would amplify rounding. */
const LEAST_PIVOT: f64 = 1e-3;
/** Ghosts lag a sweep behind. It converges if each diagonal is above a half plus half of its ghosts' weight. */
const MARGIN: f64 = 0.3;

/** Inverts a block in place, by Gauss-Jordan elimination. Returns false at a pivot that is too small. */
function invertBlock(block: Doubles, size: i32, leastPivot: f64): bool {
  for (let k = 0; k < size; k++) {
    const row = block.from(k * size);
    if (!(row[k] >= leastPivot)) return false;
    const inverse = 1 / row[k];
    row[k] = 1;
    for (let j = 0; j < size; j++) row[j] *= inverse;
    for (let i = 0; i < size; i++) {
      if (i === k) continue;
      const other = block.from(i * size);
      const factor = other[k];
      other[k] = 0;
      for (let j = 0; j < size; j++) other[j] -= factor * row[j];
    }
  }
  return true;
}

/** Writes the inverse of a scaled block of the diagonal plus at least `raise`. Returns what it has added. */
function invertDiagonal(
  block: Doubles,
  size: i32,
  sign: f64,
  scale: Doubles,
  raise: f64,
  work: Doubles,
  inverse: Floats,
): f64 {
  for (;;) {
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < size; j++)
        work[j * size + i] = i === j ? 1 + raise : sign * scale[i] * block[i * size + j] * scale[j];
    }
    if (invertBlock(work, size, LEAST_PIVOT) || raise > <f64>size) break;
    raise = raise < 0 ? 0 : 2 * (raise + LEAST_PIVOT);
  }
  for (let e = 0; e < size * size; e++) inverse[e] = <f32>work[e];
  return raise;
}

/**
 * Appends the rows of L and U of `sign * scale * A * scale`, and writes the inverses of D. D is divided
 * by `relaxation`, and U makes up for the change. `work` has room for a block.
 */
export function splitRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  size: i32,
  owned: i32,
  sign: f64,
  scale: Doubles,
  relaxation: f64,
  work: Doubles,
  lowerStarts: Ints,
  lowerColumns: Ints,
  lower: Floats,
  upperStarts: Ints,
  upperColumns: Ints,
  upper: Floats,
  inverses: Floats,
): void {
  const area = size * size;
  let nextLower = lowerStarts[from];
  let nextUpper = upperStarts[from];
  for (let row = from; row < to; row++) {
    const end = starts[row + 1];
    let lagging: f64 = 0;
    if (size === 1) {
      const factor = -sign * scale[row];
      for (let k = starts[row] + 1; k < end; k++) {
        // Which triangle an entry is in cannot be predicted, so both get it, and one keeps it.
        const column = columns[k];
        const value = factor * values[k] * scale[column];
        const counts = i32(abs(value) > NEGLIGIBLE);
        lower[nextLower] = upper[nextUpper] = <f32>value;
        lowerColumns[nextLower] = upperColumns[nextUpper] = column;
        nextLower += counts & i32(column < row);
        nextUpper += counts & i32(column > row);
        if (column >= owned) lagging += abs(value);
      }
    } else {
      for (let k = starts[row] + 1; k < end; k++) {
        const column = columns[k];
        const target = column < row ? lower.from(nextLower * area) : upper.from(nextUpper * area);
        const right = scale.from(column * size);
        let squares: f64 = 0;
        for (let i = 0; i < size; i++) {
          const factor = -sign * scale[row * size + i];
          const source = values.from(k * area + i * size);
          for (let j = 0; j < size; j++) {
            const value = factor * source[j] * right[j];
            target[j * size + i] = <f32>value;
            squares += value * value;
          }
        }
        const magnitude = sqrt(squares);
        if (magnitude <= NEGLIGIBLE) continue;
        if (column < row) lowerColumns[nextLower++] = column;
        else upperColumns[nextUpper++] = column;
        if (column >= owned) lagging += magnitude;
      }
    }
    let raise = max(1 / relaxation - 1, lagging / 2 - MARGIN);
    if (size === 1) inverses[row] = <f32>(1 / (1 + raise));
    else {
      const block = values.from(starts[row] * area);
      raise = invertDiagonal(
        block,
        size,
        sign,
        scale.from(row * size),
        raise,
        work,
        inverses.from(row * area),
      );
    }
    if (raise !== 0) {
      for (let e = 0; e < area; e++)
        upper[nextUpper * area + e] = e % (size + 1) === 0 ? <f32>raise : 0;
      upperColumns[nextUpper++] = row;
    }
    lowerStarts[row + 1] = nextLower;
    upperStarts[row + 1] = nextUpper;
  }
}

/** The next node's entries follow, and must stay. */
function storeLanes(address: usize, lanes: v128, count: i32): void {
  if (count === 4) return v128.store(address, lanes);
  if (count === 1) return v128.store32_lane(address, lanes, 0);
  v128.store64_lane(address, lanes, 0);
  if (count === 3) v128.store32_lane(address + 8, lanes, 2);
}

function sweepScalars(
  row: i32,
  end: i32,
  step: i32,
  starts: Ints,
  columns: Ints,
  values: Floats,
  inverses: Floats,
  b: Floats,
  x: Floats,
): void {
  for (; row !== end; row += step) {
    const sum = inline.always(scalarRow(starts[row], starts[row + 1], columns, values, x));
    x[row] = inverses[row] * (b[row] + sum);
  }
}

function sweepCopies(
  row: i32,
  end: i32,
  step: i32,
  starts: Ints,
  columns: Ints,
  values: Floats,
  copies: i32,
  inverses: Floats,
  b: Floats,
  x: Floats,
): void {
  for (; row !== end; row += step) {
    const sums = inline.always(copiesRow(starts[row], starts[row + 1], columns, values, copies, x));
    const load = f32x4.add(v128.load(b.address(row * copies)), sums);
    const result = f32x4.mul(v128.load32_splat(inverses.address(row)), load);
    inline.always(storeLanes(x.address(row * copies), result, copies));
  }
}

/** For blocks of 3 and 6: the translations and the rigid motions of a solid. */
function sweepSolid(
  row: i32,
  end: i32,
  step: i32,
  starts: Ints,
  columns: Ints,
  values: Floats,
  size: i32,
  inverses: Floats,
  b: Floats,
  x: Floats,
  work: Floats,
): void {
  const isTall = size === 6;
  for (; row !== end; row += step) {
    let upper = v128.load(b.address(row * size));
    let lower = v128.load(b.address(row * size), 16);
    let block = values.address(starts[row] * size * size);
    for (let k = starts[row], last = starts[row + 1]; k < last; k++, block += 4 * size * size) {
      const factors = x.address(columns[k] * size);
      upper = f32x4.add(upper, inline.always(blockTimes(block, isTall, factors)));
      if (isTall) lower = f32x4.add(lower, inline.always(blockTimes(block + 16, true, factors)));
    }
    v128.store(work.address(0), upper);
    v128.store(work.address(0), lower, 16);
    block = inverses.address(row * size * size);
    const target = x.address(row * size);
    inline.always(
      storeLanes(target, inline.always(blockTimes(block, isTall, work.address(0))), isTall ? 4 : 3),
    );
    if (isTall)
      v128.store64_lane(
        target + 16,
        inline.always(blockTimes(block + 16, true, work.address(0))),
        0,
      );
  }
}

/** Four rows of a square block of 3 or 6, times a node's entries. */
function blockTimes(block: usize, isTall: bool, x: usize): v128 {
  const first = inline.always(threeColumns(block, isTall, x));
  return isTall ? f32x4.add(first, inline.always(threeColumns(block + 72, true, x + 12))) : first;
}

/** Adds four rows of a square block, times a node's entries. */
function addColumns(sums: v128, block: Floats, size: i32, x: Floats): v128 {
  for (let j = 0; j < size; j++)
    sums = f32x4.add(
      sums,
      f32x4.mul(v128.load(block.address(j * size)), v128.load32_splat(x.address(j))),
    );
  return sums;
}

function sweepBlocks(
  row: i32,
  end: i32,
  step: i32,
  starts: Ints,
  columns: Ints,
  values: Floats,
  size: i32,
  inverses: Floats,
  b: Floats,
  x: Floats,
  work: Floats,
): void {
  const area = size * size;
  for (; row !== end; row += step) {
    for (let top = 0; top < size; top += 4) {
      let sums = v128.load(b.address(row * size + top));
      for (let k = starts[row], last = starts[row + 1]; k < last; k++)
        sums = inline.always(
          addColumns(sums, values.from(k * area + top), size, x.from(columns[k] * size)),
        );
      v128.store(work.address(top), sums);
    }
    for (let top = 0; top < size; top += 4) {
      const result = inline.always(
        addColumns(f32x4.splat(0), inverses.from(row * area + top), size, work),
      );
      inline.always(storeLanes(x.address(row * size + top), result, min(4, size - top)));
    }
  }
}

/**
 * x = D⁻¹ (b + T x) for the rows of a range in turn, where T is L or U. A `step` of 1 goes up, and one of
 * -1 down. `work` has room for a node's entries, and eight more.
 */
export function sweep(
  from: i32,
  to: i32,
  step: i32,
  starts: Ints,
  columns: Ints,
  values: Floats,
  size: i32,
  copies: i32,
  inverses: Floats,
  b: Floats,
  x: Floats,
  work: Floats,
): void {
  const row = step > 0 ? from : to - 1;
  const end = step > 0 ? to : from - 1;
  if (copies > 1) sweepCopies(row, end, step, starts, columns, values, copies, inverses, b, x);
  else if (size === 1) sweepScalars(row, end, step, starts, columns, values, inverses, b, x);
  else if (size === 3)
    inline.always(sweepSolid(row, end, step, starts, columns, values, 3, inverses, b, x, work));
  else if (size === 6)
    inline.always(sweepSolid(row, end, step, starts, columns, values, 6, inverses, b, x, work));
  else if (size === 2)
    inline.always(sweepBlocks(row, end, step, starts, columns, values, 2, inverses, b, x, work));
  else sweepBlocks(row, end, step, starts, columns, values, size, inverses, b, x, work);
}

/** Counts the entries in the columns from `owned` on. */
export function countGhostEntries(from: i32, to: i32, columns: Ints, owned: i32): i32 {
  let count = 0;
  for (let k = from; k < to; k++) count += i32(columns[k] >= owned);
  return count;
}
