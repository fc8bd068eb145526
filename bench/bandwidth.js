import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { Arena, Heap } from "../dist/linalg/heap.js";
import { brief, judge, median } from "./measure.js";

const THREADS = 2;
const SIDE = 100;
const ROUNDS = 15;

/** The pattern of degree 1 on a box of tetrahedra: 15 entries a row. */
function boxMatrix(arena) {
  const steps = [1, 2, 3, 4, 5, 6, 7].map(
    (bits) => (bits & 1) + SIDE * ((bits >> 1) & 1) + SIDE ** 2 * (bits >> 2),
  );
  const offsets = [0, ...steps, ...steps.map((step) => -step)];
  const rows = SIDE ** 3;
  const [starts, columns] = [arena.ints(rows + 1), arena.ints(offsets.length * rows)];
  for (let row = 0, next = 0; row < rows; starts[++row] = next) {
    for (const offset of offsets)
      if (row + offset >= 0 && row + offset < rows) columns[next++] = row + offset;
  }
  return { rows, starts, columns, values: arena.doubles(starts[rows]).fill(1) };
}

/** Both threads run each kernel at the same time, on 200 MB each. Returns bytes per second. */
function measure(barrier) {
  const arena = new Arena(new Heap());
  const { rows, starts, columns, values } = boxMatrix(arena);
  const [x, y] = [0, 1].map(() => arena.doubles(rows).fill(1));
  const length = 8_000_000;
  const [a, b, c] = [0, 1, 2].map(() => arena.doubles(length).fill(1));
  const blockRows = 120_000;
  const blocks = arena.doubles(9 * starts[blockRows]).fill(1);
  let meetings = 0;
  const rate = (bytes, kernel) => {
    Atomics.add(barrier, 0, 1);
    for (meetings++; Atomics.load(barrier, 0) < THREADS * meetings;);
    const start = performance.now();
    kernel();
    return (1000 * bytes) / (performance.now() - start);
  };
  const { kernels } = arena;
  const rounds = Array.from({ length: ROUNDS }, () => ({
    triad: rate(24 * length, () => kernels.overRows("combine", length, a, 1, b, 2, c)),
    read: rate(16 * length, () => kernels.overRows("dot", length, b, c)),
    blocks: rate(76 * starts[blockRows] + 52 * blockRows, () =>
      kernels.overRows("multiplyRows", blockRows, starts, columns, blocks, 3, 3, 0, x, y),
    ),
    product: rate(12 * values.length + 20 * rows, () =>
      kernels.overRows("multiplyRows", rows, starts, columns, values, 1, 1, 0, x, y),
    ),
  }));
  return Object.fromEntries(
    Object.keys(rounds[0]).map((key) => [key, median(rounds.map((round) => round[key]))]),
  );
}

/** The sparse product's bytes per second, against streaming on the same threads. */
export async function bandwidth() {
  const barrier = new Int32Array(new SharedArrayBuffer(4));
  const results = await Promise.all(
    Array.from(
      { length: THREADS },
      () =>
        new Promise((resolve, reject) => {
          new Worker(new URL(import.meta.url), { workerData: barrier })
            .on("message", resolve)
            .on("error", reject);
        }),
    ),
  );
  const total = (key) => results.reduce((sum, result) => sum + result[key], 0) / 1e9;
  console.log(
    `  GB/s: ${["product", "blocks", "triad", "read"].map((key) => `${key} ${brief(total(key))}`).join(", ")}`,
  );
  judge("scalar product over the STREAM triad", total("product") / total("triad"), { least: 0.8 });
  judge("3x3 block product over the triad", total("blocks") / total("triad"), { least: 0.8 });
}

if (!isMainThread) parentPort.postMessage(measure(workerData));
