import fs from "node:fs";
import path from "node:path";
import { alternate, halofem, judgeRatio, scratch } from "./measure.js";

function ghostSeconds(name, mesh, ghosts) {
  const file = path.join(scratch, `${name}.json`);
  fs.writeFileSync(file, JSON.stringify({ mesh, ghosts }));
  return () => halofem(file).seconds.ghosts;
}

/** The time of the phase `ghosts` on uniform forests of 1,048,576 and 102,400 leaves. */
export function overlap(runs) {
  const [large, small] = [
    { forest: [1, 1], level: 10 },
    { forest: [5, 5], level: 6 },
  ];
  const [stretched, vertex, fewer] = alternate(
    runs,
    ghostSeconds("overlap", large, { overlap: 1.3 }),
    ghostSeconds("vertex", large, "vertex"),
    ghostSeconds("small", small, { overlap: 1.3 }),
  );
  judgeRatio("overlap over vertex ghosts", [stretched, vertex], { most: 2 });
  judgeRatio("a million leaves over 100,000", [stretched, fewer], { most: 12 });
}
