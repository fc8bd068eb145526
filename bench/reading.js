import fs from "node:fs";
import path from "node:path";
import { alternate, here, judgeRatio, scratch, timed } from "./measure.js";

/** Cubes along an edge, for 998,250 and 257,250 tetrahedra. */
const [LARGE, SMALL] = [55, 35];

const python = (...args) => timed(["/usr/bin/python3", here("reading.py"), ...args]).stdout;
const ours = (file) => JSON.parse(timed([process.execPath, here("reading-case.js"), file]).stdout);

function writeCubes(side) {
  const folder = path.join(scratch, `cube-${side}`);
  fs.mkdirSync(folder, { recursive: true });
  const names = python("write", folder, side).trim().split(" ");
  return names.map((name) => path.join(folder, name));
}

/** The CPU time of reading a million tetrahedra beside meshio's, and the memory at two sizes. */
export function reading(runs) {
  const [largeFiles, smallFiles] = [LARGE, SMALL].map(writeCubes);
  largeFiles.forEach((file, i) => {
    const [large, small, meshio] = alternate(
      runs,
      () => ours(file),
      () => ours(smallFiles[i]),
      () => Number(python("read", file)),
    );
    const name = path.basename(file);
    const memory = [large, small].map((results) => results.map((run) => run.bytesPerCell));
    judgeRatio(`${name}: seconds over meshio's`, [large.map((run) => run.read), meshio], {
      most: 1,
    });
    judgeRatio(`${name}: bytes a cell, large over small`, memory, { most: 1.25 });
  });
}
