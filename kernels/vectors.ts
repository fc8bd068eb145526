import { Doubles, Floats, Ints } from "./arrays";

function sumLanes(lanes: v128): f64 {
  return f64x2.extract_lane(lanes, 0) + f64x2.extract_lane(lanes, 1);
}

export function dot(from: i32, to: i32, x: Doubles, y: Doubles): f64 {
  let even = f64x2.splat(0);
  let odd = even;
  let i = from;
  for (; i + 4 <= to; i += 4) {
    const left = x.address(i);
    const right = y.address(i);
    even = f64x2.add(even, f64x2.mul(v128.load(left), v128.load(right)));
    odd = f64x2.add(odd, f64x2.mul(v128.load(left, 16), v128.load(right, 16)));
  }
  let sum = sumLanes(f64x2.add(even, odd));
  for (; i < to; i++) sum += x[i] * y[i];
  return sum;
}

/** out = a x + b y */
export function combine(
  from: i32,
  to: i32,
  out: Doubles,
  a: f64,
  x: Doubles,
  b: f64,
  y: Doubles,
): void {
  let i = from;
  for (; i + 2 <= to; i += 2) {
    const first = f64x2.mul(f64x2.splat(a), v128.load(x.address(i)));
    const second = f64x2.mul(f64x2.splat(b), v128.load(y.address(i)));
    v128.store(out.address(i), f64x2.add(first, second));
  }
  if (i < to) out[i] = a * x[i] + b * y[i];
}

/** x += a p and r -= a q. Returns the new r·r. */
export function advance(
  from: i32,
  to: i32,
  a: f64,
  x: Doubles,
  p: Doubles,
  r: Doubles,
  q: Doubles,
): f64 {
  const factor = f64x2.splat(a);
  let squares = f64x2.splat(0);
  let i = from;
  for (; i + 2 <= to; i += 2) {
    const step = f64x2.mul(factor, v128.load(p.address(i)));
    const left = f64x2.sub(v128.load(r.address(i)), f64x2.mul(factor, v128.load(q.address(i))));
    v128.store(x.address(i), f64x2.add(v128.load(x.address(i)), step));
    v128.store(r.address(i), left);
    squares = f64x2.add(squares, f64x2.mul(left, left));
  }
  if (i === to) return sumLanes(squares);
  x[i] += a * p[i];
  r[i] -= a * q[i];
  return sumLanes(squares) + r[i] * r[i];
}

/** Adds the product of `y` with each of `count` vectors, given by their addresses, to `sums`. */
export function addDots(
  from: i32,
  to: i32,
  count: i32,
  vectors: Ints,
  y: Doubles,
  sums: Doubles,
): void {
  for (let k = 0; k < count; k++) sums[k] += dot(from, to, changetype<Doubles>(vectors[k]), y);
}

/** Adds `count` vectors, given by their addresses, with their weights to `out`. */
export function addMultiples(
  from: i32,
  to: i32,
  count: i32,
  vectors: Ints,
  weights: Doubles,
  out: Doubles,
): void {
  for (let k = 0; k < count; k++)
    combine(from, to, out, 1, out, weights[k], changetype<Doubles>(vectors[k]));
}

export function multiplyEntries(from: i32, to: i32, out: Doubles, x: Doubles, y: Doubles): void {
  let i = from;
  for (; i + 2 <= to; i += 2)
    v128.store(out.address(i), f64x2.mul(v128.load(x.address(i)), v128.load(y.address(i))));
  if (i < to) out[i] = x[i] * y[i];
}

/** out = x / y, and zero where y is. */
export function divideEntries(from: i32, to: i32, out: Doubles, x: Doubles, y: Doubles): void {
  let i = from;
  for (; i + 2 <= to; i += 2) {
    const divisors = v128.load(y.address(i));
    const quotients = f64x2.div(v128.load(x.address(i)), divisors);
    v128.store(out.address(i), v128.and(quotients, f64x2.ne(divisors, f64x2.splat(0))));
  }
  if (i < to) out[i] = y[i] === 0 ? 0 : x[i] / y[i];
}

export function takeMagnitudes(from: i32, to: i32, out: Doubles, x: Doubles): void {
  let i = from;
  for (; i + 2 <= to; i += 2) v128.store(out.address(i), f64x2.abs(v128.load(x.address(i))));
  if (i < to) out[i] = abs(x[i]);
}

/** The sum of the squares of `factor x`. */
export function sumSquares(from: i32, to: i32, x: Doubles, factor: f64): f64 {
  let sums = f64x2.splat(0);
  let i = from;
  for (; i + 2 <= to; i += 2) {
    const pair = f64x2.mul(f64x2.splat(factor), v128.load(x.address(i)));
    sums = f64x2.add(sums, f64x2.mul(pair, pair));
  }
  return sumLanes(sums) + (i < to ? factor * x[i] * (factor * x[i]) : 0);
}

/** NaN if any entry is. */
export function largestMagnitude(from: i32, to: i32, x: Doubles): f64 {
  let largest = f64x2.splat(0);
  let areNaN = largest;
  let i = from;
  for (; i + 2 <= to; i += 2) {
    const pair = v128.load(x.address(i));
    largest = f64x2.pmax(largest, f64x2.abs(pair));
    areNaN = v128.or(areNaN, f64x2.ne(pair, pair));
  }
  if (v128.any_true(areNaN)) return NaN;
  const both = max(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1));
  return i < to ? max(both, abs(x[i])) : both;
}

/** A number in (-1, 1) that looks random. */
function noise(index: i32): f64 {
  let bits = <u32>index * 0x9e3779b1;
  bits = (bits ^ (bits >> 15)) * 0x85ebca6b;
  bits = (bits ^ (bits >> 13)) * 0xc2b2ae35;
  return <f64>(<i32>bits) / 2147483648.0;
}

/** Noise that weighs all rows of a matrix with this diagonal alike. */
export function fillNoise(from: i32, to: i32, out: Doubles, seed: i32, diagonal: Doubles): void {
  for (let i = from; i < to; i++)
    out[i] = noise(seed + i) / (diagonal[i] === 0 ? 1 : sqrt(abs(diagonal[i])));
}

export function fillFloatNoise(from: i32, to: i32, out: Floats, seed: i32): void {
  for (let i = from; i < to; i++) out[i] = <f32>noise(seed + i);
}

/** JavaScript fills a shared memory one entry at a time, and this is many times faster. */
export function clear(start: usize, bytes: usize): void {
  memory.fill(start, 0, bytes);
}
