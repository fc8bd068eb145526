// Substitution with the panels, whose addresses `panels` lists in the order of elimination. Vectors are
// indexed by label, and have the panels' precision.

import { Doubles, Ints, Pointer } from "./arrays";
import { lanes, Panel, STRIP_BYTES, stripRows, wholeStrips } from "./frontal-block";
import { c32, c64, Kind, Simd, Wide } from "./frontal-numbers";

const CACHE_LINE_BYTES: usize = 64;
const READ_AHEAD_BYTES: usize = 65536;

/** Writes the first `count` columns of a strip times `y` to `out`. */
function multiplyStrip<T>(strip: usize, count: i32, y: Pointer<T>, out: Pointer<T>): void {
  let upper = f64x2.splat(0);
  let lower = upper;
  for (let j = 0; j < count; j++, strip += STRIP_BYTES) {
    const factor = Simd.splat<T>(y.address(j));
    upper = Simd.addProduct<T>(upper, factor, v128.load(strip));
    lower = Simd.addProduct<T>(lower, factor, v128.load(strip, 16));
  }
  v128.store(out.address(0), upper);
  v128.store(out.address(0), lower, 16);
}

/** `value - a[i] b[j]` */
function lessProduct<T>(value: v128, a: Pointer<T>, i: i32, b: Pointer<T>, j: i32): v128 {
  return Simd.sub<T>(value, Simd.mul<T>(Simd.read<T>(a.address(i)), Simd.read<T>(b.address(j))));
}

function subtractAt<T>(x: Pointer<T>, labels: Ints, sums: Pointer<T>, i: i32): void {
  const address = x.address(labels[i]);
  Simd.write<T>(address, Simd.sub<T>(Simd.read<T>(address), Simd.read<T>(sums.address(i))));
}

function forwardAs<T>(panel: Panel, side: i32, floor: f64, address: usize, work: usize): void {
  const vector = at<T>(address);
  const y = at<T>(work);
  const pivots = panel.pivots;
  const labels = panel.labelsOf(side);
  const diagonal = panel.diagonal<T>();
  let strip = panel.triangle<T>(side);
  for (let top = 0; top < pivots; top += stripRows<T>()) {
    const end = min(pivots, top + stripRows<T>());
    inline.always(multiplyStrip<T>(strip, top, y, y.from(top)));
    for (let i = top; i < end; i++) {
      const row = changetype<Pointer<T>>(strip).from(i - top);
      const entry = vector.address(labels[i]);
      let value = Simd.sub<T>(Simd.read<T>(entry), Simd.read<T>(y.address(i)));
      for (let j = top; j < i; j++)
        value = inline.always(lessProduct<T>(value, row, j * stripRows<T>(), y, j));
      Simd.write<T>(entry, value);
      if (Wide.size<T>(Wide.read<T>(diagonal.address(2 * i))) < floor) value = f64x2.splat(0);
      Simd.write<T>(y.address(i), value);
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
      if (isVector<T>()) break;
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
  kind: Kind,
  side: i32,
  floor: f64,
  vector: usize,
  work: usize,
): void {
  for (let p = from; p < to; p++) {
    if (kind === Kind.Double) forwardAs<f64>(panels[p], side, floor, vector, work);
    else if (kind === Kind.Single) forwardAs<f32>(panels[p], side, floor, vector, work);
    else if (kind === Kind.ComplexDouble) forwardAs<c64>(panels[p], side, floor, vector, work);
    else forwardAs<c32>(panels[p], side, floor, vector, work);
  }
}

function at<T>(address: usize): Pointer<T> {
  return changetype<Pointer<T>>(address);
}

/** V8 would put the lanes together again in each turn of the next loop, if they were not loads. */
function gatherLanes<T>(x: Pointer<T>, labels: Ints): v128 {
  const first = Simd.splat<T>(x.address(labels[0]));
  if (sizeof<T>() === 16) return first;
  if (sizeof<T>() === 8) return v128.load64_lane(x.address(labels[1]), first, 1);
  const pair = v128.load32_lane(x.address(labels[1]), first, 1);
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
      Simd.mul<T>(upper, v128.load(strip)),
      lower,
      v128.load(strip, 16),
    );
    v128.store(sums, Simd.add<T>(v128.load(sums), both));
  }
}

/** Writes the mirror of the quotient, since the transpose of L stands for its conjugate too. */
function divideByDiagonal<T>(
  panel: Panel,
  labels: Ints,
  isHermitian: bool,
  load: Pointer<T>,
  z: Pointer<T>,
): void {
  const diagonal = panel.diagonal<T>();
  for (let i = 0; i < panel.pivots; i++) {
    const a = Wide.read<T>(diagonal.address(2 * i));
    const b = Wide.read<T>(diagonal.address(2 * i + 1));
    const first = Wide.read<T>(load.address(labels[i]));
    if (Wide.size<T>(b) === 0) {
      Wide.write<T>(z.address(i), Wide.mirror<T>(Wide.div<T>(first, a), isHermitian));
      continue;
    }
    const c = Wide.read<T>(diagonal.address(2 * ++i));
    const second = Wide.read<T>(load.address(labels[i]));
    const above = Wide.mirror<T>(b, isHermitian);
    const determinant = Wide.cross<T>(a, c, b, above);
    const upper = Wide.div<T>(Wide.cross<T>(c, first, above, second), determinant);
    const lower = Wide.div<T>(Wide.cross<T>(a, second, b, first), determinant);
    Wide.write<T>(z.address(i - 1), Wide.mirror<T>(upper, isHermitian));
    Wide.write<T>(z.address(i), Wide.mirror<T>(lower, isHermitian));
  }
}

