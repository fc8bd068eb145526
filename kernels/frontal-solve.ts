// Substitution with the panels, whose addresses `panels` lists in the order of elimination. Vectors are
// indexed by label, and have the panels' precision.

import { Doubles, Ints, Pointer } from "./arrays";
import { lanes, Panel, Simd, STRIP_BYTES, stripRows, wholeStrips } from "./frontal-block";

const CACHE_LINE_BYTES: usize = 64;
const READ_AHEAD_BYTES: usize = 65536;

/** Writes the first `count` columns of a strip times `y` to `out`. */
function multiplyStrip<T>(strip: usize, count: i32, y: Pointer<T>, out: Pointer<T>): void {
  let upper = f64x2.splat(0);
  let lower = upper;
  for (let j = 0; j < count; j++, strip += STRIP_BYTES) {
    const factor = v128.load_splat<T>(y.address(j));
    upper = Simd.addProduct<T>(upper, factor, v128.load(strip));
    lower = Simd.addProduct<T>(lower, factor, v128.load(strip, 16));
  }
  v128.store(out.address(0), upper);
  v128.store(out.address(0), lower, 16);
}

function subtractAt<T extends number>(x: Pointer<T>, labels: Ints, sums: Pointer<T>, i: i32): void {
  const address = x.address(labels[i]);
  store<T>(address, load<T>(address) - sums[i]);
}

function forwardAs<T extends number>(
  panel: Panel,
  side: i32,
  floor: f64,
  vector: Pointer<T>,
  y: Pointer<T>,
): void {
  const pivots = panel.pivots;
  const labels = panel.labelsOf(side);
  const diagonal = panel.diagonal<T>();
  let strip = panel.triangle<T>(side);
  for (let top = 0; top < pivots; top += stripRows<T>()) {
    const end = min(pivots, top + stripRows<T>());
    inline.always(multiplyStrip<T>(strip, top, y, y.from(top)));
    for (let i = top; i < end; i++) {
      const row = changetype<Pointer<T>>(strip).from(i - top);
      let value = <T>(vector[labels[i]] - y[i]);
      for (let j = top; j < i; j++) value = <T>(value - row[j * stripRows<T>()] * y[j]);
      vector[labels[i]] = value;
      y[i] = abs(<f64>diagonal[2 * i]) < floor ? <T>0 : value;
    }
    strip += <usize>end * STRIP_BYTES;
  }
  const sums = y.from(wholeStrips<T>(pivots));
  for (let top = pivots, end = pivots + panel.rest; top < end; top += stripRows<T>()) {
    inline.always(multiplyStrip<T>(strip, pivots, y, sums));
    strip += <usize>pivots * STRIP_BYTES;
    for (let i = 0; i < stripRows<T>(); i += 4) {
      const some = labels.from(top + i);
      inline.always(subtractAt<T>(vector, some, sums.from(i), 0));
      inline.always(subtractAt<T>(vector, some, sums.from(i), 1));
      inline.always(subtractAt<T>(vector, some, sums.from(i), 2));
      inline.always(subtractAt<T>(vector, some, sums.from(i), 3));
    }
  }
}

/** Divides by the triangle of one side in place. The row of a pivot below `floor` affects no other. */
export function sweepForward(
  from: i32,
  to: i32,
  panels: Pointer<Panel>,
  isSingle: bool,
  side: i32,
  floor: f64,
  vector: usize,
  work: usize,
): void {
  for (let p = from; p < to; p++) {
    if (isSingle) forwardAs<f32>(panels[p], side, floor, at<f32>(vector), at<f32>(work));
    else forwardAs<f64>(panels[p], side, floor, at<f64>(vector), at<f64>(work));
  }
}

function at<T>(address: usize): Pointer<T> {
  return changetype<Pointer<T>>(address);
}

/** V8 would put the lanes together again in each turn of the next loop, if they were not loads. */
function gatherLanes<T>(x: Pointer<T>, labels: Ints): v128 {
  const pair = v128.load_lane<T>(x.address(labels[1]), v128.load_splat<T>(x.address(labels[0])), 1);
  if (sizeof<T>() === 8) return pair;
  const three = v128.load32_lane(x.address(labels[2]), pair, 2);
  return v128.load32_lane(x.address(labels[3]), three, 3);
}

/** Adds each of `count` columns of a strip, times two vectors, to a vector of sums of its own. */
function addStrip<T>(strip: usize, count: i32, upper: v128, lower: v128, sums: usize): void {
  const first = strip;
  sums += <usize>count * 16;
  for (strip += <usize>count * STRIP_BYTES; strip > first;) {
    strip -= STRIP_BYTES;
    sums -= 16;
    const both = Simd.addProduct<T>(
      v128.mul<T>(upper, v128.load(strip)),
      lower,
      v128.load(strip, 16),
    );
    v128.store(sums, v128.add<T>(v128.load(sums), both));
  }
}

