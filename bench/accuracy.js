import { FAMILIES, solveDrawn } from "../test/support/hard-problems.js";
import { judge } from "./measure.js";

const DRAWS = 2000;

/** How hard problems end: with the default solver on a form, and with named solvers or stored matrices. */
export async function accuracy() {
  const results = [];
  for (let seed = 0; seed < DRAWS; seed++) results.push(await solveDrawn(seed));
  const tally = (chosen) => {
    const counts = { right: 0, warned: 0, refused: 0, singular: 0, wrong: 0 };
    for (const { end, isSingular } of chosen)
      counts[isSingular && end === "refused" ? "singular" : end]++;
    return counts;
  };
  const plain = results.filter(({ isDefault }) => isDefault);
  console.table({
    ...Object.fromEntries(
      Object.keys(FAMILIES).map((name) => [
        name,
        tally(plain.filter(({ family }) => family === name)),
      ]),
    ),
    "all by default": tally(plain),
    "all others": tally(results.filter(({ isDefault }) => !isDefault)),
  });
  const silent = results.filter(({ end }) => end === "right" || end === "wrong");
  const worst = silent.reduce((a, b) => (b.error > a.error ? b : a));
  judge(`the largest error without a warning, at seed ${worst.seed}`, worst.error, { most: 1e-4 });
  const missed = silent.filter(({ error, report }) => error > Math.max(report.error, 1e-9));
  console.log(`errors above both 1e-9 and their estimates: ${missed.length} of ${silent.length}`);
}
