import { Doubles, Ints } from "./arrays";

// Moving integers about. JavaScript takes several times as long over the same loops.

/** Fills `out` with `first`, `first + 1` and so on, in fours. */
export function fillCounting(count: i32, out: Ints, first: i32): void {
  let four = i32x4.add(i32x4.splat(first), i32x4(0, 1, 2, 3));
  for (let i = 0; i < count; i += 4) {
    v128.store(out.address(i), four);
    four = i32x4.add(four, i32x4.splat(4));
  }
}

/** Replaces each entry of `numbers` by its new number. */
export function renumber(from: i32, to: i32, numbers: Ints, renumbering: Ints): void {
  let k = from;
  for (; k + 4 <= to; k += 4) {
    const four = numbers.from(k);
    four[0] = renumbering[four[0]];
    four[1] = renumbering[four[1]];
    four[2] = renumbering[four[2]];
    four[3] = renumbering[four[3]];
  }
  for (; k < to; k++) numbers[k] = renumbering[numbers[k]];
}

/** Copies the listed rows of `width` entries each. */
export function gatherInts(
  from: i32,
  to: i32,
  values: Ints,
  rows: Ints,
  width: i32,
  picked: Ints,
): void {
  for (let k = 0; k < width; k++)
    for (let i = from; i < to; i++) picked[i * width + k] = values[rows[i] * width + k];
}

/** Gives each vertex its new place, with its input index and its coordinates. */
export function moveVertices(
  from: i32,
  to: i32,
  renumbering: Ints,
  dimension: i32,
  indices: Ints,
  coordinates: Doubles,
  newIndices: Ints,
  newCoordinates: Doubles,
): void {
  for (let i = from; i < to; i++) newIndices[renumbering[i]] = indices[i];
  for (let k = 0; k < dimension; k++) {
    for (let i = from; i < to; i++)
      newCoordinates[renumbering[i] * dimension + k] = coordinates[i * dimension + k];
  }
}

/** Replaces counts by their running sums, which go on from `sum`. */
export function accumulateCounts(from: i32, to: i32, counts: Ints, sum: i32): i32 {
  for (let i = from; i < to; i++) counts[i] = sum += counts[i];
  return sum;
}
