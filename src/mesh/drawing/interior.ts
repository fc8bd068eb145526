import { IntList, productOf, range, sortShort } from "../../base/arrays.js";
import { TupleTable } from "../../base/tuple-table.js";
import { facetsOf, type ReferenceCell } from "../cells/reference-cell.js";
import type { MeshPart } from "../mesh-part.js";
import { clusterVertices } from "./clusters.js";
import { barycentric, latticeOf, latticeTetrahedra } from "./lattice.js";
import { openFacets } from "./open-facets.js";
import type { Detail, Samples } from "./tessellation.js";

/** A solid's owned cells. The samples lie on the lattice whose degree is `Detail.subdivisions`. */
export interface Filling {
  readonly samples: Samples;
  /** For each cell, the sample at each lattice point. An aggregated filling has tetrahedra. */
  readonly cells: Int32Array;
}

/** So many of a point's corners, with their weights, tell it from all others on a facet. */
const KEY_CORNERS = 3;

/** For each lattice point, the weights of the cell's corners in it, as whole numbers. */
function cornerWeights(reference: ReferenceCell, degree: number): number[][] {
  const corners = reference.corners.map((corner) => barycentric(reference, corner, 1));
  return latticeOf(reference, degree).map((steps) => {
    const point = barycentric(reference, steps, degree);
    return corners.map((corner) => productOf(corner.map((own, i) => point[i][own.indexOf(1)])));
  });
}

function wholeCells({ reference, local, cells: halo }: MeshPart, detail: Detail): Filling {
  const [weights, width] = [
    cornerWeights(reference, detail.subdivisions),
    reference.corners.length,
  ];
  const supports = weights.map((each) => range(width).filter((corner) => each[corner] > 0));
  const [cells, points] = [new IntList(), new IntList()];
  const [table, key] = [new TupleTable(2 * KEY_CORNERS), new Int32Array(2 * KEY_CORNERS)];
  const filled = new Int32Array(halo.map.owned * weights.length);
  for (let cell = 0, next = 0; cell < halo.map.owned; cell++) {
    const vertexAt = (corner: number): number => local.corners[cell * width + corner];
    supports.forEach((support, point) => {
      key.fill(-1);
      if (detail.isLoose || support.length === width) key[0] = next;
      else {
        support.sort((a, b) => vertexAt(a) - vertexAt(b));
        for (let k = 0; k < Math.min(KEY_CORNERS, support.length); k++)
          [key[2 * k], key[2 * k + 1]] = [vertexAt(support[k]), weights[point][support[k]]];
      }
      if ((filled[next++] = table.add(key)) < cells.length) return;
      cells.push(cell);
      points.push(point);
    });
  }
  return { samples: { cells: cells.toArray(), points: points.toArray() }, cells: filled };
}

/** The vertices on the partition's surface merge only with each other, so that it keeps its shape. */
function mergedCells(mesh: MeshPart, { resolution = 1, keepsOutline }: Detail): Filling {
  const { reference, local } = mesh;
  const [{ owned }, facets, width] = [
    mesh.cells.map,
    facetsOf(reference),
    reference.corners.length,
  ];
  const corners = local.corners.subarray(0, owned * width);
  const kinds = new Uint8Array(local.inputVertices.length);
  for (const vertex of corners) kinds[vertex] = 1;
  openFacets(mesh, 0, owned).forEach((isOpen, use) => {
    if (!isOpen) return;
    const start = Math.floor(use / facets.length) * width;
    for (const corner of facets[use % facets.length])
      kinds[corners[start + corner]] = keepsOutline ? 0 : 2;
  });
  const merged = clusterVertices(mesh, kinds, resolution);

  const [cells, points, sampleAt] = [new IntList(), new IntList(), merged.map(() => -1)];
  corners.forEach((vertex, use) => {
    if (merged[vertex] !== vertex || sampleAt[vertex] >= 0) return;
    sampleAt[vertex] = cells.length;
    cells.push(Math.floor(use / width));
    points.push(use % width);
  });
  const [table, key, pattern] = [
    new TupleTable(4),
    new Int32Array(4),
    latticeTetrahedra(reference, 1),
  ];
  for (let start = 0; start < corners.length; start += width) {
    for (const tetrahedron of pattern) {
      for (let k = 0; k < 4; k++) key[k] = sampleAt[merged[corners[start + tetrahedron[k]]]];
      sortShort(key, 0, 4);
      if (key[0] < key[1] && key[1] < key[2] && key[2] < key[3]) table.add(key);
    }
  }
  return { samples: { cells: cells.toArray(), points: points.toArray() }, cells: table.keys };
}

export const fillSolid = (mesh: MeshPart, detail: Detail): Filling =>
  (detail.resolution === undefined ? wholeCells : mergedCells)(mesh, detail);
