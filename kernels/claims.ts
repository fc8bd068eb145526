import { Ints } from "./arrays";

// A claim on an entity is its key: its sorted input vertices, `width` apiece.

/** The partition that looks after each claim's lowest vertex, as `splitOwner` finds it. */
export function findArbiters(
  from: i32,
  to: i32,
  keys: Ints,
  width: i32,
  vertexCount: f64,
  partitions: f64,
  arbiters: Ints,
): void {
  for (let i = from; i < to; i++) arbiters[i] = <i32>((keys[i * width] * partitions) / vertexCount);
}

/** Counts the claims at each lowest vertex, from vertex `first` on. */
export function tallyClaims(
  from: i32,
  to: i32,
  keys: Ints,
  width: i32,
  first: i32,
  counts: Ints,
): void {
  for (let i = from; i < to; i++) counts[keys[i * width] - first] += 1;
}

/** Appends the claims that are not alone at their lowest vertex. */
export function listRivalClaims(
  from: i32,
  to: i32,
  keys: Ints,
  width: i32,
  first: i32,
  counts: Ints,
  rivals: Ints,
  count: i32,
): i32 {
  for (let i = from; i < to; i++) if (counts[keys[i * width] - first] > 1) rivals[count++] = i;
  return count;
}

/**
 * Numbers the entities whose entry of `foreign` is 0 from 0 on, and the others from `owned` on.
 * `count` is the number of those others so far.
 */
export function numberOwnedFirst(
  from: i32,
  to: i32,
  foreign: Ints,
  owned: i32,
  numbers: Ints,
  count: i32,
): i32 {
  for (let i = from; i < to; i++) numbers[i] = foreign[i] ? owned + count++ : i - count;
  return count;
}
