import { accumulate } from "./arrays.js";

const MOST_BUCKETS = 2 ** 18;
const SHORT_RUN = 32;

function insertionSort(keys: Float64Array, items: Int32Array): void {
  for (let i = 1; i < keys.length; i++) {
    const key = keys[i];
    const item = items[i];
    let j = i;
    for (; j > 0 && keys[j - 1] > key; j--) {
      keys[j] = keys[j - 1];
      items[j] = items[j - 1];
    }
    keys[j] = key;
    items[j] = item;
  }
}

function rangeOf(keys: Float64Array): [low: number, high: number] {
  let [low, high] = [keys[0], keys[0]];
  for (let i = 1; i < keys.length; i++) {
    if (keys[i] < low) low = keys[i];
    if (keys[i] > high) high = keys[i];
  }
  return [low, high];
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
  { keys: dealtKeys, items: dealtItems }: Run,
): void {
  for (let i = 0; i < keys.length; i++) {
    const slot = cursors[((keys[i] - low) * scale) | 0]++;
    dealtKeys[slot] = keys[i];
    dealtItems[slot] = items[i];
  }
}

/** The buckets that are too long for insertion, given their ends. */
function crowdedAmong(ends: Int32Array, total: number): number[] {
  const crowded: number[] = [];
  for (let bucket = 0, from = 0; bucket < ends.length; from = ends[bucket++])
    if (ends[bucket] - from > SHORT_RUN && ends[bucket] - from < total) crowded.push(bucket);
  return crowded;
}

/** Buckets divide the range that the keys really span, so clusters cost only another level. */
function sortRun(run: Run, spare: Run): void {
  const { keys, items } = run;
  const [low, high] = rangeOf(keys);
  if (!(low < high)) return;
  const buckets = Math.min(MOST_BUCKETS, keys.length);
  const scale = (buckets - 0.5) / (high - low);
  const cursors = new Int32Array(buckets + 1);
  countBuckets(keys, low, scale, cursors.subarray(1));
  accumulate(cursors);
  deal(run, low, scale, cursors, spare);
  keys.set(spare.keys.subarray(0, keys.length));
  items.set(spare.items.subarray(0, keys.length));
  for (const bucket of crowdedAmong(cursors, keys.length)) {
    const [from, to] = [cursors[bucket - 1] ?? 0, cursors[bucket]];
    sortRun({ keys: keys.subarray(from, to), items: items.subarray(from, to) }, spare);
  }
  // No key leaves its bucket, so one pass finishes all the short ones.
  insertionSort(keys, items);
}

/** Sorts finite `keys` in place and `items` with them. Items with equal keys keep their order. */
export function sortByKey(keys: Float64Array, items: Int32Array): void {
  sortRun(
    { keys, items },
    { keys: new Float64Array(keys.length), items: new Int32Array(keys.length) },
  );
}
