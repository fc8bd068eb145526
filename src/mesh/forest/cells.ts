import { countUp, IntList } from "../../base/arrays.js";
import { allReduceSum, exclusiveScan } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { type CellBundle, cornerCount } from "../bundle.js";
import type { MeshDescription } from "../description.js";
import { type Forest, type Lattice, LEAF_WIDTH, PointTable, ROW_WIDTH } from "./lattice.js";
import { CurveRanges, routeRows } from "./ranges.js";

export type ForestDescription = MeshDescription & { readonly forest: Forest };

const UNKNOWN = 2 ** 31 - 1;

/** The coordinate of a lattice position along an axis. */
export function coordinateOf(
  { lower, upper, forest }: ForestDescription,
  axis: number,
  steps: number,
): number {
  return steps === forest.extent[axis]
    ? upper[axis]
    : lower[axis] + ((upper[axis] - lower[axis]) * steps) / forest.extent[axis];
}

/** The corners of each leaf as vertices, numbered in order of first use, and those vertices. */
export function connectLeaves(
  mesh: ForestDescription,
  leaves: Int32Array,
): { corners: Int32Array; points: Int32Array; coordinates: Float64Array } {
  const [width, { dimension }] = [cornerCount(mesh), mesh];
  const corners = new Int32Array((leaves.length / LEAF_WIDTH) * width);
  const vertices = new PointTable((1.2 * leaves.length) / LEAF_WIDTH);
  for (let k = 0, next = 0; k < leaves.length; k += LEAF_WIDTH) {
    const side = leaves[k + 3];
    for (let c = 0; c < width; c++)
      corners[next++] = vertices.add(
        leaves[k] + (c & 1) * side,
        leaves[k + 1] + ((c >> 1) & 1) * side,
        leaves[k + 2] + (c >> 2) * side,
      );
  }
  const points = vertices.keys;
  const coordinates = new Float64Array(vertices.size * dimension);
  for (let vertex = 0; vertex < vertices.size; vertex++) {
    for (let axis = 0; axis < dimension; axis++)
      coordinates[vertex * dimension + axis] = coordinateOf(
        mesh,
        axis,
        points[ROW_WIDTH * vertex + 1 + axis],
      );
  }
  return { corners, points, coordinates };
}

/** Collective. Rows are a value and a point. Each value becomes the least that any partition has for its point. */
async function agreeOnLeast(peers: Peers, rows: Int32Array, owners: Int32Array): Promise<void> {
  const { sent, received } = await routeRows(peers, "ForestVertices", rows, owners);
  const points = new PointTable();
  const least: number[] = [];
  const numbered = [...received].map(([from, { rows: theirs }]) => {
    const ids = new Int32Array(theirs.length / ROW_WIDTH).map((_, i) =>
      points.add(theirs[ROW_WIDTH * i + 1], theirs[ROW_WIDTH * i + 2], theirs[ROW_WIDTH * i + 3]),
    );
    ids.forEach((id, i) => (least[id] = Math.min(least[id] ?? UNKNOWN, theirs[ROW_WIDTH * i])));
    return { from, ids };
  });
  for (const { from, ids } of numbered)
    peers.send(from, { type: "ForestNumbers", numbers: ids.map((id) => least[id]) });
  for (const [owner, positions] of sent)
    (await peers.receive(owner, "ForestNumbers")).numbers.forEach(
      (value, i) => (rows[ROW_WIDTH * positions[i]] = value),
    );
}

/** Collective. Numbers the vertices as the leaves of the whole curve first use them, however it is split. */
async function numberVertices(
  peers: Peers,
  { extent }: Lattice,
  leaves: Int32Array,
  points: Int32Array,
): Promise<{ numbers: Int32Array; total: number }> {
  const ranges = await CurveRanges.of(peers, leaves);
  const [lastX, lastY, lastZ = 0] = extent.map((steps) => steps - 1);
  const [border, rows, owners] = [new IntList(), new IntList(), new IntList()];
  for (let k = 0; k < points.length; k += ROW_WIDTH) {
    const [x, y, z] = [points[k + 1], points[k + 2], points[k + 3]];
    // The leaves around a vertex lie on the curve between the two that are diagonally across it.
    const after = ranges.ownerOf(Math.min(x, lastX), Math.min(y, lastY), Math.min(z, lastZ));
    if (after === ranges.ownerOf(Math.max(x - 1, 0), Math.max(y - 1, 0), Math.max(z - 1, 0)))
      continue;
    border.push(k / ROW_WIDTH);
    owners.push(after);
    for (const entry of [peers.rank, x, y, z]) rows.push(entry);
  }
  const [shared, table] = [border.toArray(), rows.toArray()];
  await agreeOnLeast(peers, table, owners.toArray());

  const numbers = new Int32Array(points.length / ROW_WIDTH);
  shared.forEach(
    (vertex, i) => (numbers[vertex] = table[ROW_WIDTH * i] === peers.rank ? 0 : UNKNOWN),
  );
  const count = numbers.reduce((sum, mark) => sum + Number(mark === 0), 0);
  let next = await exclusiveScan(peers, "CellRange", count);
  for (let vertex = 0; vertex < numbers.length; vertex++)
    if (numbers[vertex] === 0) numbers[vertex] = next++;
  shared.forEach((vertex, i) => (table[ROW_WIDTH * i] = numbers[vertex]));
  await agreeOnLeast(peers, table, owners.toArray());
  shared.forEach((vertex, i) => (numbers[vertex] = table[ROW_WIDTH * i]));
  return { numbers, total: await allReduceSum(peers, count) };
}

/** Collective. Leaves as cells. The input's order is that of the curve. */
export async function forestCells(
  peers: Peers,
  mesh: ForestDescription,
  leaves: Int32Array,
): Promise<{ description: MeshDescription; cells: CellBundle }> {
  const count = leaves.length / LEAF_WIDTH;
  const { corners, points, coordinates } = connectLeaves(mesh, leaves);
  const { numbers: inputVertices, total: vertexCount } = await numberVertices(
    peers,
    mesh.forest,
    leaves,
    points,
  );
  const inputCells = countUp(new Int32Array(count), await exclusiveScan(peers, "CellRange", count));
  return {
    description: { ...mesh, vertexCount, cellCount: await allReduceSum(peers, count) },
    cells: {
      inputCells,
      corners,
      marks: new Int32Array(),
      inputVertices,
      coordinates,
      curvedNodes: new Float64Array(),
      leaves,
    },
  };
}
