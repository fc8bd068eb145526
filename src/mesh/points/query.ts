import { gather, IntList, range, remember } from "../../base/arrays.js";
import { assert } from "../../base/errors.js";
import { sparseExchange } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Message } from "../../messages/protocol.js";
import { diameterOf } from "../description.js";
import type { MeshPart } from "../mesh-part.js";
import { BoxTree } from "./box-tree.js";
import { cellBoxes } from "./cell-boxes.js";
import { roundingOf } from "./cell-map.js";
import { boxReach, type CellFilter, matchPoints, tiesWith } from "./local-search.js";
import { gatherBoxes, type PartitionBoxes } from "./partition-boxes.js";

export interface PointAnswers {
  /** Each point's cell, by its index in the input; -1 outside. */
  readonly inputCells: Int32Array;
  /** `width` apiece, and 0 outside. */
  readonly values: Float64Array;
}

interface Index extends PartitionBoxes {
  readonly cells: BoxTree;
  readonly rounding: number;
}

/** A partition's reply, with the points that it was asked about. */
type Reply = Omit<Message<"PointReply">, "type"> & { readonly asked: Int32Array };

/** Collective. */
async function buildIndex(peers: Peers, mesh: MeshPart): Promise<Index> {
  const { dimension } = mesh.description;
  const cells = new BoxTree(cellBoxes(mesh, mesh.cells.map.owned), dimension);
  const { partitions, ranks } = await gatherBoxes(peers, cells.bounds, dimension);
  const { bounds } = partitions;
  const size = Math.max(...range(3).map((axis) => bounds[3 + axis] - bounds[axis]));
  return {
    cells,
    partitions,
    ranks,
    rounding: roundingOf(Math.max(...bounds.map(Math.abs)), size),
  };
}

/** For each partition that may have a cell for some of the points, their positions. */
function route(
  { partitions, ranks }: Index,
  points: Float64Array,
  count: number,
  reach: number,
): Map<number, Int32Array> {
  const lists = new Map<number, IntList>();
  const newList = (): IntList => new IntList();
  for (let point = 0; point < count; point++) {
    for (let i = 0, found = partitions.search(points, point, reach); i < found; i++)
      remember(lists, ranks[partitions.found[i]], newList).push(point);
  }
  return new Map([...lists].map(([rank, list]) => [rank, list.toArray()]));
}

/** Of the cells that tie for the least distance from each point, takes the first in the input. */
export function chooseAnswers(
  replies: readonly Reply[],
  count: number,
  width: number,
  rounding: number,
): PointAnswers {
  const least = new Float64Array(count).fill(Infinity);
  for (const { asked, positions, distances } of replies) {
    for (let i = 0; i < positions.length; i++) {
      const point = asked[positions[i]];
      least[point] = Math.min(least[point], distances[i]);
    }
  }
  const inputCells = new Int32Array(count).fill(-1);
  const values = new Float64Array(count * width);
  for (const reply of replies) {
    for (let i = 0; i < reply.positions.length; i++) {
      const point = reply.asked[reply.positions[i]];
      if (!tiesWith(least[point], reply.distances[i], rounding)) continue;
      if (inputCells[point] >= 0 && inputCells[point] < reply.inputCells[i]) continue;
      inputCells[point] = reply.inputCells[i];
      for (let k = 0; k < width; k++) values[point * width + k] = reply.values[i * width + k];
    }
  }
  return { inputCells, values };
}

/**
 * Finds the cells of points, wherever they live. The first query builds the trees, which are then
 * kept: a mesh that has moved needs a new search, on all partitions at once.
 */
export class PointSearch {
  private index?: Index;

  constructor(private readonly mesh: MeshPart) {}

  /** Collective, unless the trees are there. */
  async prepare(peers: Peers): Promise<Index> {
    return (this.index ??= await buildIndex(peers, this.mesh));
  }

  /**
   * Collective. Each partition asks for its own points, with the same `tolerance` and `width`. A
   * point belongs to the first cell of the input that holds it up to rounding, or else to the
   * nearest within `tolerance` times the mesh's diameter.
   *
   * `answer` runs where the cells are owned, on batches of local cells and unclamped reference
   * coordinates, and returns `width` numbers a point. To save a round of messages it also runs for
   * cells that then lose a point to another.
   */
  async query(
    peers: Peers,
    points: Float64Array,
    tolerance: number,
    width: number,
    answer: (cells: Int32Array, reference: Float64Array) => Float64Array,
    accepts?: CellFilter,
  ): Promise<PointAnswers> {
    const { mesh } = this;
    const { dimension } = mesh.description;
    const count = points.length / dimension;
    assert(Number.isInteger(count), "each point has a coordinate for each axis");
    const index = await this.prepare(peers);
    const margins = { reach: tolerance * diameterOf(mesh.description), rounding: index.rounding };

    const routes = route(index, points, count, boxReach(margins));
    const queries = await sparseExchange(peers, "PointQuery", routes, (asked) => ({
      points: gather(points, asked, dimension),
    }));
    for (const [to, query] of queries) {
      const { positions, cells, distances, reference } = matchPoints(
        mesh,
        index.cells,
        query.points,
        margins,
        accepts,
      );
      const inputCells = gather(mesh.local.inputCells, cells);
      const values = cells.length > 0 ? answer(cells, reference) : new Float64Array();
      assert(values.length === cells.length * width, "an answer has `width` numbers a point");
      peers.send(to, { type: "PointReply", positions, inputCells, distances, values });
    }

    const replies: Reply[] = [];
    for (const [from, asked] of routes)
      replies.push({ ...(await peers.receive(from, "PointReply")), asked });
    return chooseAnswers(replies, count, width, index.rounding);
  }
}
