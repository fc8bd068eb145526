import { range } from "../../base/arrays.js";
import type { Arena } from "../heap.js";
import type { Vectors } from "./blocks.js";
import { extendOrthonormal, identityRows, type Rows } from "./dense.js";
import type { Pair, Pencil } from "./pencil.js";

// A method leaves a mode's sign or phase to chance, and for a multiple eigenvalue the whole basis. Here they
// are chosen by probes that do not depend on the partitioning: a mode is the vector of its eigenspace that
// agrees best with the next probe, apart from those before it.

export interface Conventions {
  /** Writes the probe with this number. */
  readonly probe: (number: number, into: Float64Array) => void;
  /** For a complex problem: `y = i x`. */
  readonly timesI?: (x: Float64Array, y: Float64Array) => void;
}

/** An eigenvalue within so many roundings of zero is zero, and two within twice as many are one. */
const ROUNDINGS = 2;
/** Two are also one within this share of the tolerance, where mixing their modes leaves the residuals as they are. */
const SHARE_OF_TOLERANCE = 1e-2;
/** A probe that sees less of an eigenspace than this, beside the earlier ones, gives way. */
const LEAST_SEEN = 1e-6;

/** Runs of equal eigenvalues. The real form of a complex problem has each twice, and those stay together. */
function clustersOf(pairs: readonly Pair[], copies: number, rtol: number): Pair[][] {
  const clusters: Pair[][] = [];
  for (const [i, pair] of pairs.entries()) {
    const [first] = clusters.at(-1) ?? [];
    const room = SHARE_OF_TOLERANCE * rtol * Math.abs(pair.value) + 2 * ROUNDINGS * pair.noise;
    const isNew = !first || (i % copies === 0 && pair.value - first.value > room);
    if (isNew) clusters.push([]);
    clusters[clusters.length - 1].push(pair);
  }
  return clusters;
}

/** Collective. Weights on the cluster's vectors, for each of its modes. */
async function chooseIn(
  { blocks }: Pencil,
  scratch: Arena,
  cluster: Vectors,
  { probe, timesI }: Conventions,
): Promise<Rows> {
  const [[other], count] = [blocks.create(scratch, 1), cluster.length / (timesI ? 2 : 1)];
  const seen: Rows = [];
  for (const number of range(count)) {
    probe(number, other);
    seen.push(await blocks.sum(cluster.map((x) => blocks.ownDot(x, other))));
  }
  return extendOrthonormal([], [...seen, ...identityRows(cluster.length)], LEAST_SEEN).slice(
    0,
    count,
  );
}

/**
 * Collective. Orthonormal modes with `|xᵀ M x| = 1`, which no partitioning changes unless the count cuts a
 * multiple eigenvalue. Of a complex problem it returns half as many. It overwrites the given ones.
 */
export async function canonicalModes(
  pencil: Pencil,
  arena: Arena,
  pairs: readonly Pair[],
  conventions: Conventions,
  rtol: number,
): Promise<Pair[]> {
  const [{ blocks }, { timesI }] = [pencil, conventions];
  const copies = timesI ? 2 : 1;
  const modes: Float64Array[] = [];
  for (const cluster of clustersOf(pairs, copies, rtol)) {
    const vectors = cluster.map(({ vector }) => vector);
    for (const { vector, mass } of cluster)
      blocks.combine(vector, 1 / Math.sqrt(Math.abs(mass)), vector);
    const weights = await arena.temporarily((scratch) =>
      chooseIn(pencil, scratch, vectors, conventions),
    );
    blocks.mix(vectors.slice(0, weights.length), weights, vectors);
    modes.push(...vectors.slice(0, weights.length));
  }
  if (timesI) await arena.temporarily((scratch) => separate(pencil, scratch, modes, timesI));
  modes.forEach(pencil.restrict);
  const measured = await pencil.measure(modes);
  const values = measured
    .map(({ value, noise }) => (Math.abs(value) <= ROUNDINGS * noise ? 0 : value))
    .sort((a, b) => a - b);
  return measured.map((pair, i) => {
    blocks.combine(pair.vector, 1 / Math.sqrt(Math.abs(pair.mass)), pair.vector);
    return { ...pair, value: values[i], mass: Math.sign(pair.mass) };
  });
}

/** Collective. Makes modes orthogonal as complex vectors: each to those before it, and to `i` times those. */
async function separate(
  pencil: Pencil,
  scratch: Arena,
  modes: Vectors,
  timesI: NonNullable<Conventions["timesI"]>,
): Promise<void> {
  const { blocks } = pencil;
  const [earlier, masses] = [[] as Float64Array[], [] as number[]];
  const [image] = blocks.create(scratch, 1);
  for (const mode of modes) {
    for (let pass = 0; pass < 2; pass++) {
      await blocks.multiply(pencil.m, [mode], [image]);
      const [overlaps] = await blocks.gram([image], earlier);
      blocks.subtract([mode], [overlaps.map((overlap, i) => overlap / masses[i])], earlier);
    }
    const [[mass], [turned]] = [
      await blocks.sum([blocks.ownDot(mode, image)]),
      blocks.create(scratch, 1),
    ];
    timesI(mode, turned);
    earlier.push(mode, turned);
    masses.push(mass, mass);
  }
}
