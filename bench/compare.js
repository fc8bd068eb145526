import { dolfinx, requireAgreement } from "./dolfinx.js";
import { alternate, brief, halofem, judgeRatio, middle, scenario } from "./measure.js";

const CASES = ["poisson-p1", "poisson-p2", "elasticity"];

/** The time of each phase. It needs Node alone. */
export function phases(runs) {
  for (const name of CASES) {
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

function ours(name) {
  const { seconds, values, whole, mebibytes, solves } = halofem(scenario(name));
  const mesh = seconds.mesh + seconds.ownership + seconds.ghosts;
  return { ...seconds, ...values, whole, mebibytes, mesh, iterations: solves[0].iterations };
}

const TARGETS = { whole: 0.33, mesh: 1, assemble: 0.5, solve: 0.75, mebibytes: 0.5 };

/** halofem and DOLFINx in turn, on two cores each. It needs DOLFINx 0.5 and MPI. */
export function compare(runs) {
  for (const name of CASES) {
    // A tiny mesh fills DOLFINx's form cache, so that it is not timed compiling C.
    dolfinx("peer.py", name, 4);
    const [mine, theirs] = alternate(
      runs,
      () => ours(name),
      () => dolfinx("peer.py", name),
    );
    requireAgreement(name, mine[0].square, theirs[0].square);
    console.log(`  ${name}: ${mine[0].iterations} and ${theirs[0].iterations} iterations`);
    for (const [key, most] of Object.entries(TARGETS)) {
      judgeRatio(
        `  ${key}`,
        [mine, theirs].map((results) => results.map((result) => result[key])),
        { most },
      );
    }
  }
}
