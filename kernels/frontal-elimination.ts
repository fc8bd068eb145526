// Chooses the pivots among some columns of a front, and makes their part of the factors. Threshold
// pivoting, with pivots of 1 by 1 and 2 by 2 for a symmetric matrix (Duff and Reid, 1983).

import { Pointer } from "./arrays";
import {
  copyEntries,
  Front,
  lanes,
  Panel,
  STRIP_BYTES,
  stripRows,
  wholeStrips,
} from "./frontal-block";
import { c32, c64, Kind, Simd, Wide } from "./frontal-numbers";

/** In an equilibrated matrix, a column with nothing larger than this is rounding error. */
function negligible<T>(): f64 {
  return Simd.isSingle<T>() ? 1e-7 : 4e-15;
}

/** Smaller multipliers are dropped in single precision, where their products would be subnormal. */
const FAINT: f32 = 1e-14;

/** Even without a threshold, a pivot is above this share of its column. Any of a definite matrix is. */
const FEEBLE = 1e-9;

/**
 * A copy of the candidates, each side as a rectangle with the whole square on top. A candidate is
 * brought up to date only on trial, so one that fails is as it was.
 */
@final
@unmanaged
class Bench<T> {
  width: i32;
  height: i32;
  stride: i32;
  sides: i32;
  /** The pivots so far. */
  done: i32;
  isHermitian: bool;

  @inline
  get diagonal(): Pointer<T> {
    return changetype<Pointer<T>>(changetype<usize>(this) + STRIP_BYTES);
  }

  @inline
  get weights(): Pointer<T> {
    return this.diagonal.from(2 * wholeStrips<T>(this.width));
  }

  /** One of two columns on trial. */
  @inline
  trial(index: i32): Pointer<T> {
    return this.diagonal.from(3 * wholeStrips<T>(this.width) + index * this.stride);
  }

  @inline
  column(index: i32, side: i32): Pointer<T> {
    return this.trial(2 + side * this.width + index);
  }
}

function clearEntry<T>(array: Pointer<T>, index: i32): void {
  Simd.write<T>(array.address(index), f64x2.splat(0));
}

function entryOf<T>(array: Pointer<T>, index: i32): v128 {
  return Wide.read<T>(array.address(index));
}

function sizeAt<T>(array: Pointer<T>, index: i32): f64 {
  return Wide.size<T>(Wide.read<T>(array.address(index)));
}

/** The diagonal of a Hermitian matrix is real, but for rounding. */
function pivotOf<T>(bench: Bench<T>, x: Pointer<T>, index: i32): v128 {
  const entry = entryOf<T>(x, index);
  return !isFloat<T>() && bench.isHermitian ? f64x2.replace_lane(entry, 1, 0) : entry;
}

function swap<T>(array: Pointer<T>, a: i32, b: i32): void {
  const kept = array[a];
  array[a] = array[b];
  array[b] = kept;
}

function loadCandidates<T>(bench: Bench<T>, front: Front, first: i32): void {
  const last = bench.sides - 1;
  for (let side = 0; side <= last; side++) {
    for (let j = 0; j < bench.width; j++) {
      const column = bench.column(j, side);
      const source = front.column<T>(first + j, side).from(first + j);
      copyEntries<T>(column.from(j), source, bench.height - j);
      for (let i = bench.height; i < bench.stride; i++) clearEntry<T>(column, i);
    }
  }
  const stride = bench.stride;
  for (let side = 0; side <= last; side++) {
    for (let j = 0; j < bench.width; j++) {
      const column = bench.column(j, side);
      const row = bench.column(0, last - side).from(j);
      for (let i = 0; i < j + side; i++) {
        const entry = Simd.read<T>(row.address(i * stride));
        Simd.write<T>(column.address(i), Simd.mirror<T>(entry, bench.isHermitian));
      }
    }
  }
}

