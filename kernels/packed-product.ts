import { Floats, Ints } from "./arrays";

// Products with the matrices of `packed.ts`. Loads and stores may reach four entries too far.

function gatherFour(x: Floats, a: i32, b: i32, c: i32, d: i32): v128 {
  const two = v128.load32_lane(x.address(b), v128.load32_zero(x.address(a)), 1);
  return v128.load32_lane(x.address(d), v128.load32_lane(x.address(c), two, 2), 3);
}

/** The entries `first` to `end` of a scalar matrix, times a vector. */
export function scalarRow(first: i32, end: i32, columns: Ints, values: Floats, x: Floats): f32 {
  let column = columns.address(first);
  let value = values.address(first);
  let left = end - first;
  let sums = f32x4.splat(0);
  for (; left > 4; left -= 4, column += 16, value += 16) {
    const factors = inline.always(
      gatherFour(
        x,
        load<i32>(column),
        load<i32>(column, 4),
        load<i32>(column, 8),
        load<i32>(column, 12),
      ),
    );
    sums = f32x4.add(sums, f32x4.mul(v128.load(value), factors));
  }
  // A mask ends the row, because a branch on its length would be mispredicted.
  const mask = i32x4.gt_s(i32x4.splat(left), i32x4(0, 1, 2, 3));
  const last = v128.and(v128.load(column), mask);
  const factors = inline.always(
    gatherFour(
      x,
      i32x4.extract_lane(last, 0),
      i32x4.extract_lane(last, 1),
      i32x4.extract_lane(last, 2),
      i32x4.extract_lane(last, 3),
    ),
  );
  sums = f32x4.add(sums, f32x4.mul(v128.and(v128.load(value), mask), v128.and(factors, mask)));
  sums = f32x4.add(sums, v128.shuffle<f32>(sums, sums, 2, 3, 2, 3));
  return f32x4.extract_lane(sums, 0) + f32x4.extract_lane(sums, 1);
}

function scalarRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Floats,
  x: Floats,
  y: Floats,
): void {
  for (let row = from; row < to; row++)
    y[row] = inline.always(scalarRow(starts[row], starts[row + 1], columns, values, x));
}

/** Four rows of three columns of a block, times three entries of a vector. */
export function threeColumns(block: usize, isTall: bool, x: usize): v128 {
  const second = isTall ? v128.load(block, 24) : v128.load(block, 12);
  const third = isTall ? v128.load(block, 48) : v128.load(block, 24);
  const two = f32x4.add(
    f32x4.mul(v128.load(block), v128.load32_splat(x)),
    f32x4.mul(second, v128.load32_splat(x, 4)),
  );
  return f32x4.add(two, f32x4.mul(third, v128.load32_splat(x, 8)));
}

/** For heights and widths of 3 and 6: the translations and the rigid motions of a solid. */
function solidRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Floats,
  height: i32,
  width: i32,
  x: Floats,
  y: Floats,
): void {
  const isTall = height === 6;
  let block = values.address(starts[from] * height * width);
  let column = columns.address(starts[from]);
  for (let row = from; row < to; row++) {
    let upper = f32x4.splat(0);
    let lower = upper;
    for (const end = columns.address(starts[row + 1]); column < end; column += 4) {
      const factors = x.address(load<i32>(column) * width);
      upper = f32x4.add(upper, inline.always(threeColumns(block, isTall, factors)));
      if (isTall) lower = f32x4.add(lower, inline.always(threeColumns(block + 16, true, factors)));
      block += 12 * height;
      if (width === 3) continue;
      upper = f32x4.add(upper, inline.always(threeColumns(block, isTall, factors + 12)));
      if (isTall)
        lower = f32x4.add(lower, inline.always(threeColumns(block + 16, true, factors + 12)));
      block += 12 * height;
    }
    v128.store(y.address(row * height), upper);
    if (isTall) v128.store(y.address(row * height), lower, 16);
  }
}

