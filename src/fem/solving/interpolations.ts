import { range } from "../../base/arrays.js";
import type { Arena } from "../../linalg/heap.js";
import { localCount } from "../../linalg/index-map.js";
import type { Prolongation } from "../../linalg/multigrid/galerkin.js";
import { RowStore } from "../../linalg/multigrid/rows.js";
import { entitiesOf, type MeshPart } from "../../mesh/mesh-part.js";
import { referenceGradient } from "../assembly/discrete-gradient.js";
import { isDependent } from "../dofs/constraints.js";
import type { DofMap } from "../dofs/dofmap.js";
import type { Space } from "../dofs/field.js";
import { snap, unitAlong } from "../element/element.js";
import { type Element, elementOn, familyOf, LINEAR } from "../element/families.js";

// The matrices that take one space into another, for multigrid. Any cell around a node gives its row.

/** The columns of a row, as an element's nodes. */
interface Columns extends Pick<DofMap, "cellNodes" | "halo"> {
  /** The nodes of a cell. */
  readonly count: number;
  /** For each node of the rows' element, the nodes that its row has. */
  readonly used: readonly (readonly number[])[];
  readonly shape: readonly [height: number, width: number];
}

/** Writes the block of row `node`, which is node `i` of `cell`, and that cell's column `j`. */
type BlockWriter = (
  values: Float64Array,
  at: number,
  node: number,
  cell: number,
  i: number,
  j: number,
) => void;

function interpolation(
  arena: Arena,
  mesh: MeshPart,
  { element, cellNodes, halo }: DofMap,
  { cellNodes: columnNodes, halo: columnHalo, count, used, shape }: Columns,
  write: BlockWriter,
): Prolongation {
  const [nodeCount, area] = [element.nodes.length, shape[0] * shape[1]];
  const placeOfNode = arena.reserve(Int32Array, localCount(halo.map));
  for (let k = 0, end = mesh.cells.map.owned * nodeCount; k < end; k++)
    placeOfNode[cellNodes[k]] = k;
  const longest = Math.max(...used.map(({ length }) => length));
  const rows = new RowStore(arena, ...shape, longest * placeOfNode.length);
  rows.append(0, halo.map.owned, 0, (from, to, _, starts, columns, values) => {
    let next = starts[0];
    for (let node = from; node < to; node++) {
      const cell = (placeOfNode[node] / nodeCount) | 0;
      const i = placeOfNode[node] - cell * nodeCount;
      const own = used[i];
      for (let k = 0; k < own.length; k++) {
        write(values, next * area, node, cell, i, own[k]);
        columns[next++] = columnNodes[cell * count + own[k]];
      }
      starts[node - from + 1] = next;
    }
    return to;
  });
  arena.free(placeOfNode);
  return { rows, halo: columnHalo };
}

/** For each row of some tables with `count` columns, the columns where any has an entry. */
function entriesOf(tables: readonly Float64Array[], count: number): number[][] {
  return range(tables[0].length / count).map((i) =>
    range(count).filter((j) => tables.some((table) => table[i * count + j] !== 0)),
  );
}

function atVertices(
  mesh: MeshPart,
  tables: readonly Float64Array[],
  shape: Columns["shape"],
): Columns {
  const count = mesh.reference.corners.length;
  const { halo } = entitiesOf(mesh, 0);
  return { cellNodes: mesh.local.corners, halo, count, used: entriesOf(tables, count), shape };
}

function linearBasisAt(mesh: MeshPart, points: readonly (readonly number[])[]): Float64Array {
  const values = points[0].map(() => 0);
  return elementOn(mesh.description.cell, LINEAR).tabulate(points, values);
}

/** The values of the degree 1 basis at the owned nodes. Fixed dofs have no row and no column. */
export function interpolationFromLinear(
  arena: Arena,
  mesh: MeshPart,
  { dofmap, components: size }: Space,
  fixed: Uint8Array,
): Prolongation {
  const { element, cellNodes } = dofmap;
  const weights = linearBasisAt(
    mesh,
    element.nodes.map(({ point }) => point),
  );
  const columns = atVertices(mesh, [weights], [size, size]);
  const [nodeCount, { count }] = [element.nodes.length, columns];
  return interpolation(arena, mesh, dofmap, columns, (values, at, node, cell, i, corner) => {
    // An element's first nodes are its corners.
    const cornerNode = element.degree > 0 ? cellNodes[cell * nodeCount + corner] : node;
    // A hanging corner keeps its column, or constants would be lost around it.
    const isHanging = isDependent(dofmap, cornerNode);
    for (let e = 0; e < size * size; e++) values[at + e] = 0;
    for (let c = 0; c < size; c++) {
      if (!fixed[node * size + c] && (isHanging || !fixed[cornerNode * size + c]))
        values[at + c * size + c] = weights[i * count + corner];
    }
  });
}