/** Writes a candidate, less what the pivots so far take from it, into `out`. */
function bringUpToDate<T>(bench: Bench<T>, index: i32, side: i32, out: Pointer<T>): void {
  const done = bench.done;
  const stride = bench.stride;
  const diagonal = bench.diagonal;
  const weights = bench.weights;
  const row = bench.column(0, bench.sides - 1 - side).from(index);
  const isHermitian = bench.isHermitian;
  for (let t = 0; t < done; t++) {
    const own = Simd.neg<T>(Simd.mirror<T>(Simd.read<T>(row.address(t * stride)), isHermitian));
    const first = Simd.mul<T>(Simd.read<T>(diagonal.address(2 * t)), own);
    Simd.write<T>(weights.address(t), first);
    if (Simd.isZero<T>(diagonal.address(2 * t + 1))) continue;
    const coupling = Simd.read<T>(diagonal.address(2 * t++ + 1));
    const next = Simd.neg<T>(Simd.mirror<T>(Simd.read<T>(row.address(t * stride)), isHermitian));
    const above = Simd.mirror<T>(coupling, isHermitian);
    const second = Simd.mul<T>(Simd.read<T>(diagonal.address(2 * t)), next);
    Simd.write<T>(weights.address(t - 1), Simd.addProduct<T>(first, above, next));
    Simd.write<T>(weights.address(t), Simd.addProduct<T>(second, coupling, own));
  }
  const start = <usize>(done & -lanes<T>()) * sizeof<T>();
  const step = <usize>stride * sizeof<T>();
  const target = out.address(0);
  let source = bench.column(index, side).address(0);
  let a = bench.column(0, side).address(0);
  let t = 0;
  for (; t + 4 <= done; t += 4, a += 4 * step, source = target) {
    const wa = Simd.splat<T>(weights.address(t));
    const wb = Simd.splat<T>(weights.address(t + 1));
    const wc = Simd.splat<T>(weights.address(t + 2));
    const wd = Simd.splat<T>(weights.address(t + 3));
    const b = a + step;
    const c = b + step;
    const d = c + step;
    for (let i = start; i < step; i += 16) {
      let sum = Simd.addProduct<T>(v128.load(source + i), wa, v128.load(a + i));
      sum = Simd.addProduct<T>(sum, wb, v128.load(b + i));
      sum = Simd.addProduct<T>(sum, wc, v128.load(c + i));
      v128.store(target + i, Simd.addProduct<T>(sum, wd, v128.load(d + i)));
    }
  }
  for (; t < done; t++, a += step, source = target) {
    const weight = Simd.splat<T>(weights.address(t));
    for (let i = start; i < step; i += 16) {
      v128.store(target + i, Simd.addProduct<T>(v128.load(source + i), weight, v128.load(a + i)));
    }
  }
  if (done === 0) copyEntries<T>(out, bench.column(index, side), stride);
  for (let i = done & -lanes<T>(); i < done; i++) clearEntry<T>(out, i);
}

/** The largest magnitude in a column on trial, apart from those of rows `a` and `b`. */
function largestBut<T>(bench: Bench<T>, x: Pointer<T>, a: i32, b: i32): f64 {
  const first = x[a];
  const second = x[b];
  clearEntry<T>(x, a);
  clearEntry<T>(x, b);
  let most = f64x2.splat(0);
  for (let i = bench.done & -lanes<T>(), end = bench.stride; i < end; i += lanes<T>()) {
    const some = v128.load(x.address(i));
    most = Simd.isSingle<T>()
      ? f32x4.pmax(most, f32x4.abs(some))
      : f64x2.pmax(most, f64x2.abs(some));
  }
  x[a] = first;
  x[b] = second;
  if (!Simd.isSingle<T>()) return max(f64x2.extract_lane(most, 0), f64x2.extract_lane(most, 1));
  most = f32x4.pmax(most, v128.shuffle<f32>(most, most, 2, 3, 0, 1));
  return <f64>max(f32x4.extract_lane(most, 0), f32x4.extract_lane(most, 1));
}

