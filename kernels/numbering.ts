import { Ints } from "./arrays";

/**
 * Numbers the owned nodes as the cells reach them. `carriers` has five integers for each of
 * `dimensions`: the addresses of the cells' entities and of each entity's first node plus one, the
 * entities of a cell, the owned entities, and the nodes of each.
 */
export function numberOwnedNodes(
  from: i32,
  to: i32,
  carriers: Ints,
  dimensions: i32,
  next: i32,
): i32 {
  for (let cell = from; cell < to; cell++) {
    for (let d = 0; d < dimensions; d++) {
      const carrier = carriers.from(5 * d);
      const entities = changetype<Ints>(carrier[0]).from(cell * carrier[2]);
      const firstNodes = changetype<Ints>(carrier[1]);
      for (let k = 0, perCell = carrier[2]; k < perCell; k++) {
        if (firstNodes[entities[k]] !== 0 || entities[k] >= carrier[3]) continue;
        firstNodes[entities[k]] = next + 1;
        next += carrier[4];
      }
    }
  }
  return next;
}

/**
 * Writes each cell's nodes. `places` has four integers for each node of the element: the addresses of
 * the first cell's entity and of each entity's first node plus one, the entities of a cell, and the
 * node's position on its entity.
 */
export function placeNodes(from: i32, to: i32, places: Ints, width: i32, cellNodes: Ints): void {
  for (let i = 0; i < width; i++) {
    const entities = changetype<Ints>(places[4 * i]);
    const firstNodes = changetype<Ints>(places[4 * i + 1]);
    const perCell = places[4 * i + 2];
    const offset = places[4 * i + 3] - 1;
    for (let cell = from; cell < to; cell++)
      cellNodes[cell * width + i] = firstNodes[entities[cell * perCell]] + offset;
  }
}