function divideByDiagonal<T>(panel: Panel, labels: Ints, load: Pointer<T>, z: Pointer<T>): void {
  const diagonal = panel.diagonal<T>();
  for (let i = 0; i < panel.pivots; i++) {
    const a = <f64>diagonal[2 * i];
    const b = <f64>diagonal[2 * i + 1];
    const first = <f64>load[labels[i]];
    if (b === 0) {
      z[i] = <T>(first / a);
      continue;
    }
    const c = <f64>diagonal[2 * ++i];
    const second = <f64>load[labels[i]];
    z[i - 1] = <T>((c * first - b * second) / (a * c - b * b));
    z[i] = <T>((a * second - b * first) / (a * c - b * b));
  }
}

function backwardAs<T extends number>(
  panel: Panel,
  side: i32,
  load: Pointer<T>,
  x: Pointer<T>,
  z: Pointer<T>,
): void {
  const pivots = panel.pivots;
  const labels = panel.labelsOf(side);
  const padded = wholeStrips<T>(pivots);
  const sums = z.from(padded);
  v128.store(z.address(padded - stripRows<T>()), f64x2.splat(0));
  v128.store(z.address(padded - lanes<T>()), f64x2.splat(0));
  divideByDiagonal<T>(panel, panel.labelsOf(panel.sides - 1 - side), load, z);
  for (let j = 0; j < pivots; j++) v128.store(sums.address(j * lanes<T>()), f64x2.splat(0));
  // The strips are taken from the last, so that the whole sweep runs down through memory.
  const step = <usize>pivots * STRIP_BYTES;
  let strip = panel.triangle<T>(side + 1);
  for (let top = pivots + panel.rest; top > pivots;) {
    top -= stripRows<T>();
    strip -= step;
    const upper = inline.always(gatherLanes<T>(x, labels.from(top)));
    const lower = inline.always(gatherLanes<T>(x, labels.from(top + lanes<T>())));
    inline.always(addStrip<T>(strip, pivots, upper, lower, sums.address(0)));
  }
  for (let top = padded - stripRows<T>(); top >= 0; top -= stripRows<T>()) {
    const end = min(pivots, top + stripRows<T>());
    strip -= <usize>end * STRIP_BYTES;
    for (let j = end - 1; j >= top; j--) {
      const column = at<T>(strip).from(j * stripRows<T>() - top);
      const own = sums.from(j * lanes<T>());
      let value = <T>(z[j] - (own[0] + own[1]));
      if (sizeof<T>() === 4) value = <T>(value - (own[2] + own[3]));
      for (let i = end - 1; i > j; i--) value = <T>(value - column[i] * z[i]);
      z[j] = value;
      x[labels[j]] = value;
    }
    const upper = v128.load(z.address(top));
    inline.always(addStrip<T>(strip, top, upper, v128.load(z.address(top), 16), sums.address(0)));
  }
}

/**
 * Reads the small panels that lie just before panel `last` into the cache, and returns the first. The
 * processor foresees a long run through memory, but not the jumps within and between those.
 */
function readAhead(from: i32, last: i32, addresses: Pointer<usize>, sink: Ints): i32 {
  const end = addresses[last];
  let first = last;
  while (first > from && end - addresses[first - 1] < READ_AHEAD_BYTES) first--;
  let bits = 0;
  for (let line = addresses[first]; line < end; line += CACHE_LINE_BYTES) bits |= load<i32>(line);
  sink[0] = bits;
  return first;
}

/** Divides what the other side's forward sweep left by D, and by this side's transposed triangle. */
export function sweepBackward(
  from: i32,
  to: i32,
  panels: Pointer<Panel>,
  isSingle: bool,
  side: i32,
  load: usize,
  x: usize,
  work: usize,
): void {
  for (let p = to - 1, cached = to; p >= from; p--) {
    // Of two sides, half would be read in vain.
    if (p < cached && panels[p].sides === 1)
      cached = readAhead(from, p, changetype<Pointer<usize>>(panels), at<i32>(work));
    if (isSingle) backwardAs<f32>(panels[p], side, at<f32>(load), at<f32>(x), at<f32>(work));
    else backwardAs<f64>(panels[p], side, at<f64>(load), at<f64>(x), at<f64>(work));
  }
}

/**
 * For the label of each pivot's column, the pivot's size and its row's label. A pair has the sizes of
 * its eigenvalues, roughly. The panels are in double precision.
 */
export function listPivots(
  from: i32,
  to: i32,
  panels: Pointer<Panel>,
  sizes: Doubles,
  rows: Ints,
): void {
  for (let p = from; p < to; p++) {
    const panel = panels[p];
    const columns = panel.labelsOf(panel.sides - 1);
    const diagonal = panel.diagonal<f64>();
    for (let j = 0; j < panel.pivots; j++) {
      const coupling = diagonal[2 * j + 1] + (j > 0 ? diagonal[2 * j - 1] : 0);
      sizes[columns[j]] = max(abs(diagonal[2 * j]), abs(coupling));
      rows[columns[j]] = panel.labelsOf(0)[j];
    }
  }
}
