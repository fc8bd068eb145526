import { Doubles, Floats, Ints, Pointer } from "./arrays";

// Products, sums and transposes of sparse matrices with dense blocks.
//
// A kernel that appends rows writes row `from` at `outStarts[0]`, and returns the first row that
// did not fit below `capacity`. `slots` has an entry for each column, and starts as -1.

/** `target += left * right`, where `right` has six columns and a multiple of three rows. */
function addSixWide(target: usize, left: usize, right: usize, height: i32, inner: i32): void {
  for (let k = 0; k < inner; k += 3, left += 24, right += 144) {
    // Three rows of `right` stay in registers for all the rows of `left`.
    const lowA = v128.load(right);
    const middleA = v128.load(right, 16);
    const highA = v128.load(right, 32);
    const lowB = v128.load(right, 48);
    const middleB = v128.load(right, 64);
    const highB = v128.load(right, 80);
    const lowC = v128.load(right, 96);
    const middleC = v128.load(right, 112);
    const highC = v128.load(right, 128);
    let factors = left;
    for (let row = target, end = target + 48 * height; row < end; row += 48, factors += 8 * inner) {
      const a = v128.load64_splat(factors);
      const b = v128.load64_splat(factors, 8);
      const c = v128.load64_splat(factors, 16);
      v128.store(row, inline.always(addMix(v128.load(row), a, lowA, b, lowB, c, lowC)));
      v128.store(
        row,
        inline.always(addMix(v128.load(row, 16), a, middleA, b, middleB, c, middleC)),
        16,
      );
      v128.store(row, inline.always(addMix(v128.load(row, 32), a, highA, b, highB, c, highC)), 32);
    }
  }
}

/** sum + a x + b y + c z */
function addMix(sum: v128, a: v128, x: v128, b: v128, y: v128, c: v128, z: v128): v128 {
  return f64x2.add(sum, f64x2.add(f64x2.add(f64x2.mul(a, x), f64x2.mul(b, y)), f64x2.mul(c, z)));
}

function addAnyShape(
  target: Doubles,
  left: Doubles,
  right: Doubles,
  height: i32,
  inner: i32,
  width: i32,
): void {
  for (let i = 0; i < height; i++) {
    for (let k = 0; k < inner; k++) {
      const factor = left[i * inner + k];
      for (let j = 0; j < width; j++) target[i * width + j] += factor * right[k * width + j];
    }
  }
}

/** The sum of the first `count` diagonal entries of a square block. */
export function traceOf(values: Doubles, entry: i32, size: i32, count: i32): f64 {
  if (size === 1) return values[entry];
  let trace: f64 = 0;
  for (let c = 0; c < count; c++) trace += values[(entry * size + c) * size + c];
  return trace;
}

export function clearBlock(block: Doubles, area: i32): void {
  for (let e = 0; e + 1 < area; e += 2) v128.store(block.address(e), f64x2.splat(0));
  block[area - 1] = 0;
}

