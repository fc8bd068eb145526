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

/** Sorts finite `keys` in place and `items` with them. Items with equal keys keep their order. */
export function sortByKey(keys: Float64Array, items: Int32Array): void {
  const spareKeys = new Float64Array(keys.length);
  const spareItems = new Int32Array(keys.length);

  // Buckets divide the range that the keys really span, so clusters cost only another level.
  const sortRun = (start: number, end: number): void => {
    let low = Infinity;
    let high = -Infinity;
    for (let i = start; i < end; i++) {
      if (keys[i] < low) low = keys[i];
      if (keys[i] > high) high = keys[i];
    }
    if (!(low < high)) return;
    const buckets = Math.min(MOST_BUCKETS, end - start);
    const scale = (buckets - 0.5) / (high - low);
    const cursors = new Int32Array(buckets + 1);
    for (let i = start; i < end; i++) cursors[(((keys[i] - low) * scale) | 0) + 1]++;
    accumulate(cursors);
    for (let i = start; i < end; i++) {
      const slot = cursors[((keys[i] - low) * scale) | 0]++;
      spareKeys[slot] = keys[i];
      spareItems[slot] = items[i];
    }
    keys.set(spareKeys.subarray(0, end - start), start);
    items.set(spareItems.subarray(0, end - start), start);
    for (let bucket = 0, from = start; bucket < buckets; bucket++) {
      const to = start + cursors[bucket];
      if (to - from > SHORT_RUN && to - from < end - start) sortRun(from, to);
      else insertionSort(keys, items, from, to);
      from = to;
    }
  };
  sortRun(0, keys.length);
}
