import { gather, IntList, remember } from "../../base/arrays.js";
import { assert } from "../../base/errors.js";
import { entitiesOf } from "../mesh-part.js";
import { markCommon } from "../topology.js";
import type { GhostDefinition } from "./definition.js";

/**
 * The cells that share an entity of `dimension` with an owned cell. A request names entities by
 * their positions in the list that the two partitions have in common.
 */
export function adjacentCells(dimension: number): GhostDefinition {
  return {
    request(_, mesh) {
      const { common } = entitiesOf(mesh, dimension);
      return new Map(common.map(({ partition, indices }) => [partition, indices.map((_, i) => i)]));
    },

    select(mesh) {
      const entities = entitiesOf(mesh, dimension);
      const perCell = mesh.reference.entities[dimension].length;
      const isCommon = markCommon(entities);
      const cellsAt = new Map<number, number[]>();
      for (let k = 0; k < mesh.cells.map.owned * perCell; k++) {
        const entity = entities.ofCells[k];
        if (isCommon[entity]) remember(cellsAt, entity, () => []).push(Math.floor(k / perCell));
      }
      return (from, wanted) => {
        const common = entities.common.find(({ partition }) => partition === from);
        assert(common, "only a neighbour asks for adjacent cells");
        const cells = new IntList();
        for (const entity of gather(common.indices, wanted)) {
          for (const cell of cellsAt.get(entity) ?? []) cells.push(cell);
        }
        const sorted = cells.toArray().sort();
        return sorted.filter((cell, i) => i === 0 || cell !== sorted[i - 1]);
      };
    },
  };
}
