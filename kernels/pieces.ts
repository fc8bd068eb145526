import { Doubles, Ints } from "./arrays";

// Union-find with path halving (Tarjan and van Leeuwen, 1984). A set's root is its lowest member,
// and a member of no set has a negative parent.

function rootOf(parents: Ints, member: i32): i32 {
  while (parents[member] !== member) {
    parents[member] = parents[parents[member]];
    member = parents[member];
  }
  return member;
}

/** Returns the root of the union. */
export function joinSets(parents: Ints, a: i32, b: i32): i32 {
  const first = inline.always(rootOf(parents, a));
  const second = inline.always(rootOf(parents, b));
  const root = min(first, second);
  parents[first] = parents[second] = parents[a] = parents[b] = root;
  return root;
}

/**
 * Joins the row and the column of each entry other than zero. The members that stand for the rows,
 * the `owned` columns and the other columns begin at `firstRow`, `firstColumn` and `firstGhost`.
 */
export function joinCoupled(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  height: i32,
  width: i32,
  owned: i32,
  firstRow: i32,
  firstColumn: i32,
  firstGhost: i32,
  parents: Ints,
): void {
  const ghostShift = firstGhost - owned * width;
  for (let node = from; node < to; node++) {
    for (let i = 0; i < height; i++) {
      const row = firstRow + node * height + i;
      if (parents[row] < 0) continue;
      let root = inline.always(rootOf(parents, row));
      for (let j = 0; j < width; j++) {
        for (let k = starts[node], end = starts[node + 1]; k < end; k++) {
          const column = columns[k];
          const member = column * width + j + select<i32>(firstColumn, ghostShift, column < owned);
          // Most neighbours are known to be joined, and then the value need not be fetched.
          const parent = parents[member];
          if (parent === root || parent < 0 || values[(k * height + i) * width + j] === 0) continue;
          root = inline.always(joinSets(parents, root, member));
        }
      }
    }
  }
}

/** Replaces each parent by the number of its set. Takes the count of sets so far, and returns the new one. */
export function numberSets(from: i32, to: i32, parents: Ints, count: i32): i32 {
  for (let i = from; i < to; i++) {
    if (parents[i] >= 0) parents[i] = parents[i] === i ? count++ : parents[parents[i]];
  }
  return count;
}