/** Appends the rows of `left * right`, whose blocks are `height x inner` and `inner x width`. */
export function appendProduct(
  from: i32,
  to: i32,
  leftStarts: Ints,
  leftColumns: Ints,
  left: Doubles,
  rightStarts: Ints,
  rightColumns: Ints,
  right: Doubles,
  height: i32,
  inner: i32,
  width: i32,
  slots: Ints,
  outStarts: Ints,
  outColumns: Ints,
  out: Doubles,
  capacity: i32,
): i32 {
  const isScalar = height * inner * width === 1;
  const isSixWide = width === 6 && inner % 3 === 0;
  const area = height * width;
  let next = outStarts[0];
  for (let row = from; row < to; row++) {
    const rowStart = next;
    for (let k = leftStarts[row], rowEnd = leftStarts[row + 1]; k < rowEnd; k++) {
      let m = rightStarts[leftColumns[k]];
      const end = rightStarts[leftColumns[k] + 1];
      if (next + end - m > capacity) return row;
      if (isScalar) {
        const factor = left[k];
        if (factor === 0) continue;
        for (; m < end; m++) {
          // Whether a column is new cannot be predicted, so this does not branch on it.
          const column = rightColumns[m];
          const known = slots[column];
          const slot = select<i32>(next, known, known < rowStart);
          outColumns[next] = column;
          out[next] = 0;
          out[slot] += factor * right[m];
          slots[column] = slot;
          next += i32(known < rowStart);
        }
        continue;
      }
      const factors = left.from(k * height * inner);
      for (; m < end; m++) {
        const column = rightColumns[m];
        if (slots[column] < rowStart) {
          outColumns[next] = column;
          inline.always(clearBlock(out.from(next * area), area));
          slots[column] = next++;
        }
        const target = out.from(slots[column] * area);
        const block = right.from(m * inner * width);
        if (isSixWide)
          inline.always(
            addSixWide(target.address(0), factors.address(0), block.address(0), height, inner),
          );
        else if (height * inner === 1 && width === 3) {
          const factor = v128.load64_splat(factors.address(0));
          const sum = f64x2.mul(factor, v128.load(block.address(0)));
          v128.store(target.address(0), f64x2.add(v128.load(target.address(0)), sum));
          target[2] += factors[0] * block[2];
        } else if (area === 1 && inner === 3)
          target[0] += factors[0] * block[0] + factors[1] * block[1] + factors[2] * block[2];
        else addAnyShape(target, factors, block, height, inner, width);
      }
    }
    outStarts[row - from + 1] = next;
  }
  return to;
}

/**
 * Appends, for each row, the sum of the listed rows of a matrix. With `diagonals`, a row starts with its diagonal.
 */
export function appendSums(
  from: i32,
  to: i32,
  listStarts: Ints,
  lists: Ints,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  area: i32,
  diagonals: i32,
  slots: Ints,
  outStarts: Ints,
  outColumns: Ints,
  out: Doubles,
  capacity: i32,
): i32 {
  let next = outStarts[0];
  for (let row = from; row < to; row++) {
    const rowStart = next;
    if (diagonals) {
      if (next === capacity) return row;
      outColumns[next] = row;
      clearBlock(out.from(next * area), area);
      slots[row] = next++;
    }
    for (let k = listStarts[row]; k < listStarts[row + 1]; k++) {
      for (let m = starts[lists[k]], end = starts[lists[k] + 1]; m < end; m++) {
        const column = columns[m];
        const block = values.from(m * area);
        if (slots[column] >= rowStart) {
          const target = out.from(slots[column] * area);
          for (let e = 0; e < area; e++) target[e] += block[e];
          continue;
        }
        if (next === capacity) return row;
        outColumns[next] = column;
        for (let e = 0; e < area; e++) out[next * area + e] = block[e];
        slots[column] = next++;
      }
    }
    outStarts[row - from + 1] = next;
  }
  return to;
}

function transposeRows<T>(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Pointer<T>,
  outer: i32,
  inner: i32,
  cursors: Ints,
  outColumns: Ints,
  out: Pointer<T>,
): void {
  for (let row = from; row < to; row++) {
    for (let k = starts[row], end = starts[row + 1]; k < end; k++) {
      const slot = cursors[columns[k]];
      cursors[columns[k]] = slot + 1;
      outColumns[slot] = row;
      const source = values.from(k * outer * inner);
      const target = out.from(slot * outer * inner);
      for (let i = 0; i < outer; i++)
        for (let j = 0; j < inner; j++) target[j * outer + i] = source[i * inner + j];
    }
  }
}

/**
 * Lists each block, transposed, at its column's cursor. A block is `outer` runs of `inner` entries.
 */
export function transposeDoubles(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  outer: i32,
  inner: i32,
  cursors: Ints,
  outColumns: Ints,
  out: Doubles,
): void {
  transposeRows<f64>(from, to, starts, columns, values, outer, inner, cursors, outColumns, out);
}

export function transposeFloats(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Floats,
  outer: i32,
  inner: i32,
  cursors: Ints,
  outColumns: Ints,
  out: Floats,
): void {
  transposeRows<f32>(from, to, starts, columns, values, outer, inner, cursors, outColumns, out);
}