function sumOfPair<T>(pair: Pointer<T>): v128 {
  return Simd.add<T>(Simd.read<T>(pair.address(0)), Simd.read<T>(pair.address(1)));
}

function backwardAs<T>(
  panel: Panel,
  side: i32,
  isHermitian: bool,
  load: usize,
  solution: usize,
  work: usize,
): void {
  const x = at<T>(solution);
  const z = at<T>(work);
  const pivots = panel.pivots;
  const labels = panel.labelsOf(side);
  const padded = wholeStrips<T>(pivots);
  const sums = z.from(padded);
  v128.store(z.address(padded - stripRows<T>()), f64x2.splat(0));
  v128.store(z.address(padded - lanes<T>()), f64x2.splat(0));
  divideByDiagonal<T>(panel, panel.labelsOf(panel.sides - 1 - side), isHermitian, at<T>(load), z);
  for (let j = 0; j < pivots; j++) v128.store(sums.address(j * lanes<T>()), f64x2.splat(0));
  // The strips are taken from the last, so that the whole sweep runs down through memory.
  const step = <usize>pivots * STRIP_BYTES;
  let strip = panel.triangle<T>(side + 1);
  for (let top = pivots + panel.rest; top > pivots;) {
    top -= stripRows<T>();
    strip -= step;
    const upper = inline.always(gatherLanes<T>(x, labels.from(top)));
    const lower = inline.always(gatherLanes<T>(x, labels.from(top + lanes<T>())));
    inline.always(
      addStrip<T>(
        strip,
        pivots,
        Simd.mirror<T>(upper, isHermitian),
        Simd.mirror<T>(lower, isHermitian),
        sums.address(0),
      ),
    );
  }
  for (let top = padded - stripRows<T>(); top >= 0; top -= stripRows<T>()) {
    const end = min(pivots, top + stripRows<T>());
    strip -= <usize>end * STRIP_BYTES;
    for (let j = end - 1; j >= top; j--) {
      const column = at<T>(strip).from(j * stripRows<T>() - top);
      const own = sums.from(j * lanes<T>());
      const sum = isVector<T>() ? v128.load(own.address(0)) : inline.always(sumOfPair<T>(own));
      let value = Simd.sub<T>(Simd.read<T>(z.address(j)), sum);
      if (sizeof<T>() === 4) value = Simd.sub<T>(value, inline.always(sumOfPair<T>(own.from(2))));
      for (let i = end - 1; i > j; i--)
        value = inline.always(lessProduct<T>(value, column, i, z, i));
      Simd.write<T>(z.address(j), value);
      Simd.write<T>(x.address(labels[j]), Simd.mirror<T>(value, isHermitian));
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
  kind: Kind,
  side: i32,
  isHermitian: bool,
  load: usize,
  x: usize,
  work: usize,
): void {
  for (let p = to - 1, cached = to; p >= from; p--) {
    // Of two sides, half would be read in vain.
    if (p < cached && panels[p].sides === 1)
      cached = readAhead(from, p, changetype<Pointer<usize>>(panels), at<i32>(work));
    if (kind === Kind.Double) backwardAs<f64>(panels[p], side, isHermitian, load, x, work);
    else if (kind === Kind.Single) backwardAs<f32>(panels[p], side, isHermitian, load, x, work);
    else if (kind === Kind.ComplexDouble)
      backwardAs<c64>(panels[p], side, isHermitian, load, x, work);
    else backwardAs<c32>(panels[p], side, isHermitian, load, x, work);
  }
}

function listPivotsAs<T>(panel: Panel, sizes: Doubles, rows: Ints): void {
  const columns = panel.labelsOf(panel.sides - 1);
  const diagonal = panel.diagonal<T>();
  for (let j = 0; j < panel.pivots; j++) {
    let size: f64 = 0;
    for (let k = max(0, 2 * j - 1); k <= 2 * j + 1; k++)
      size = max(size, Wide.size<T>(Wide.read<T>(diagonal.address(k))));
    sizes[columns[j]] = size;
    rows[columns[j]] = panel.labelsOf(0)[j];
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
  kind: Kind,
  sizes: Doubles,
  rows: Ints,
): void {
  for (let p = from; p < to; p++) {
    if (kind === Kind.Double) listPivotsAs<f64>(panels[p], sizes, rows);
    else listPivotsAs<c64>(panels[p], sizes, rows);
  }
}
