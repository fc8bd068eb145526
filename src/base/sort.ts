import { accumulate } from "./arrays.js";

const MOST_BUCKETS = 4096;
const SHORT_RUN = 32;

function insertionSort(keys: Float64Array, items: Int32Array, start: number, end: number): void {
  for (let i = start + 1; i < end; i++) {
    const key = keys[i];
    const item = items[i];
    let j = i;
    for (; j > start && keys[j - 1] > key; j--) {
      keys[j] = keys[j - 1];
      items[j] = items[j - 1];
    }
    keys[j] = key;
    items[j] = item;
  }
}

function extreme(keys: Float64Array, sign: number): number {
  let most = -Infinity;
  for (let i = 0; i < keys.length; i++) if (sign * keys[i] > most) most = sign * keys[i];
  return sign * most;
}

function countBuckets(keys: Float64Array, low: number, scale: number, counts: Int32Array): void {
  for (let i = 0; i < keys.length; i++) counts[((keys[i] - low) * scale) | 0]++;
}

interface Run {
  readonly keys: Float64Array;
  readonly items: Int32Array;
}

function deal(
  { keys, items }: Run,
  low: number,
  scale: number,
  cursors: Int32Array,
  to: Run,
): void {
  for (let i = 0; i < keys.length; i++) {
    const slot = cursors[((keys[i] - low) * scale) | 0]++;
    to.keys[slot] = keys[i];
    to.items[slot] = items[i];
  }
}

/** Buckets divide the range that the keys really span, so clusters cost only another level. */
function sortRun(run: Run, spare: Run): void {
  const { keys, items } = run;
  const [low, high] = [extreme(keys, -1), extreme(keys, 1)];
  if (!(low < high)) return;
  const buckets = Math.min(MOST_BUCKETS, keys.length);
  const scale = (buckets - 0.5) / (high - low);
  const cursors = new Int32Array(buckets + 1);
  countBuckets(keys, low, scale, cursors.subarray(1));
  accumulate(cursors);
  deal(run, low, scale, cursors, spare);
  keys.set(spare.keys.subarray(0, keys.length));
  items.set(spare.items.subarray(0, keys.length));
  for (let bucket = 0, from = 0; bucket < buckets; from = cursors[bucket++]) {
    const to = cursors[bucket];
    if (to - from > SHORT_RUN && to - from < keys.length)
      sortRun({ keys: keys.subarray(from, to), items: items.subarray(from, to) }, spare);
    else insertionSort(keys, items, from, to);
  }
}

/** Sorts finite `keys` in place and `items` with them. Items with equal keys keep their order. */
export function sortByKey(keys: Float64Array, items: Int32Array): void {
  sortRun(
    { keys, items },
    { keys: new Float64Array(keys.length), items: new Int32Array(keys.length) },
  );
}
