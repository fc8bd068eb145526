// Needs Debian's metis, and fails without it.
import { fileURLToPath } from "node:url";
import t from "tap";
import { cellGraph, cutByHalofem, cutByMetis } from "../bench/partition.js";

for (const name of ["plate", "block"]) {
  t.test(`the cuts of the ${name} are within 15% of METIS's`, async (t) => {
    const file = new URL(`../scenarios/meshes/${name}.msh`, import.meta.url);
    const graph = cellGraph(fileURLToPath(file));
    for (const partitions of [2, 3, 4, 7, 8, 16, 32]) {
      const theirs = cutByMetis(graph, partitions);
      const { cut, largest } = await cutByHalofem(graph, partitions);
      t.ok(cut <= 1.15 * theirs.cut, `${partitions} parts: ${cut} beside ${theirs.cut}`);
      t.ok(largest <= (1.03 * graph.cellCount) / partitions, `${partitions} parts are balanced`);
    }
  });
}
