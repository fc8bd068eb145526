import fs from "node:fs";
import { dolfinx, requireAgreement } from "./dolfinx.js";
import {
  alternate,
  brief,
  halofem,
  here,
  judgeRatio,
  middle,
  scenario,
  variant,
} from "./measure.js";

/** For each problem, the most that the whole process may take of DOLFINx's time. */
const TARGETS = JSON.parse(fs.readFileSync(here("scenarios/targets.json"), "utf8"));

/** All the problems, or those that CASES lists. */
function cases() {
  const known = Object.keys(TARGETS);
  const chosen = process.env.CASES?.match(/[^\s,]+/g) ?? known;
  const stranger = chosen.find((name) => !known.includes(name));
  if (stranger) throw new Error(`CASES has "${stranger}", and may have ${known.join(", ")}`);
  return chosen;
}

/** The time of each phase. It needs Node alone. */
export function phases(runs) {
  for (const name of cases()) {
    const [results] = alternate(runs, () => halofem(scenario(name)));
    const times = Object.keys(results[0].seconds).map(
      (phase) => `${phase} ${middle(results, ({ seconds }) => seconds[phase]).toFixed(2)}`,
    );
    const [whole, memory] = ["whole", "mebibytes"].map((key) =>
      brief(middle(results, (result) => result[key])),
    );
    console.log(
      `  ${name}: ${whole} s, ${memory} MiB, ${results[0].solves[0].iterations} iterations`,
    );
    console.log(`    ${times.join(", ")}`);
  }
}

const boxOf = (name) => /box: \[.*?\]/.exec(fs.readFileSync(scenario(name), "utf8"))[0];

function ours(name) {
  const { seconds, values, whole, mebibytes } = halofem(scenario(name));
  return { ...values, whole, mebibytes, work: seconds.assemble + seconds.solve };
}

/** halofem and DOLFINx in turn, on two cores each. It needs DOLFINx 0.11 and MPI. */
export function compare(runs) {
  for (const name of cases()) {
    // A tiny mesh fills both caches of forms, so that neither is timed compiling.
    dolfinx("peer.py", name, 4);
    halofem(variant(name, { [boxOf(name)]: boxOf(name).replaceAll(/\d+/g, "4") }));
    const sides = alternate(
      runs,
      () => ours(name),
      () => dolfinx("peer.py", name),
    );
    sides[0].forEach(({ square }, run) => requireAgreement(name, square, sides[1][run].square));
    console.log(`  ${name}`);
    const both = (key) => sides.map((results) => results.map((result) => result[key]));
    judgeRatio("  whole process, s", both("whole"), { most: TARGETS[name] });
    judgeRatio("  assembly and solve, s", both("work"), { below: 1 });
    judgeRatio("  peak memory, MiB", both("mebibytes"), { most: 1 });
  }
}
