import { countUp, IntList, remember, sumOf } from "../../base/arrays.js";
import { requireMemory } from "../../base/machine.js";
import { scatterForward } from "../../linalg/halo.js";
import { localCount } from "../../linalg/index-map.js";
import { sparseExchange } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { MeshPart } from "../mesh-part.js";
import { BOX_WIDTH, BoxTree, enclosePoints } from "../points/box-tree.js";
import { boxCovers, type Covers, forestCovers } from "./covers.js";
import type { GhostDefinition } from "./definition.js";
import { overlapsAcrossFacets } from "./overlap-facets.js";
import { overlapTest } from "./overlap-test.js";
import { type Factors, ScaledCells, treeOfShapes } from "./scaled-cells.js";

/** For each other partition, the owned cells that may be neighbours of its own. */
type Candidates = Map<number, Int32Array>;

/** Cells are in the order of a curve, so a run of this many is compact. */
const RUN_LENGTH = 32;

/**
 * Covers are coarse where factors or sizes vary, and on unstructured meshes. So before any offer,
 * two partitions narrow their candidates by the boxes around ever shorter runs of the other's.
 */
const NARROWING_RUNS = [256, 8];

/** The owned cells of those runs that meet any of the boxes, rising. */
function cellsNear(mesh: MeshPart, runs: BoxTree, boxes: Float64Array): Int32Array {
  const near = new Set<number>();
  for (let box = 0; box < boxes.length / BOX_WIDTH; box++)
    for (let k = runs.searchBox(boxes, box) - 1; k >= 0; k--) near.add(runs.found[k]);
  const cells = new IntList();
  for (const run of Int32Array.from(near).sort()) {
    const end = Math.min((run + 1) * RUN_LENGTH, mesh.cells.map.owned);
    for (let cell = run * RUN_LENGTH; cell < end; cell++) cells.push(cell);
  }
  return cells.toArray();
}

function searchCovers(
  mesh: MeshPart,
  scaled: ScaledCells,
  runs: Float64Array,
  covers: Covers,
): Candidates {
  const { dimension } = mesh.description;
  const boxes = Float64Array.from(covers.boxes);
  const cells = cellsNear(mesh, new BoxTree(runs, dimension, "along a curve"), boxes);
  const [tree, own] = [new BoxTree(boxes, dimension, "along a curve"), scaled.boxesOf(cells, 1)];
  const lists = new Map<number, IntList>();
  const lastCells = new Map<number, number>();
  for (let i = 0; i < cells.length; i++) {
    for (let k = tree.searchBox(own, i) - 1; k >= 0; k--) {
      const partition = covers.partitions[tree.found[k]];
      if (lastCells.get(partition) !== i)
        remember(lists, partition, () => new IntList()).push(cells[i]);
      lastCells.set(partition, i);
    }
  }
  return new Map(
    [...lists].sort(([a], [b]) => a - b).map(([partition, list]) => [partition, list.toArray()]),
  );
}

/** Collective. */
async function narrow(
  peers: Peers,
  mesh: MeshPart,
  scaled: ScaledCells,
  candidates: Candidates,
  length: number,
): Promise<Candidates> {
  const received = await sparseExchange(peers, "CoverRefinement", candidates, (cells) => ({
    boxes: scaled.boxesOf(cells, length),
  }));
  const narrowed: Candidates = new Map();
  for (const [partition, { boxes }] of received) {
    const cells = candidates.get(partition) ?? new Int32Array();
    const tree = new BoxTree(boxes, mesh.description.dimension, "along a curve");
    const own = scaled.boxesOf(cells, 1);
    const kept = cells.filter((_, i) => tree.searchBox(own, i) > 0);
    if (kept.length > 0) narrowed.set(partition, kept);
  }
  return narrowed;
}

/** Returns a function that visits those of the shapes that overlap an owned cell, but for the known ones. */
function searchShapes(
  mesh: MeshPart,
  scaled: ScaledCells,
  shapes: Float64Array,
): (cell: number, visit: (shape: number) => void, isKnown?: Uint8Array) => void {
  const { shapeWidth } = scaled;
  const { tree } = treeOfShapes(shapes, shapeWidth, mesh.description.dimension);
  const overlaps = overlapTest(mesh);
  const [own, box] = [new Float64Array(shapeWidth), new Float64Array(BOX_WIDTH)];
  return (cell, visit, isKnown) => {
    scaled.writeShape(cell, own, 0);
    enclosePoints(own, 0, shapeWidth / 3, box, 0);
    for (let k = tree.searchBox(box, 0) - 1; k >= 0; k--) {
      const shape = tree.found[k];
      if (!isKnown?.[shape] && overlaps(own, 0, shapes, shape * shapeWidth)) visit(shape);
    }
  };
}

/**
 * The cells whose scaled interiors meet. `factors` are those of the owned cells. With `followsTrees`,
 * the partitions hold stretches of a forest's curve, and the leaves lie where they grew.
 */
export function overlappingCells(factors: Factors, followsTrees: boolean): GhostDefinition {
  return {
    hasFacets: (peers, mesh, mustKnow) => overlapsAcrossFacets(peers, mesh, factors, mustKnow),

    async request(peers, mesh) {
      const scaled = new ScaledCells(mesh, factors, followsTrees);
      const runs = scaled.boxesOf(countUp(new Int32Array(mesh.cells.map.owned)), RUN_LENGTH);
      const covers = await (followsTrees
        ? forestCovers(peers, mesh, runs, factors)
        : boxCovers(peers, runs));
      this.cover = Float64Array.from(covers.own);
      let candidates = searchCovers(mesh, scaled, runs, covers);
      for (const length of NARROWING_RUNS)
        candidates = await narrow(peers, mesh, scaled, candidates, length);

      // The partitions have equal shares of the cells, so this one stands for all.
      const offered = sumOf([...candidates.values()].map(({ length }) => length));
      const bytes = offered * scaled.shapeWidth * Float64Array.BYTES_PER_ELEMENT;
      requireMemory("the ghosts of this overlap", bytes * peers.size);
      const offers = await sparseExchange(peers, "GhostOffer", candidates, (cells) => ({
        cells,
        shapes: scaled.shapesOf(cells),
      }));
      const wanted = new Map<number, Int32Array>();
      for (const [partition, { cells, shapes }] of offers) {
        const isNeighbour = new Uint8Array(cells.length);
        const search = searchShapes(mesh, scaled, shapes);
        let found = 0;
        for (const cell of candidates.get(partition) ?? []) {
          search(cell, (offer) => (found += isNeighbour[offer] = 1), isNeighbour);
          // Under a wide overlap, the first few cells meet all the offers.
          if (found === cells.length) break;
        }
        if (found > 0)
          wanted.set(
            partition,
            cells.filter((_, offer) => isNeighbour[offer]),
          );
      }
      return wanted;
    },

    select: () => (_, wanted) => wanted,

    async complete(peers, { cells }) {
      if (factors.isUniform) return;
      const values = new Float64Array(localCount(cells.map) * factors.width);
      values.set(factors.values);
      await scatterForward(peers, cells, values, factors.width);
      factors = { ...factors, values };
    },

    neighbours(mesh) {
      const count = localCount(mesh.cells.map);
      const scaled = new ScaledCells(mesh, factors);
      return searchShapes(mesh, scaled, scaled.shapesOf(countUp(new Int32Array(count))));
    },

    footprints(mesh) {
      const owned = countUp(new Int32Array(mesh.cells.map.owned));
      return { kind: "shapes", values: new ScaledCells(mesh, factors).shapesOf(owned) };
    },
  };
}
