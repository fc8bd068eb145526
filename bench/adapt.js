import { start, ufl } from "../dist/index.js";
import { dolfinx, requireAgreement } from "./dolfinx.js";
import { alternate, brief, here, judge, judgeRatio, median, timed } from "./measure.js";

/** The ball round a corner of the unit cube that holds a tenth of it, and one that holds all. */
const [TENTH, ALL] = [0.576, 2];

function ours(cubes, radius) {
  const report = JSON.parse(timed([process.execPath, here("adapt-case.js"), cubes, radius]).stdout);
  requireAgreement("the Function's integral", report.integral, 1.5);
  return report;
}

const secondsOf = (results) => results.map(({ seconds }) => seconds);

function describe([{ before, cells, moved, mebibytes }]) {
  return `${before} cells become ${cells}, of which ${moved} move; ${brief(mebibytes)} MiB at the peak`;
}

/** Refining tetrahedra with rebalancing and a Function, beside DOLFINx's `refine`, and at ten times the size. */
export function adapt(runs) {
  for (const [cubes, radius] of [
    [55, TENTH],
    [26, ALL],
  ]) {
    const [mine, peer] = alternate(
      runs,
      () => ours(cubes, radius),
      () => dolfinx("adapt.py", cubes, radius),
    );
    console.log(`  ${describe(mine)}. DOLFINx makes ${peer[0].cells}`);
    judgeRatio("  seconds", [mine, peer].map(secondsOf), { most: 0.5 });
  }
  const sizes = alternate(runs, ...[26, 56, 121].map((cubes) => () => ours(cubes, TENTH)));
  for (const results of sizes) console.log(`  ${describe(results)}`);
  for (const i of [1, 2])
    judgeRatio("ten times the cells", [sizes[i], sizes[i - 1]].map(secondsOf), { most: 12 });
}

const CYCLES = 200;
const PER_BLOCK = CYCLES / 10;

/** The resident memory and the time of a cycle, while a refined shell goes round and round. */
export async function cycles() {
  for (const source of [{ box: [12, 12, 12] }, { forest: [1, 1, 1], level: 4 }]) {
    const runtime = await start({ partitions: 2, threads: 2 });
    const mesh = await runtime.mesh(source, { ghosts: "facet" });
    const [u, rho] = [await mesh.space("P", 2), await mesh.space("DG", 1)];
    const functions = [await u.function(), await rho.function()];
    for (const f of functions) await f.interpolate("1 + sin(5*x[0])*x[1]");
    const angle = mesh.constant(0);
    const offset = ufl`x - 0.5*as_vector([1, 1, 1]) - 0.2*as_vector([cos(${angle}), sin(${angle}), 0])`;
    const front = ufl`abs(sqrt(dot(${offset}, ${offset})) - 0.2) < h/2`;
    const [mass, maxLevel] = [await mesh.assemble(ufl`${functions[1]}*dx`), source.box ? 2 : 6];
    const [sizes, times, counts] = [[], [], []];
    for (let cycle = 0; cycle < CYCLES; cycle++) {
      const began = performance.now();
      angle.value = (2 * Math.PI * cycle) / PER_BLOCK / 2;
      counts.push(
        (await mesh.adapt({ refine: front, coarsen: ufl`not ${front}`, maxLevel })).cells,
      );
      times.push(performance.now() - began);
      sizes.push(process.memoryUsage.rss() / 2 ** 20);
    }
    requireAgreement("the mass", await mesh.assemble(ufl`${functions[1]}*dx`), mass);
    await runtime.stop();
    console.log(`  ${mesh.cell}: about ${median(counts)} cells`);
    for (const [unit, all] of Object.entries({ MiB: sizes, "ms a cycle": times })) {
      const blocks = Array.from({ length: 10 }, (_, i) =>
        median(all.slice(PER_BLOCK * i, PER_BLOCK * (i + 1))),
      );
      console.log(`  ${unit} in each ${PER_BLOCK} cycles: ${blocks.map(brief).join(", ")}`);
      judge("the last block over the second", blocks[9] / blocks[1], { most: 1.1 });
    }
  }
}
