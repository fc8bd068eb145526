import { Doubles, Ints } from "./arrays";

// Operations on vectors whose entries have labels. An entry with a negative label takes no part.

/** Raises each group's entry of `table` to its largest magnitude, or to NaN. */
export function largestByGroup(from: i32, to: i32, labels: Ints, x: Doubles, table: Doubles): void {
  for (let i = from; i < to; i++) {
    const label = labels[i];
    // Mostly four in a row have one label, and none raises its entry.
    if (i + 4 <= to && label >= 0) {
      const bound = v128.load64_splat(table.address(label));
      const low = f64x2.le(f64x2.abs(v128.load(x.address(i))), bound);
      const high = f64x2.le(f64x2.abs(v128.load(x.address(i), 16)), bound);
      const areAlike = i32x4.eq(v128.load(labels.address(i)), i32x4.splat(label));
      if (i32x4.all_true(v128.and(v128.and(low, high), areAlike))) {
        i += 3;
        continue;
      }
    }
    const size = abs(x[i]);
    if (label >= 0 && !(size <= table[label])) table[label] = max(table[label], size);
  }
}

/** Adds `x y` to each group's entry of `table`. */
export function sumByGroup(
  from: i32,
  to: i32,
  labels: Ints,
  x: Doubles,
  y: Doubles,
  table: Doubles,
): void {
  // A run of one label is summed in a register.
  let current = -1;
  let sum: f64 = 0;
  for (let i = from; i < to; i++) {
    const label = labels[i];
    if (label < 0) continue;
    if (label !== current) {
      if (current >= 0) table[current] += sum;
      current = label;
      sum = 0;
    }
    sum += x[i] * y[i];
  }
  if (current >= 0) table[current] += sum;
}

/** out = table x, and zero outside the groups. */
export function scaleByGroup(
  from: i32,
  to: i32,
  labels: Ints,
  out: Doubles,
  table: Doubles,
  x: Doubles,
): void {
  for (let i = from; i < to; i++) out[i] = labels[i] < 0 ? 0 : table[labels[i]] * x[i];
}

/** out -= table x */
export function subtractByGroup(
  from: i32,
  to: i32,
  labels: Ints,
  out: Doubles,
  table: Doubles,
  x: Doubles,
): void {
  for (let i = from; i < to; i++) if (labels[i] >= 0) out[i] -= table[labels[i]] * x[i];
}

export function fillByGroup(from: i32, to: i32, labels: Ints, out: Doubles, table: Doubles): void {
  for (let i = from; i < to; i++) out[i] = labels[i] < 0 ? 0 : table[labels[i]];
}
