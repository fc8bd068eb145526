import { gather, groupByLabel } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { failTogether } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { type CellBundle, type MeshShape, selectCells } from "../bundle.js";
import { findBadCurvedCell } from "../cells/curved-quality.js";
import { cornerMeasure, findBadCell } from "../cells/quality.js";
import type { MeshDescription } from "../description.js";
import { cellCentres } from "../finite-volumes.js";
import type { Families } from "./families.js";
import { MERGED, type Offspring } from "./generation.js";
import type { Placements } from "./placements.js";

/** Returns a function that tells which way round a simplex is. */
function senseIn(shape: MeshShape, { corners, coordinates }: CellBundle): (cell: number) => number {
  const [measure, oriented] = [cornerMeasure(shape, coordinates), new Float64Array(3)];
  return (cell) => {
    measure(corners, cell * (shape.dimension + 1), 0, oriented);
    return Math.sign(oriented[shape.dimension === 1 ? 0 : 2]);
  };
}

/** Collective. Cells that have been moved since they were made may merge into one that is flat or inside out. */
export async function requireSoundParents(
  peers: Peers,
  description: MeshDescription,
  { cells, sources, placed }: Offspring,
  families: Families,
  placements: Placements,
): Promise<void> {
  const merged =
    groupByLabel(placed.map((kind) => (kind === MERGED ? 0 : -1))).get(0) ?? new Int32Array();
  const parents = selectCells(description, cells, merged).selection;
  const { corners, coordinates, curvedNodes } = parents;
  const isCurved = description.geometryDegree > 1;
  let bad = isCurved
    ? findBadCurvedCell(description, corners, coordinates, curvedNodes)?.cell
    : findBadCell(description, corners, coordinates)?.cell;
  const { isSimplex, dimension } = placements.reference;
  if (isSimplex && !isCurved && dimension === description.dimension) {
    const [ofParent, ofChild] = [parents, families.cells].map((each) => senseIn(description, each));
    const senses = new Map<number, number>();
    const turned = gather(families.starts, gather(sources, merged)).findIndex((first, parent) => {
      const placement = families.placed[first];
      if (!senses.has(placement)) senses.set(placement, placements.mapOf(placement).determinant);
      return (
        ofParent(parent) * ofChild(families.members[first]) * (senses.get(placement) as number) < 0
      );
    });
    if (turned >= 0) bad ??= turned;
  }
  if (bad === undefined) return failTogether(peers, undefined);
  const centre = cellCentres(
    description,
    selectCells(description, parents, Int32Array.of(bad)).selection,
  );
  const place = Array.from(centre, (x) => Number(x.toPrecision(6))).join(", ");
  const reason = `coarsening would make a cell at (${place}) that is flat or inside out, as the mesh has moved since it was refined; leave those cells unmarked`;
  const error = new InputError(reason).as("INVERTED_CELL");
  return failTogether(peers, { order: parents.inputCells[bad], error });
}
