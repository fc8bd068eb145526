import { Doubles, Floats, Ints } from "./arrays";
import { scalarRow } from "./packed-product";

// Incomplete factors in single precision. Their rows and columns go by the steps of the elimination:
// `order` has the dof of each step, and `steps` the step of each dof. L has the pivots, and U a unit
// diagonal. Neither stores its diagonal.

/** Entries of a scaled matrix below this are lost in rounding. */
const NEGLIGIBLE: f64 = 1e-8;
/** A smaller pivot is replaced by this, which keeps the factors finite. */
const LEAST_PIVOT: f64 = 1e-5;

/**
 * Appends the rows of the factors of `sign * scale * A * scale`, within the pattern of its owned
 * columns. `shift` of each row's magnitudes is added to its diagonal, and so is `relaxation` of the fill
 * that is dropped. `work` has an entry for each step, and `list` has room for a row.
 */
export function factorizeIncompletely(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  size: i32,
  owned: i32,
  sign: f64,
  scale: Doubles,
  shift: f64,
  relaxation: f64,
  order: Ints,
  steps: Ints,
  work: Doubles,
  list: Ints,
  lowerStarts: Ints,
  lowerColumns: Ints,
  lower: Floats,
  upperStarts: Ints,
  upperColumns: Ints,
  upper: Floats,
  inverses: Floats,
): void {
  for (let step = from; step < to; step++) {
    const dof = order[step];
    const node = size === 1 ? dof : dof / size;
    const factor = sign * scale[dof];
    const firstUpper = upperStarts[step];
    let endUpper = firstUpper;
    let earlier = 0;
    let magnitude: f64 = 0;
    // What the row sums to, less what stays in the pattern.
    let dropped: f64 = 0;
    for (let k = starts[node], end = starts[node + 1]; k < end; k++) {
      if (columns[k] >= owned) continue;
      const row = values.from((k * size + dof - node * size) * size);
      for (let c = 0, column = columns[k] * size; c < size; c++, column++) {
        const other = steps[column];
        const value = factor * row[c] * scale[column];
        work[other] = value;
        magnitude += abs(value);
        dropped += value;
        if (other > step) upperColumns[endUpper++] = other;
        else if (other < step) {
          let place = earlier++;
          for (; place > 0 && list[place - 1] > other; place--) list[place] = list[place - 1];
          list[place] = other;
        }
      }
    }

    // Fill outside the pattern lands on entries of `work` that nothing reads.
    let next = lowerStarts[step];
    for (let i = 0; i < earlier; i++) {
      const other = list[i];
      const entry = work[other];
      dropped -= entry;
      if (abs(entry) <= NEGLIGIBLE) continue;
      lowerColumns[next] = other;
      lower[next++] = <f32>entry;
      for (let m = upperStarts[other], end = upperStarts[other + 1]; m < end; m++) {
        const update = entry * <f64>upper[m];
        work[upperColumns[m]] -= update;
        dropped -= update;
      }
    }
    dropped -= work[step];
    for (let m = firstUpper; m < endUpper; m++) dropped -= work[upperColumns[m]];
    work[step] += shift * magnitude + relaxation * dropped;
    lowerStarts[step + 1] = next;

    const pivot = abs(work[step]) < LEAST_PIVOT ? LEAST_PIVOT : work[step];
    const inverse = factor === 0 ? 0 : 1 / pivot;
    inverses[step] = <f32>inverse;
    next = firstUpper;
    for (let m = firstUpper; m < endUpper; m++) {
      const other = upperColumns[m];
      const entry = inverse * work[other];
      upperColumns[next] = other;
      upper[next] = <f32>entry;
      next += i32(abs(entry) > NEGLIGIBLE);
    }
    upperStarts[step + 1] = next;
  }
}

/** What a flow has carried far decays to subnormal numbers, with which processors are slow. */
function flushed(value: f32): f32 {
  return abs(value) < 1e-30 ? 0 : value;
}

/** y = L⁻¹ b, where `b` goes by dof and `y` by step. */
export function substituteIncomplete(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Floats,
  inverses: Floats,
  order: Ints,
  b: Floats,
  y: Floats,
): void {
  for (let step = from; step < to; step++) {
    const known = inline.always(scalarRow(starts[step], starts[step + 1], columns, values, y));
    y[step] = inline.always(flushed((b[order[step]] - known) * inverses[step]));
  }
}

/** x = U⁻¹ y, by dof. It uses up `y`, and the range counts back from the `last` step. */
export function backSubstituteIncomplete(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Floats,
  last: i32,
  order: Ints,
  y: Floats,
  x: Floats,
): void {
  for (let step = last - from; step > last - to; step--) {
    const known = inline.always(scalarRow(starts[step], starts[step + 1], columns, values, y));
    const value = inline.always(flushed(y[step] - known));
    y[step] = value;
    x[order[step]] = value;
  }
}