/** The same as `scalarRow` for up to four vectors, which lie interleaved. */
export function copiesRow(
  first: i32,
  end: i32,
  columns: Ints,
  values: Floats,
  copies: i32,
  x: Floats,
): v128 {
  let even = f32x4.splat(0);
  let odd = even;
  let k = first;
  for (; k + 2 <= end; k += 2) {
    const value = values.address(k);
    even = f32x4.add(
      even,
      f32x4.mul(v128.load32_splat(value), v128.load(x.address(columns[k] * copies))),
    );
    odd = f32x4.add(
      odd,
      f32x4.mul(v128.load32_splat(value, 4), v128.load(x.address(columns[k + 1] * copies))),
    );
  }
  if (k < end)
    even = f32x4.add(
      even,
      f32x4.mul(v128.load32_splat(values.address(k)), v128.load(x.address(columns[k] * copies))),
    );
  return f32x4.add(even, odd);
}

/** One scalar matrix acts on up to four vectors. */
export function multiplyCopies(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Floats,
  copies: i32,
  x: Floats,
  y: Floats,
): void {
  for (let row = from; row < to; row++) {
    const sums = inline.always(copiesRow(starts[row], starts[row + 1], columns, values, copies, x));
    v128.store(y.address(row * copies), sums);
  }
}

/** For blocks of one row and up to four columns. */
function flatRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Floats,
  width: i32,
  x: Floats,
  y: Floats,
): void {
  const mask = i32x4.gt_s(i32x4.splat(width), i32x4(0, 1, 2, 3));
  for (let row = from; row < to; row++) {
    let sums = f32x4.splat(0);
    for (let k = starts[row], end = starts[row + 1]; k < end; k++) {
      const factors = v128.load(x.address(columns[k] * width));
      sums = f32x4.add(sums, f32x4.mul(v128.load(values.address(k * width)), factors));
    }
    sums = v128.and(sums, mask);
    sums = f32x4.add(sums, v128.shuffle<f32>(sums, sums, 2, 3, 2, 3));
    y[row] = f32x4.extract_lane(sums, 0) + f32x4.extract_lane(sums, 1);
  }
}

function blockRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Floats,
  height: i32,
  width: i32,
  x: Floats,
  y: Floats,
): void {
  for (let row = from; row < to; row++) {
    for (let top = 0; top < height; top += 4) {
      let sums = f32x4.splat(0);
      let block = values.address(starts[row] * height * width + top);
      for (let k = starts[row], end = starts[row + 1]; k < end; k++) {
        const factors = x.from(columns[k] * width);
        for (let j = 0; j < width; j++, block += 4 * height)
          sums = f32x4.add(
            sums,
            f32x4.mul(v128.load(block), v128.load32_splat(factors.address(j))),
          );
      }
      v128.store(y.address(row * height + top), sums);
    }
  }
}

/** y = A x. Each common shape of block gets code of its own. */
export function multiplyPacked(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Floats,
  height: i32,
  width: i32,
  x: Floats,
  y: Floats,
): void {
  if (height * width === 1) scalarRows(from, to, starts, columns, values, x, y);
  else if (height === 3 && width === 3)
    inline.always(solidRows(from, to, starts, columns, values, 3, 3, x, y));
  else if (height === 3 && width === 6)
    inline.always(solidRows(from, to, starts, columns, values, 3, 6, x, y));
  else if (height === 6 && width === 3)
    inline.always(solidRows(from, to, starts, columns, values, 6, 3, x, y));
  else if (height === 6 && width === 6)
    inline.always(solidRows(from, to, starts, columns, values, 6, 6, x, y));
  else if (height === 1 && width <= 4) flatRows(from, to, starts, columns, values, width, x, y);
  else if (width === 1 && height <= 4)
    inline.always(blockRows(from, to, starts, columns, values, height, 1, x, y));
  else blockRows(from, to, starts, columns, values, height, width, x, y);
}
