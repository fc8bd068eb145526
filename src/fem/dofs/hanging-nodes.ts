import { gather, range, remember } from "../../base/arrays.js";
import type { Halo } from "../../linalg/halo.js";
import { addressesOf } from "../../linalg/index-map.js";
import { embedPoint } from "../../mesh/cells/reference-cell.js";
import { exchangeBorderLeaves } from "../../mesh/forest/border.js";
import { cornerInParent, type Lattice, LeafTable, leafWidthOf } from "../../mesh/forest/lattice.js";
import { cornersAt, type Place, placeOf, TreeBorders } from "../../mesh/forest/trees.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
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
  const borders = new TreeBorders(
    forest,
    leaves,
    between.map((entity) => placeOf(dimension, entity)),
  );
  const places = corners.map((_, corner) =>
    corners.map((_c, axes) => placeBeyond(dimension, corner, axes)),
  );

  const cases = new Map<string, Hanging[]>();
  const rows = new Map<number, ConstraintRow>();
  const hang = (cell: number, larger: number, ours: Corners, theirs: Corners): void => {
    const corner = cornerInParent(leaves, cell * leafWidth);
    const addresses =
      larger < owned ? addressesIn([larger]) : details.subarray(2 * width * (larger - owned));
    const hanging = remember(cases, [corner, ...ours, ...theirs].join(""), () =>
      hangingNodes(element, corner, ours, theirs),
    );
    for (const { node, masters, weights } of hanging) {
      const dependent = cellNodes[cell * width + node];
      if (dependent < halo.map.owned && !rows.has(dependent))
        rows.set(dependent, { addresses: gather(addresses, masters, 2), weights });
    }
  };
  for (let cell = 0, k = 0; cell < owned; cell++, k += leafWidth) {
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
