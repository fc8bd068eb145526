// The groups that change with each step: the root, `shared`, `steps` and the newest batch. Each
// append writes their headers anew. These stay small because the links that are final lie in
// chains of continuation blocks, where each block points to the one before.
import { readAt } from "../positional.js";
import { batchOf, type Header, STEPS_PER_BATCH } from "./layout.js";
import {
  arrayValue,
  attribute,
  continuation,
  continuationBlock,
  type Extent,
  groupHeader,
  link,
  superblock,
  textValue,
  unsigned,
} from "./structures.js";
import { Tail } from "./tail.js";

/** The newest block of each chain. */
export interface Spine {
  readonly stepCount: number;
  readonly shared: Extent;
  readonly fullBatches: Extent;
  readonly newestBatch: Extent;
}

/** A state of the file, which holds from the moment that its superblock is written. */
export interface Commit {
  readonly spine: Spine;
  readonly superblock: Buffer;
  readonly end: number;
}

const NO_CHAIN: Extent = { address: 0, length: 0 };

export const EMPTY_SPINE: Spine = {
  stepCount: 0,
  shared: NO_CHAIN,
  fullBatches: NO_CHAIN,
  newestBatch: NO_CHAIN,
};

/** A commit ends with the numbers from which a later process goes on. HDF5 never looks at them. */
const TRAILER_NUMBERS = 8;

function extend(tail: Tail, chain: Extent, name: string, address: number): Extent {
  return tail.addExtent(continuationBlock([link(name, address), continuation(chain)]));
}

function addChainedGroup(tail: Tail, chain: Extent, ...links: Buffer[]): number {
  return tail.add(groupHeader([...links, continuation(chain)]));
}

export function withShared(tail: Tail, spine: Spine, key: string, group: number): Spine {
  return { ...spine, shared: extend(tail, spine.shared, key, group) };
}

export function withStep(tail: Tail, spine: Spine, group: number): Spine {
  const step = spine.stepCount;
  let { fullBatches, newestBatch } = spine;
  if (step > 0 && step % STEPS_PER_BATCH === 0) {
    const full = addChainedGroup(tail, newestBatch);
    fullBatches = extend(tail, fullBatches, String(batchOf(step - 1)), full);
    newestBatch = NO_CHAIN;
  }
  newestBatch = extend(tail, newestBatch, String(step), group);
  return { ...spine, stepCount: step + 1, fullBatches, newestBatch };
}

/** Ends a tail with the changing groups' headers. */
export function seal(tail: Tail, spine: Spine, { format, version }: Header): Commit {
  const { stepCount, shared, fullBatches, newestBatch } = spine;
  const start = tail.end;
  const batch = link(String(batchOf(stepCount - 1)), addChainedGroup(tail, newestBatch));
  const root = tail.add(
    groupHeader([
      attribute("format", textValue(format)),
      attribute("version", arrayValue(Int32Array.of(version), [])),
      link("steps", addChainedGroup(tail, fullBatches, batch)),
      link("shared", addChainedGroup(tail, shared)),
    ]),
  );
  const chains = [shared, fullBatches, newestBatch].flatMap(({ address, length }) => [
    address,
    length,
  ]);
  for (const number of [start, stepCount, ...chains]) tail.add(unsigned(8, number));
  return { spine, superblock: superblock(root, tail.end), end: tail.end };
}

/** The commit that ends at `end`, if the bytes there are exactly what `seal` makes. */
export function readCommit(descriptor: number, header: Header, end: number): Commit | undefined {
  if (end < 8 * TRAILER_NUMBERS) return undefined;
  const trailer = readAt(descriptor, end - 8 * TRAILER_NUMBERS, 8 * TRAILER_NUMBERS);
  if (trailer.length < 8 * TRAILER_NUMBERS) return undefined;
  const number = (i: number): number => Number(trailer.readBigUInt64LE(8 * i));
  for (let i = 0; i < TRAILER_NUMBERS; i++) if (number(i) > end) return undefined;

  const [shared, fullBatches, newestBatch] = [2, 4, 6].map((i) => ({
    address: number(i),
    length: number(i + 1),
  }));
  const tail = new Tail(number(0));
  const commit = seal(tail, { stepCount: number(1), shared, fullBatches, newestBatch }, header);
  const stored = readAt(descriptor, tail.start, tail.end - tail.start);
  return commit.end === end && tail.bytes().equals(stored) ? commit : undefined;
}
