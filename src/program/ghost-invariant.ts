import { range } from "../base/arrays.js";
import type { GhostCensus } from "../commands/audit.js";
import { neighboursAmong } from "../mesh/ghosts/footprints.js";
import { breadthFirst } from "../mesh/ghosts/walk.js";

/** A partition's ghosts must be exactly the others' neighbours of its own cells. */
export function flawInLayer(parts: readonly GhostCensus[]): string | undefined {
  const footprints = parts.flatMap((part) => part.footprints ?? []);
  if (footprints.length === 0) return undefined;
  const inputCells = parts.flatMap((part) => [...part.inputCells.subarray(0, part.owned)]);
  const walk = breadthFirst(inputCells.length, neighboursAmong(parts[0], footprints));
  let next = 0;
  for (const [rank, part] of parts.entries()) {
    const missing = new Set<number>();
    const own = range(part.owned).map(() => next++);
    walk(own, part.steps, (cell) => missing.add(inputCells[cell]));
    const surplus = [...part.inputCells.subarray(part.owned)].filter(
      (cell) => !missing.delete(cell),
    );
    for (const cell of missing)
      return `partition ${rank} lacks a ghost of cell ${cell} of the input`;
    for (const cell of surplus)
      return `partition ${rank} has a ghost too many, of cell ${cell} of the input`;
  }
  return undefined;
}
