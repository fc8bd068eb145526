import { Ints } from "./arrays";

// A tile is a run of cells with few nodes between them. Those get places from 1 on: `list` has the
// node at each place, and `places` has each node's place, or 0 outside the tile.

/** Returns the new number of places. */
export function enterNodes(nodes: Ints, width: i32, places: Ints, list: Ints, count: i32): i32 {
  for (let i = 0; i < width; i++) {
    const node = nodes[i];
    if (places[node] !== 0) continue;
    places[node] = ++count;
    list[count] = node;
  }
  return count;
}

export function forgetNodes(places: Ints, list: Ints, count: i32): void {
  for (let place = 1; place <= count; place++) places[list[place]] = 0;
}
