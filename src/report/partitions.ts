import { gather, groupByLabel } from "../base/arrays.js";
import type { OutputOf } from "../commands/index.js";
import type { Holding, Scene, ScenePartition, Shape } from "../io/page/content.js";
import { diameterOf, type MeshDescription } from "../mesh/description.js";
import type { Tessellation } from "../mesh/drawing/tessellation.js";
import { spread } from "./thinned.js";

/** Over all partitions. */
const MOST_GHOST_VERTICES = 200_000;

/** Single precision suffices for points that are given from the mesh's centre, in its own size. */
export class Placement implements Pick<Scene, "centre" | "unit" | "dimension"> {
  readonly centre: readonly number[];
  readonly unit: number;
  readonly dimension: number;

  constructor(description: MeshDescription) {
    const { lower, upper, dimension } = description;
    this.centre = lower.map((low, axis) => (low + upper[axis]) / 2);
    [this.unit, this.dimension] = [diameterOf(description) || 1, dimension];
  }

  /** `coordinates` has `width` numbers for each point. */
  place(coordinates: Float64Array, width = this.dimension): Float32Array {
    const points = new Float32Array((3 * coordinates.length) / width);
    for (let i = 0; 3 * i < points.length; i++)
      for (let axis = 0; axis < this.dimension; axis++)
        points[3 * i + axis] = (coordinates[i * width + axis] - this.centre[axis]) / this.unit;
    return points;
  }
}

export interface Drawn {
  readonly tessellation: Tessellation;
  readonly coordinates: Float64Array;
}

function holdingOf(owned: number, owners: Int32Array): Holding {
  const groups = [...groupByLabel(owners)];
  return { owned, ghost: owners.length, owners: groups.map(([owner, all]) => [owner, all.length]) };
}

export function scenePartition(
  placement: Placement,
  partitions: number,
  border: OutputOf<"drawBorder">,
  { owned, ghosts }: Record<"owned" | "ghosts", Drawn>,
): ScenePartition {
  const shapeOf = ({ tessellation, coordinates }: Drawn): Shape => {
    const { simplices, edges, outline, subdivisions } = tessellation;
    return { simplices, edges, outline, subdivisions, points: placement.place(coordinates) };
  };
  const { ownedCells, cellOwners, vertexOwners } = border;
  const shown = spread(vertexOwners.length, Math.ceil(MOST_GHOST_VERTICES / partitions));
  return {
    cells: holdingOf(ownedCells, cellOwners),
    vertices: holdingOf(border.ownedVertices, vertexOwners),
    owned: shapeOf(owned),
    ghosts: {
      ...shapeOf(ghosts),
      owners: ghosts.tessellation.samples.cells.map((cell) => cellOwners[cell - ownedCells]),
    },
    ghostVertices: {
      points: placement.place(gather(border.ghostVertices, shown, placement.dimension)),
      owners: gather(vertexOwners, shown),
    },
    cover: border.cover && placement.place(border.cover, 3),
  };
}
