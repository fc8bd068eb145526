import { dolfinx, requireAgreement } from "./dolfinx.js";
import { alternate, brief, halofem, judgeRatio, middle, scenario } from "./measure.js";

/** Cells along a unit of the block. SIZE sets another number, for a trial. */
const SIZE = Number(process.env.SIZE ?? 13);
const PEER_METHODS = ["krylov-schur", "lobpcg"];

function ours(size) {
  const flags = ["--set", `N=${size}`];
  const { seconds, values, solves, whole, mebibytes } = halofem(scenario("modes"), { flags });
  return { ...values, ...solves[0], whole, mebibytes, work: seconds.solve };
}

function describe(name, results) {
  const [whole, mebibytes] = ["whole", "mebibytes"].map((key) => middle(results, (r) => r[key]));
  const figures = `${brief(whole)} s, ${brief(mebibytes)} MiB, ${results[0].iterations} iterations`;
  console.log(`  ${name}: ${figures}`);
}

/** The ten lowest modes of a clamped block, beside the faster of two methods of SLEPc. It needs DOLFINx 0.11 and slepc4py. */
export function eigen(runs) {
  // A tiny mesh fills both caches of forms, so that neither is timed compiling.
  dolfinx("eigen.py", PEER_METHODS[0], 2);
  ours(2);
  const [mine, ...peers] = alternate(
    runs,
    () => ours(SIZE),
    ...PEER_METHODS.map((method) => () => dolfinx("eigen.py", method, SIZE)),
  );
  describe(`${mine[0].unknowns} unknowns by ${mine[0].method}`, mine);
  peers.forEach((results, i) => {
    results[0].squares.forEach((square, mode) =>
      requireAgreement(`mode ${mode + 1}`, mine[0].squares[mode], square),
    );
    describe(`SLEPc by ${PEER_METHODS[i]}`, results);
  });
  const [best] = peers.toSorted((a, b) => middle(a, (r) => r.whole) - middle(b, (r) => r.whole));
  const both = (key) => [mine, best].map((results) => results.map((result) => result[key]));
  judgeRatio("whole process, s", both("whole"), { most: 1 });
  judgeRatio("assembly and solve, s", both("work"), { most: 1 });
}
