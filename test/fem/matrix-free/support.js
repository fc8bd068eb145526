import { box, gmsh, mapped, secondOrder, shuffledBox } from "../../support/meshes.js";

const distorted = (cell, count) => shuffledBox(cell, count, { seed: 3, jiggle: 0.2 });
const bent = ([x, y, z]) => [x, y + 0.2 * x * x, ...(z === undefined ? [] : [z + 0.1 * x * y])];
const corner = [{ where: "x[0] + x[1] < 0.6", levels: 1 }];

/** Meshes of cubes with a side at x = 0, each with the dimension of its space. */
export const MESHES = {
  "a box": [3, box("hexahedron", 2)],
  "distorted quadrilaterals": [2, gmsh(distorted("quadrilateral", 3))],
  "distorted hexahedra": [3, gmsh(distorted("hexahedron", 2))],
  "curved quadrilaterals": [2, gmsh(mapped(secondOrder(distorted("quadrilateral", 3)), bent))],
  "curved hexahedra": [3, gmsh(mapped(secondOrder(distorted("hexahedron", 2)), bent))],
  "a surface": [3, gmsh(mapped(distorted("quadrilateral", 3), ([x, y]) => [x, y, 0.3 * x * y]))],
  quadtrees: [2, { forest: [2, 2], refine: [{ ...corner[0], levels: 2 }] }],
  octrees: [3, { forest: [2, 2, 1], refine: corner }],
};

export const LEFT = "near(x[0], 0)";
export const PMG = { preconditioner: "pmg" };
