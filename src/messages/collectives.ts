import { concatenate } from "../base/arrays.js";
import type { Peers } from "./peers.js";
import type { Message, MessageType, TypeCarrying } from "./protocol.js";

// Each collective sends a number of messages per partition that grows as log(partitions). They are
// MPI's usual algorithms: recursive doubling, binomial trees, and Bruck's routing by powers of two
// (Thakur, Rabenseifner and Gropp, 2005).

export const SAME_COLLECTIVES =
  "all partitions must make the same collective calls in the same order";

export const COMBINE = { sum: (a: number, b: number) => a + b, min: Math.min, max: Math.max };

/** Collective. Combines along a fixed tree, so every partition gets the same bits in every run. */
export async function allReduce(
  peers: Peers,
  operation: keyof typeof COMBINE,
  contribution: ArrayLike<number>,
): Promise<Float64Array> {
  const { rank, size } = peers;
  const values = new Float64Array(contribution);
  const absorb = async (from: number): Promise<void> => {
    const theirs = (await peers.receive(from, "Reduce")).values;
    for (let i = 0; i < values.length; i++) values[i] = COMBINE[operation](values[i], theirs[i]);
  };
  // Partitions beyond the largest power of two let one inside it stand in for them.
  const core = 2 ** (31 - Math.clz32(size));
  if (rank >= core) {
    peers.send(rank - core, { type: "Reduce", values });
    return (await peers.receive(rank - core, "Reduce")).values;
  }
  if (rank + core < size) await absorb(rank + core);
  for (let bit = 1; bit < core; bit *= 2) {
    peers.send(rank ^ bit, { type: "Reduce", values });
    await absorb(rank ^ bit);
  }
  if (rank + core < size) peers.send(rank + core, { type: "Reduce", values });
  return values;
}

/** Collective. The sum of one number from each partition. */
export async function allReduceSum(peers: Peers, value: number): Promise<number> {
  return (await allReduce(peers, "sum", [value]))[0];
}

/** Thrown on the partitions that only learn of another's error. */
export class FailedElsewhere extends Error {}

const shared = new WeakSet<object>();

/** Whether all partitions have thrown at the same point as this error was. */
export const isThrownTogether = (error: unknown): boolean =>
  error instanceof FailedElsewhere || shared.has(error as object);

/**
 * Collective. Returns only if no partition has a `problem`. Otherwise all throw, and the error is
 * that of the lowest `order`, which must differ between partitions.
 */
export async function failTogether(
  peers: Peers,
  problem: { readonly order: number; readonly error: Error } | undefined,
): Promise<void> {
  const [first] = await allReduce(peers, "min", [problem?.order ?? Infinity]);
  if (first === Infinity) return;
  if (problem?.order !== first) throw new FailedElsewhere();
  shared.add(problem.error);
  throw problem.error;
}

/** How the values of a scan are combined, and passed between partitions. */
interface Scanning<V> {
  combine(earlier: V, later: V): V;
  send(to: number, value: V): void;
  receive(from: number): Promise<V>;
}

/**
 * Collective. The combined values of the partitions before this one, of which the first has none
 * (Hillis and Steele, 1986).
 */
export async function scan<V>(
  { rank, size }: Peers,
  own: V,
  how: Scanning<V>,
): Promise<V | undefined> {
  let before: V | undefined;
  for (let step = 1; step < size; step *= 2) {
    if (rank + step < size)
      how.send(rank + step, before === undefined ? own : how.combine(before, own));
    if (rank < step) continue;
    const theirs = await how.receive(rank - step);
    before = before === undefined ? theirs : how.combine(theirs, before);
  }
  return before;
}

/** Collective. The sum of `count` over the partitions before this one. */
export async function exclusiveScan(
  peers: Peers,
  type: TypeCarrying<{ count: number }>,
  count: number,
): Promise<number> {
  const before = await scan(peers, count, {
    combine: COMBINE.sum,
    send: (to, count) => peers.send(to, { type, count }),
    receive: async (from) => (await peers.receive(from, type)).count,
  });
  return before ?? 0;
}

