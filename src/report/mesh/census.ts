import { sortShort } from "../../base/arrays.js";
import { TupleTable } from "../../base/tuple-table.js";
import type { TagKind } from "../../mesh/description.js";
import type { InputMesh } from "../../mesh/input.js";
import { REFERENCE_CELLS } from "../../mesh/reference-cell.js";
import { dimensionOf } from "../../mesh/sites.js";

export interface Census {
  /** The entities that belong to one cell alone. */
  readonly unshared: number;
  /** How many entities each tag has, by its number. */
  readonly tags: Record<string, number>;
  readonly tagNames: Record<string, string>;
}

/** Counts the cells, facets or vertices of a whole mesh, each once. */
export function takeCensus({ description, cells }: InputMesh, kind: TagKind): Census {
  const { cell: type, cellCount, groups, markSets } = description;
  const reference = REFERENCE_CELLS[type];
  const entities = reference.entities[dimensionOf(reference, kind)];
  const width = reference.corners.length;
  const key = new Int32Array(entities[0].length);
  const table = new TupleTable(key.length);
  const isShared = new Uint8Array(cellCount * entities.length);
  const counts = new Int32Array(groups.length);
  let unshared = 0;
  const isNew = (cell: number, entity: number): boolean => {
    for (let k = 0; k < key.length; k++) key[k] = cells.corners[cell * width + entities[entity][k]];
    sortShort(key, 0, key.length);
    const next = table.size;
    const id = table.add(key);
    if (id === next) return true;
    unshared -= 1 - isShared[id];
    isShared[id] = 1;
    return false;
  };
  for (let cell = 0; cell < cellCount; cell++) {
    const marks = markSets[cells.marks.length > 0 ? cells.marks[cell] : 0];
    for (let entity = 0; entity < entities.length; entity++) {
      if (kind !== "cells" && !isNew(cell, entity)) continue;
      unshared++;
      for (const mark of marks)
        if (mark[1] === entity && groups[mark[0]].kind === kind) counts[mark[0]]++;
    }
  }

  const census: Census = { unshared, tags: {}, tagNames: {} };
  groups.forEach((group, index) => {
    if (group.kind !== kind) return;
    const number = group.names[group.names.length - 1];
    census.tags[number] = (census.tags[number] ?? 0) + counts[index];
    if (group.names.length > 1) census.tagNames[number] = group.names[0];
  });
  return census;
}
