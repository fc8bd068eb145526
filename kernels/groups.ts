import { Doubles, Ints } from "./arrays";

// Operations on vectors whose entries have labels. An entry with a negative label takes no part.

/** Raises each group's entry of `table` to its largest magnitude, or to NaN. */
export function largestByGroup(from: i32, to: i32, labels: Ints, x: Doubles, table: Doubles): void {
  for (let i = from; i < to; i++) {
    const label = labels[i];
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
