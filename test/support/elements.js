import { DIMENSIONS } from "./meshes.js";

/** The families and degrees that the battery of properties runs on. */
export function elementsOn(cell) {
  const degrees = DIMENSIONS[cell] === 3 ? [1, 2, 3, 6] : [1, 2, 3, 4, 5, 6, 8];
  const vectorDegrees = ["triangle", "tetrahedron"].includes(cell) ? [1, 2, 3] : [];
  return [
    ...degrees.map((degree) => ["P", degree]),
    ...[0, 1, 2, 6].map((degree) => ["DG", degree]),
    ...vectorDegrees.flatMap((degree) => [
      ["N1curl", degree],
      ["RT", degree],
    ]),
  ];
}