/** The candidates' row, other than `skipped`, in which `x` is largest, or -1 if all are 0. */
function strongestRow<T>(bench: Bench<T>, x: Pointer<T>, skipped: i32): i32 {
  let row = -1;
  let most: f64 = 0;
  for (let i = bench.done; i < bench.width; i++) {
    const size = sizeAt<T>(x, i);
    if (!(size > most) || i === skipped) continue;
    most = size;
    row = i;
  }
  return row;
}

/** Exchanges two rows of one side, which are two columns of the other. */
function exchange<T>(bench: Bench<T>, front: Front, side: i32, a: i32, b: i32): void {
  if (a === b) return;
  swap<i32>(front.labelsOf(side).from(front.size - bench.height), a, b);
  for (let j = 0; j < bench.width; j++) swap<T>(bench.column(j, side), a, b);
  const first = bench.column(a, bench.sides - 1 - side).address(0);
  const second = bench.column(b, bench.sides - 1 - side).address(0);
  for (let i: usize = 0, end = <usize>bench.stride * sizeof<T>(); i < end; i += 16) {
    const kept = v128.load(first + i);
    v128.store(first + i, v128.load(second + i));
    v128.store(second + i, kept);
  }
  swap<T>(bench.trial(side), a, b);
  if (bench.sides === 1) swap<T>(bench.trial(1), a, b);
}

/** Makes `a x + b y` the multipliers of the pivot `index`. */
function setMultipliers<T>(
  bench: Bench<T>,
  index: i32,
  side: i32,
  a: v128,
  x: Pointer<T>,
  b: v128,
  y: Pointer<T>,
): void {
  const column = bench.column(index, side);
  const first = Wide.splat<T>(a);
  const second = Wide.splat<T>(b);
  const isPair = Wide.size<T>(b) !== 0;
  for (let i = bench.done & -lanes<T>(), end = bench.stride; i < end; i += lanes<T>()) {
    let sum = Simd.mul<T>(first, v128.load(x.address(i)));
    if (isPair) sum = Simd.addProduct<T>(sum, second, v128.load(y.address(i)));
    if (Simd.isSingle<T>()) sum = v128.andnot(sum, f32x4.lt(f32x4.abs(sum), f32x4.splat(FAINT)));
    v128.store(column.address(i), sum);
  }
}

/** Takes a pivot whose column is on trial, and on two sides its row too. It may be 0. */
function accept<T>(bench: Bench<T>, front: Front, row: i32, column: i32, pivot: v128): void {
  const done = bench.done;
  const zero = f64x2.splat(0);
  const isZero = Wide.size<T>(pivot) === 0;
  for (let side = 0; side < bench.sides; side++) {
    exchange<T>(bench, front, side, done, side === 0 ? row : column);
  }
  for (let side = 0; side < bench.sides; side++) {
    const x = bench.trial(side);
    setMultipliers<T>(
      bench,
      done,
      side,
      isZero ? zero : Wide.div<T>(f64x2(1, 0), pivot),
      x,
      zero,
      x,
    );
  }
  Wide.write<T>(bench.diagonal.address(2 * done), pivot);
  clearEntry<T>(bench.diagonal, 2 * done + 1);
  bench.done++;
  if (isZero || isNaN(Wide.real(pivot))) front.zeros++;
  else if (Wide.real(pivot) > 0) front.positives++;
  else front.negatives++;
}

function tryUnsymmetric<T>(bench: Bench<T>, front: Front, index: i32, threshold: f64): bool {
  const x = bench.trial(0);
  bringUpToDate<T>(bench, index, 0, x);
  const row = strongestRow<T>(bench, x, -1);
  if (row < 0) return false;
  const size = sizeAt<T>(x, row);
  const others = largestBut<T>(bench, x, row, row);
  if (max(size, others) <= negligible<T>() || size < threshold * others) return false;
  bringUpToDate<T>(bench, row, 1, bench.trial(1));
  accept<T>(bench, front, row, index, entryOf<T>(x, row));
  return true;
}

