import { alternate, brief, halofem, judge, middle, variant } from "./measure.js";

const solveTimeOf = ({ seconds }) => seconds.solve;

/** The same two partitions on one thread and on two. The time is the whole solve's, with the ordering. */
function speedUp(runs) {
  const file = variant("helmholtz", { "[24, 24, 24]": "[28, 28, 28]" });
  const jobs = [1, 2].map((threads) => () => halofem(file, { partitions: 2, threads }));
  const [one, two] = alternate(runs, ...jobs).map((results) => middle(results, solveTimeOf));
  judge(`1 thread over 2, ${brief(one)} s / ${brief(two)} s`, one / two, { least: 1.6 });
}

/** A thick plate, whose factors no one heap could hold. It needs about 10 GiB. */
function beyondOneHeap() {
  const file = variant("helmholtz", {
    "[24, 24, 24]": "[140, 140, 10]",
    "- 410*u*v": "+ 410*u*v",
    "method: lu": "method: cholesky",
  });
  const result = halofem(file, { partitions: 4 });
  const [{ unknowns, factors, residual }] = result.solves;
  console.log(
    `  ${unknowns} unknowns, ${factors.flops.toExponential(1)} flops, residual ${residual.toExponential(1)}: ` +
      `${brief(result.whole)} s, ${brief(result.mebibytes)} MiB`,
  );
  judge("GiB of factors, at four bytes an entry", (4 * factors.entries) / 2 ** 30, { least: 4 });
}

export function direct(runs) {
  speedUp(runs);
  beyondOneHeap();
}