/** The dofs of some functions, whose values at the samples are `table`, times the unit vector of an axis. */
function momentsOf({ nodes, samples }: Element, table: Float64Array, axis: number): Float64Array {
  const count = table.length / samples.length;
  const moments = new Float64Array(nodes.length * count);
  samples.forEach(({ node, direction }, sample) => {
    for (let j = 0; j < count; j++)
      moments[node * count + j] += direction[axis] * table[sample * count + j];
  });
  return moments;
}

/**
 * Writes what a straight cell makes of each axis of the reference cell, three numbers apiece: its
 * tangent, or the normal of the other axes.
 */
function directionsIn(mesh: MeshPart, cell: number, isNormal: boolean, out: Float64Array): void {
  const { corners, coordinates } = mesh.local;
  const [{ dimension }, axes] = [mesh.description, mesh.reference.dimension];
  const first = cell * (axes + 1);
  const t = isNormal ? 9 : 0;
  for (let a = 0; a < axes; a++) {
    for (let k = 0; k < dimension; k++)
      out[t + 3 * a + k] =
        coordinates[corners[first + a + 1] * dimension + k] -
        coordinates[corners[first] * dimension + k];
  }
  if (!isNormal) return;
  if (axes === 2) out[t + 8] = 1;
  for (let a = 0; a < axes; a++) {
    const b = t + 3 * ((a + 1) % 3);
    const c = t + 3 * ((a + 2) % 3);
    for (let k = 0; k < dimension; k++)
      out[3 * a + k] =
        out[b + ((k + 1) % 3)] * out[c + ((k + 2) % 3)] -
        out[b + ((k + 2) % 3)] * out[c + ((k + 1) % 3)];
  }
}

/** The dofs, in edge or face elements, of the continuous vector fields of degree 1. Fixed dofs get none. */
export function interpolationFromVectors(
  arena: Arena,
  mesh: MeshPart,
  dofmap: DofMap,
  fixed: Uint8Array,
): Prolongation {
  const { element } = dofmap;
  const { dimension } = mesh.description;
  const basis = linearBasisAt(
    mesh,
    element.samples.map(({ point }) => point),
  );
  const tables = range(mesh.reference.dimension).map((axis) =>
    momentsOf(element, basis, axis).map(snap),
  );
  const columns = atVertices(mesh, tables, [1, dimension]);
  const isNormal = familyOf(element).map === "contravariantPiola";
  const directions = new Float64Array(18);
  let known = -1;
  return interpolation(arena, mesh, dofmap, columns, (values, at, node, cell, i, corner) => {
    if (cell !== known) directionsIn(mesh, (known = cell), isNormal, directions);
    for (let k = 0; k < dimension; k++) {
      let sum = 0;
      for (let a = 0; a < tables.length; a++)
        sum += tables[a][i * columns.count + corner] * directions[3 * a + k];
      values[at + k] = fixed[node] ? 0 : sum;
    }
  });
}

/** The face dofs of the curl of each edge function, or in the plane of each Lagrange function. */
function referenceCurl(faces: Element, potentials: Element): Float64Array {
  const { dimension } = faces.reference;
  const points = faces.samples.map(({ point }) => point);
  const curl = new Float64Array(faces.nodes.length * potentials.nodes.length);
  for (const axis of range(dimension)) {
    const [next, last] = [(axis + 1) % 3, (axis + 2) % 3];
    for (const [along, entry, sign] of [
      [next, last, 1],
      [last, next, -1],
    ]) {
      // A scalar potential is the third entry of a vector.
      if (along >= dimension) continue;
      const slopes = potentials.tabulate(points, unitAlong(along, dimension), entry);
      momentsOf(faces, slopes, axis).forEach((moment, k) => (curl[k] += sign * moment));
    }
  }
  return curl;
}

/** Entries of a reference table below this are rounding. */
const ROUNDING = 1e-11;

/** The gradient into edge elements, or the curl into face elements. Every cell has the same table. */
export function discreteDerivative(
  arena: Arena,
  mesh: MeshPart,
  dofmap: DofMap,
  potentials: DofMap,
): Prolongation {
  const reference =
    familyOf(dofmap.element).continuity === "HCurl" ? referenceGradient : referenceCurl;
  const table = reference(dofmap.element, potentials.element).map((entry) =>
    Math.abs(entry) < ROUNDING ? 0 : snap(entry),
  );
  const count = potentials.element.nodes.length;
  const columns = { ...potentials, count, used: entriesOf([table], count), shape: [1, 1] as const };
  return interpolation(arena, mesh, dofmap, columns, (values, at, _node, _cell, i, j) => {
    values[at] = table[i * count + j];
  });
}