function trySymmetric<T>(bench: Bench<T>, front: Front, index: i32, threshold: f64): bool {
  const x = bench.trial(0);
  const y = bench.trial(1);
  bringUpToDate<T>(bench, index, 0, x);
  const a = pivotOf<T>(bench, x, index);
  const sizeA = Wide.size<T>(a);
  const others = largestBut<T>(bench, x, index, index);
  const isNull = max(sizeA, others) <= negligible<T>();
  if (isNull || (sizeA >= threshold * others && sizeA > FEEBLE * others)) {
    accept<T>(bench, front, index, index, isNull ? f64x2.splat(0) : a);
    return true;
  }
  const mate = strongestRow<T>(bench, x, index);
  if (mate < 0) return false;
  bringUpToDate<T>(bench, mate, 0, y);
  const b = entryOf<T>(x, mate);
  const c = pivotOf<T>(bench, y, mate);
  const sizeB = Wide.size<T>(b);
  const sizeC = Wide.size<T>(c);
  const belowX = largestBut<T>(bench, x, index, mate);
  const belowY = largestBut<T>(bench, y, index, mate);
  if (sizeC > negligible<T>() && sizeC >= max(threshold, FEEBLE) * max(belowY, sizeB)) {
    copyEntries<T>(x, y, bench.stride);
    accept<T>(bench, front, mate, mate, c);
    return true;
  }
  const above = Wide.mirror<T>(b, bench.isHermitian);
  const determinant = Wide.cross<T>(a, c, b, above);
  const size = Wide.size<T>(determinant);
  const growth = max(sizeC * belowX + sizeB * belowY, sizeB * belowX + sizeA * belowY);
  // The first test keeps cancellation out of the determinant.
  if (!(size >= (sizeB * sizeB) / 2 && size > threshold * growth)) return false;

  const done = bench.done;
  exchange<T>(bench, front, 0, done, index);
  exchange<T>(bench, front, 0, done + 1, mate === done ? index : mate);
  const opposite = f64x2.neg(determinant);
  setMultipliers<T>(bench, done, 0, Wide.div<T>(c, determinant), x, Wide.div<T>(b, opposite), y);
  setMultipliers<T>(
    bench,
    done + 1,
    0,
    Wide.div<T>(a, determinant),
    y,
    Wide.div<T>(above, opposite),
    x,
  );
  clearEntry<T>(bench.column(done, 0), done + 1);
  const diagonal = bench.diagonal.from(2 * done);
  Wide.write<T>(diagonal.address(0), a);
  Wide.write<T>(diagonal.address(1), b);
  Wide.write<T>(diagonal.address(2), c);
  clearEntry<T>(diagonal, 3);
  bench.done += 2;
  const positives = Wide.real(determinant) < 0 ? 1 : Wide.real(a) > 0 ? 2 : 0;
  front.positives += positives;
  front.negatives += 2 - positives;
  return true;
}

/** The largest magnitude of a candidate as it is now. */
function sizeOf<T>(bench: Bench<T>, index: i32, side: i32): f64 {
  const x = bench.trial(side);
  bringUpToDate<T>(bench, index, side, x);
  return max(sizeAt<T>(x, index), largestBut<T>(bench, x, index, index));
}

/**
 * Gives each column that has vanished a pivot of exactly 0, in the faintest row. Such a column can
 * never recover, and delaying it would only swell the fronts above. A root delays nothing.
 */
function retireNullColumns<T>(bench: Bench<T>, front: Front): void {
  for (let j = bench.done; j < bench.width; j++) {
    if (sizeOf<T>(bench, j, 0) > negligible<T>() && bench.width < bench.height) continue;
    let faintest = j;
    let least = Infinity;
    for (let i = bench.done; bench.sides > 1 && i < bench.width && least > negligible<T>(); i++) {
      const size = sizeOf<T>(bench, i, 1);
      if (!(size < least)) continue;
      least = size;
      faintest = i;
    }
    accept<T>(bench, front, faintest, j, f64x2.splat(0));
  }
}

