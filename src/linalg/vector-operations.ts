import { allReduce, allReduceSum } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import type { Arena } from "./heap.js";
import { BATCH_ROWS, type Kernels } from "./kernels.js";
import { largestMagnitude, normOf } from "./norms.js";

// What a program can do with vectors, as in PETSc's Vec. All arrays lie in the heap.

type Vectors = readonly Float64Array[];
type Update = (
  kernels: Kernels,
  out: Float64Array,
  vectors: Vectors,
  factors: Float64Array,
) => void;

/** Each sets an entry of `out` from the same entry of the vectors, so it serves ghosts too. */
export const UPDATES = {
  fill: (_, out, _vectors, [value]) => void out.fill(value),
  copy: (_, out, [x]) => out.set(x),
  scale(_, out, [x], [factor]) {
    for (let i = 0; i < out.length; i++) out[i] = factor * x[i];
  },
  combine: (kernels, out, [x, y], [a, b]) =>
    void kernels.overRows("combine", out.length, out, a, x, b, y),
  multiply: (kernels, out, [x, y]) =>
    void kernels.overRows("multiplyEntries", out.length, out, x, y),
  // The solvers' kernel gives zero for a zero divisor, which would hide a user's mistake.
  divide(_, out, [x, y]) {
    for (let i = 0; i < out.length; i++) out[i] = x[i] / y[i];
  },
} satisfies Record<string, Update>;

function sumOverAll(peers: Peers, { kernels }: Arena, x: Float64Array): Promise<number> {
  let sum = 0;
  // Summing each batch apart keeps the rounding small on large meshes.
  for (let from = 0; from < x.length; from += BATCH_ROWS)
    sum += kernels.call("sumEntries", Math.min(BATCH_ROWS, x.length - from), x.subarray(from));
  return allReduceSum(peers, sum);
}

/** `Math.min` and `Math.max` give NaN if any entry is, which a comparison would not. */
async function extremeOf(peers: Peers, which: "min" | "max", x: Float64Array): Promise<number> {
  let extreme = which === "min" ? Infinity : -Infinity;
  for (let i = 0; i < x.length; i++)
    extreme = which === "min" ? Math.min(extreme, x[i]) : Math.max(extreme, x[i]);
  return (await allReduce(peers, which, [extreme]))[0];
}

type Reduction = (peers: Peers, arena: Arena, vectors: Vectors) => Promise<number>;

/** Collective. Each takes the owned entries, and may overwrite them. */
export const REDUCTIONS = {
  dot: (peers, { kernels }, [x, y]) => allReduceSum(peers, kernels.overRows("dot", x.length, x, y)),
  sum: (peers, arena, [x]) => sumOverAll(peers, arena, x),
  min: (peers, _, [x]) => extremeOf(peers, "min", x),
  max: (peers, _, [x]) => extremeOf(peers, "max", x),
  l1(peers, arena, [x]) {
    arena.kernels.overRows("takeMagnitudes", x.length, x, x);
    return sumOverAll(peers, arena, x);
  },
  l2: (peers, arena, [x]) => normOf(peers, arena, x),
  linf: (peers, arena, [x]) => largestMagnitude(peers, arena, x),
} satisfies Record<string, Reduction>;

/** Each value `copies` times in a row. For one copy it is the array itself. */
export function repeatEach(arena: Arena, values: Float64Array, copies: number): Float64Array {
  if (copies === 1) return values;
  const repeated = arena.reserve(Float64Array, values.length * copies);
  for (let i = 0; i < repeated.length; i++) repeated[i] = values[(i / copies) | 0];
  return repeated;
}

const bytesOf = (array: Int32Array): Buffer =>
  Buffer.from(array.buffer, array.byteOffset, array.byteLength);

export const areEqual = (a: Int32Array, b: Int32Array): boolean => bytesOf(a).equals(bytesOf(b));
