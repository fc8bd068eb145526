import { hasCode } from "../../base/errors.js";
import { requireMemory } from "../../base/machine.js";
import { allReduce, allReduceSum } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { type Arena, HEAP_LIMIT_BYTES } from "../heap.js";
import type { Shape } from "./shape.js";

/** Thrown on all partitions alike. `bytes` is the most that one of them would need. */
export class NoRoom extends Error {
  constructor(readonly bytes: number) {
    super();
  }
}

/** Collective. */
export async function mostOf(peers: Peers, bytes: number): Promise<number> {
  return (await allReduce(peers, "max", [Math.ceil(bytes)]))[0];
}

/** Collective. Returns only if every heap and every machine has room for the `bytes` of its partitions. */
export async function requireRoom(peers: Peers, { heap }: Arena, bytes: number): Promise<void> {
  const total = await allReduceSum(peers, bytes);
  let isShort = heap.usedBytes + bytes > HEAP_LIMIT_BYTES;
  try {
    requireMemory("the factors", total);
  } catch (error) {
    if (!hasCode(error, "OUT_OF_MEMORY")) throw error;
    isShort = true;
  }
  if ((await allReduceSum(peers, Number(isShort))) > 0)
    throw new NoRoom(await mostOf(peers, bytes));
}

/** The most numbers of one side that a partition holds at a time, if no pivot is delayed. */
export function forecastRoom(shapes: readonly Shape[], rank: number): number {
  const triangle = (size: number, { rankCount }: Shape): number =>
    (size * (size + 9)) / 2 / rankCount;
  let [held, most] = [0, 0];
  for (const shape of shapes) {
    most = Math.max(most, (held += triangle(shape.size, shape)));
    for (const child of shape.children) {
      if (child.isHeldBy(rank)) held -= triangle(child.border.length, child);
    }
    if (!shape.parent?.isHeldBy(rank)) held -= triangle(shape.border.length, shape);
  }
  return most;
}