function eliminateAs<T>(
  first: i32,
  end: i32,
  front: Front,
  address: usize,
  threshold: f64,
  isLast: bool,
): i32 {
  const bench = changetype<Bench<T>>(address);
  const width = end - first;
  bench.width = width;
  bench.height = front.size - first;
  // The strips of the rest may start at any row, and read zeros beyond the last.
  bench.stride = wholeStrips<T>(bench.height + stripRows<T>() - 1);
  bench.sides = front.sides;
  bench.done = 0;
  bench.isHermitian = front.isHermitian !== 0;
  loadCandidates<T>(bench, front, first);
  // A column that failed may pass once others have been eliminated.
  for (let index = 0, failures = 0; failures < width - bench.done; index++) {
    if (index >= width || index < bench.done) index = bench.done;
    const hasPassed =
      bench.sides === 1
        ? trySymmetric<T>(bench, front, index, threshold)
        : tryUnsymmetric<T>(bench, front, index, threshold);
    failures = hasPassed ? 0 : failures + 1;
  }
  if (isLast) retireNullColumns<T>(bench, front);
  for (let j = bench.done; j < width; j++) {
    for (let side = 0; side < bench.sides; side++) {
      const target = front.column<T>(first + j, side).from(first + j);
      copyEntries<T>(target, bench.column(j, side).from(j), bench.height - j);
    }
  }
  return bench.done;
}

/**
 * Eliminates those of the columns `first` to `end` that have a stable pivot among the same rows, and
 * returns their count. The others come last, and await the panel's update like the rest of the front.
 * A pivot is at least `threshold` times the largest entry in its column, which bounds the growth.
 */
export function eliminatePanel(
  first: i32,
  end: i32,
  front: Front,
  bench: usize,
  threshold: f64,
  isLast: bool,
): i32 {
  if (front.kind === Kind.Double)
    return eliminateAs<f64>(first, end, front, bench, threshold, isLast);
  if (front.kind === Kind.Single)
    return eliminateAs<f32>(first, end, front, bench, threshold, isLast);
  if (front.kind === Kind.ComplexDouble)
    return eliminateAs<c64>(first, end, front, bench, threshold, isLast);
  return eliminateAs<c32>(first, end, front, bench, threshold, isLast);
}

function copyStrip<T>(target: usize, source: Pointer<T>, stride: i32, count: i32): usize {
  for (let j = 0; j < count; j++, target += STRIP_BYTES, source = source.from(stride)) {
    v128.store(target, v128.load(source.address(0)));
    v128.store(target, v128.load(source.address(0), 16), 16);
  }
  return target;
}

function storeAs<T>(front: Front, address: usize, panel: Panel, sideBytes: u32): void {
  const bench = changetype<Bench<T>>(address);
  const pivots = bench.done;
  const height = bench.height;
  panel.pivots = pivots;
  panel.rest = wholeStrips<T>(height - pivots);
  panel.sides = bench.sides;
  panel.sideBytes = sideBytes;
  copyEntries<T>(panel.diagonal<T>(), bench.diagonal, 2 * pivots);
  for (let side = 0; side < bench.sides; side++) {
    const labels = panel.labelsOf(side);
    copyEntries<i32>(labels, front.labelsOf(side).from(front.size - height), height);
    for (let i = height; i < pivots + panel.rest; i++) labels[i] = 0;
    const source = bench.column(0, side);
    let target = panel.triangle<T>(side);
    for (let i = 0; i < pivots; i += stripRows<T>()) {
      target = copyStrip<T>(target, source.from(i), bench.stride, min(pivots, i + stripRows<T>()));
    }
    for (let i = pivots; i < height; i += stripRows<T>()) {
      target = copyStrip<T>(target, source.from(i), bench.stride, pivots);
    }
  }
}

/** Keeps what `eliminatePanel` has left on the bench. */
export function storePanel(front: Front, bench: usize, panel: Panel, sideBytes: u32): void {
  if (front.kind === Kind.Double) storeAs<f64>(front, bench, panel, sideBytes);
  else if (front.kind === Kind.Single) storeAs<f32>(front, bench, panel, sideBytes);
  else if (front.kind === Kind.ComplexDouble) storeAs<c64>(front, bench, panel, sideBytes);
  else storeAs<c32>(front, bench, panel, sideBytes);
}
