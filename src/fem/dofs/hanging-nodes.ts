import { gather, range, remember } from "../../base/arrays.js";
import type { Halo } from "../../linalg/halo.js";
import { addressesOf } from "../../linalg/index-map.js";
import { embedPoint } from "../../mesh/cells/reference-cell.js";
import { exchangeBorderLeaves } from "../../mesh/forest/border.js";
import { cornerInParent, type Lattice, LeafTable, leafWidthOf } from "../../mesh/forest/lattice.js";
import { cornersAt, type Place, placeOf, TreeBorders } from "../../mesh/forest/trees.js";
import { entitiesOf, type MeshPart } from "../../mesh/mesh-part.js";
import { markCommon } from "../../mesh/topology.js";
import type { Peers } from "../../messages/peers.js";
import type { Element } from "../element/families.js";
import type { ConstraintRow } from "./constraints.js";

/** A node of a leaf, and the nodes of a larger neighbour whose values give its own. */
interface Hanging {
  readonly node: number;
  readonly masters: Int32Array;
  readonly weights: readonly number[];
}

type Corners = readonly number[];

/**
 * For the leaf at `corner` of its parent, and a neighbour of the parent's size. `own` and `theirs` are the
 * corners of the edge or face between those two, each beside its counterpart.
 */
function hangingNodes(element: Element, corner: number, own: Corners, theirs: Corners): Hanging[] {
  const { nodes, reference } = element;
  const [at, origin] = [reference.corners[corner], reference.corners[own[0]]];
  const axes = own.filter((_, i) => i === 1 || i === 2).map((end) => 31 - Math.clz32(end ^ own[0]));
  return range(nodes.length).flatMap((node) => {
    const { point } = nodes[node];
    // The corner that the two have in common is one node already.
    const isOnBorder = point.every((x, k) => axes.includes(k) || x === at[k]);
    if (!isOnBorder || point.every((x, k) => x === at[k])) return [];
    const steps = axes.map((axis) => Math.abs((at[axis] + point[axis]) / 2 - origin[axis]));
    const seen = embedPoint(reference, theirs, steps);
    const values = element.tabulate(
      [seen],
      point.map(() => 0),
    );
    const masters = Int32Array.from(range(nodes.length).filter((k) => Math.abs(values[k]) > 1e-12));
    return [{ node, masters, weights: Array.from(masters, (k) => values[k]) }];
  });
}

/** By element, and by the arguments of `hangingNodes`. A mesh that adapts asks for the same again and again. */
const knownCases = new WeakMap<Element, Map<number, Hanging[]>>();

const codeOf = (corners: Corners): number => corners.reduce((code, corner) => 8 * code + corner, 1);

/** For each owned leaf: whether it touches a smaller one, in bit 0, or a larger one. It may at a border. */
function stepsInSize(mesh: MeshPart, leaves: Int32Array, leafWidth: number): Uint8Array {
  const [{ corners }, width] = [mesh.local, mesh.reference.corners.length];
  const steps = new Uint8Array(mesh.cells.map.owned);
  // By vertex, a bit for each side of the leaves there.
  const sides = Int32Array.from(markCommon(entitiesOf(mesh, 0)), (isCommon) => -isCommon);
  for (let k = 0; k < steps.length * width; k++)
    sides[corners[k]] |= leaves[((k / width) | 0) * leafWidth + 3];
  return steps.map((_, cell) => {
    let around = 0;
    for (let k = cell * width; k < (cell + 1) * width; k++) around |= sides[corners[k]];
    const side = leaves[cell * leafWidth + 3];
    return (around & (side >> 1) ? 1 : 0) | (around & (2 * side) ? 2 : 0);
  });
}

/** The edge or face of a cube that lies outward from its `corner` along `axes`. */
function placeBeyond(dimension: number, corner: number, axes: number): Place {
  return placeOf(dimension, [corner & axes, (corner & axes) | (~axes & ((1 << dimension) - 1))]);
}

/**
 * Collective. The constraints that keep a Lagrange space on a forest continuous: a node on a larger
 * leaf's face or edge takes that leaf's value. Balance ensures that no master hangs itself.
 */
export async function findHangingNodes(
  peers: Peers,
  mesh: MeshPart,
  { element, cellNodes, halo }: { element: Element; cellNodes: Int32Array; halo: Halo },
): Promise<Map<number, ConstraintRow>> {
  const { owned } = mesh.cells.map;
  const { dimension, entities, corners } = mesh.reference;
  const forest = mesh.description.forest as Lattice;
  const [width, leafWidth] = [element.nodes.length, leafWidthOf(forest)];
  const addressesIn = (cells: ArrayLike<number>): Int32Array =>
    addressesOf(halo.map, gather(cellNodes, cells, width));
  const own = (mesh.local.leaves as Int32Array).subarray(0, owned * leafWidth);
  const { leaves, details } = await exchangeBorderLeaves(peers, mesh, own, addressesIn);
  const table = new LeafTable(forest, leaves);
  const between = entities.slice(1, dimension).flat();
  const steps = stepsInSize(mesh, leaves, leafWidth);
  const borders = new TreeBorders(
    forest,
    leaves,
    between.map((entity) => placeOf(dimension, entity)),
    (leaf) => leaf >= owned || (steps[leaf] & 1) !== 0,
  );
  const places = corners.map((_, corner) =>
    corners.map((_c, axes) => placeBeyond(dimension, corner, axes)),
  );

  const cases = remember(knownCases, element, () => new Map<number, Hanging[]>());
  const rows = new Map<number, ConstraintRow>();
  const ofLeaves = new Array<Int32Array | undefined>(leaves.length / leafWidth);
  const hang = (cell: number, larger: number, ours: Corners, theirs: Corners): void => {
    const corner = cornerInParent(leaves, cell * leafWidth);
    const key = 8 * (codeOf(ours) + 2 ** 13 * codeOf(theirs)) + corner;
    const hanging =
      cases.get(key) ?? remember(cases, key, () => hangingNodes(element, corner, ours, theirs));
    for (const { node, masters, weights } of hanging) {
      const dependent = cellNodes[cell * width + node];
      if (dependent >= halo.map.owned || rows.has(dependent)) continue;
      const addresses = (ofLeaves[larger] ??=
        larger < owned ? addressesIn([larger]) : details.subarray(2 * width * (larger - owned)));
      rows.set(dependent, { addresses, masters, weights });
    }
  };
  for (let cell = 0, k = 0; cell < owned; cell++, k += leafWidth) {
    if ((steps[cell] & 2) === 0) continue;
    const [side, corner] = [leaves[k + 3], cornerInParent(leaves, k)];
    // Outward along all axes there is only the common corner.
    for (let axes = 1; axes < (1 << dimension) - 1; axes++) {
      const place = places[corner][axes];
      borders.eachSharer(cell, place, 2, (larger, theirs, ours) =>
        hang(cell, larger, ours, theirs),
      );
      const beyond = (axis: number): number =>
        leaves[k + axis] + ((axes >> axis) & 1) * ((corner >> axis) & 1 ? side : -side);
      const larger = table.holding(cell, beyond(0), beyond(1), beyond(2), 2 * side);
      if (larger >= 0) hang(cell, larger, cornersAt(place), cornersAt(places[corner ^ axes][axes]));
    }
  }
  return rows;
}