/** This partition's place in a binomial tree whose root is partition 0. */
function treeOf({ rank, size }: Peers): { parent: number; children: number[] } {
  const span = rank === 0 ? size : rank & -rank;
  const children: number[] = [];
  for (let step = 1; step < span && rank + step < size; step *= 2) children.push(rank + step);
  return { parent: rank - span, children };
}

type ValuesMessage = TypeCarrying<{ values: Float64Array }>;

/** Collective. Partition 0 gets everyone's values in rank order; the others get a part. */
export async function gatherToRoot(
  peers: Peers,
  type: ValuesMessage,
  own: Float64Array,
): Promise<Float64Array> {
  const { parent, children } = treeOf(peers);
  const parts = [own];
  for (const child of children) parts.push((await peers.receive(child, type)).values);
  const values = concatenate(Float64Array, parts);
  if (parent >= 0) peers.send(parent, { type, values });
  return values;
}

/** Collective. Everyone gets the values that `make` returns on partition 0. */
export async function broadcast(
  peers: Peers,
  type: ValuesMessage,
  make: () => Float64Array,
): Promise<Float64Array> {
  const { parent, children } = treeOf(peers);
  const values = parent < 0 ? make() : (await peers.receive(parent, type)).values;
  for (const child of children.reverse()) peers.send(child, { type, values });
  return values;
}

/**
 * Collective. Each partition gets its own rows of the table that `make` returns on partition 0. A row
 * has `width` values, of which the first is its partition, and those rise.
 */
export async function scatterFromRoot(
  peers: Peers,
  type: ValuesMessage,
  width: number,
  make: () => Float64Array,
): Promise<Float64Array> {
  const { parent, children } = treeOf(peers);
  const values = parent < 0 ? make() : (await peers.receive(parent, type)).values;
  let end = values.length;
  for (const child of children.reverse()) {
    const last = end;
    while (end > 0 && values[end - width] >= child) end -= width;
    peers.send(child, { type, values: values.subarray(end, last) });
  }
  return values.subarray(0, end);
}

/** Collective. Everyone gets everyone's values, in rank order. */
export async function allGather(
  peers: Peers,
  type: ValuesMessage,
  own: Float64Array,
): Promise<Float64Array> {
  const all = await gatherToRoot(peers, type, own);
  return broadcast(peers, type, () => all);
}

/** Collective. Turns "whom I will send to" into "who will send to me", in rising order. */
async function findSenders(peers: Peers, receivers: Iterable<number>): Promise<number[]> {
  const { rank, size } = peers;
  let held = [...receivers].flatMap((receiver) => [rank, receiver]);
  // A pair hops by each power of two in its distance to the receiver.
  for (let step = 1; step < size; step *= 2) {
    const [kept, passed]: number[][] = [[], []];
    for (let i = 0; i < held.length; i += 2) {
      (((held[i + 1] - rank + size) % size) & step ? passed : kept).push(held[i], held[i + 1]);
    }
    peers.send((rank + step) % size, { type: "Notify", pairs: Int32Array.from(passed) });
    const { pairs } = await peers.receive((rank - step + size) % size, "Notify");
    held = kept.concat(Array.from(pairs));
  }
  return held.filter((_, i) => i % 2 === 0).sort((a, b) => a - b);
}

/**
 * Collective. Sends one message to each partition in `outgoing`, none of which expects it, and
 * returns what the others sent here, in the order of their ranks.
 */
export async function sparseExchange<T extends MessageType, V>(
  peers: Peers,
  type: T,
  outgoing: ReadonlyMap<number, V>,
  compose: (value: V) => Omit<Message<T>, "type">,
): Promise<Map<number, Message<T>>> {
  const messageOf = (value: V): Message<T> => ({ type, ...compose(value) }) as Message<T>;
  for (const [to, value] of outgoing)
    if (to !== peers.rank) peers.send(to, messageOf(value) as Message);
  const incoming = new Map<number, Message<T>>();
  for (const from of await findSenders(peers, outgoing.keys())) {
    // A partition's share for itself is often the largest, and needs no copy.
    incoming.set(
      from,
      from === peers.rank ? messageOf(outgoing.get(from) as V) : await peers.receive(from, type),
    );
  }
  return incoming;
}
