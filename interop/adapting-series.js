// A series whose mesh is refined and coarsened between its times, for other programs to read.
import assert from "node:assert/strict";
import { DIMENSIONS } from "../test/support/meshes.js";

/** The Function `u`, which is set once, on the first mesh. */
export const CARRIED = ([x]) => 1 + x * x;

/** Writes the times 0 to 3, and resolves with the number of cells at each. */
export async function writeAdaptingSeries(runtime, cell, file) {
  const box = Array(DIMENSIONS[cell]).fill(2);
  const mesh = await runtime.mesh({ box, cell }, { ghosts: "facet" });
  const u = await (await mesh.space("P", 2)).function();
  await u.interpolate("1 + x[0]**2");
  const counts = [];
  for (const change of [
    {},
    { refine: "x[0] < 0.5" },
    { refine: "x[0] < 0.2" },
    { coarsen: true },
  ]) {
    await mesh.adapt(change);
    await mesh.write(file, { u }, { time: counts.length });
    counts.push(mesh.globalCells);
  }
  assert(counts[0] < counts[1] && counts[1] < counts[2] && counts[3] < counts[2], `${counts}`);
  return counts;
}
