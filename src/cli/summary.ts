import { counted, grouped } from "../base/counts.js";
import type { RunReport } from "../scenario/run.js";
import { formatNumbers, tabulate } from "./format.js";

const MOST_FILES = 4;

const formatSeconds = (seconds: number): string =>
  seconds < 1 ? `${Math.round(1000 * seconds)} ms` : `${seconds.toFixed(2)} s`;

function span(values: readonly number[]): string {
  const [least, most] = [
    values.reduce((a, b) => Math.min(a, b)),
    values.reduce((a, b) => Math.max(a, b)),
  ];
  return least === most ? "" : `${grouped(least)} to `;
}

function solverLines({ solves }: RunReport): string[] {
  const kindOf = (solve: RunReport["solves"][number]): string =>
    `${solve.newton ? "newton, " : ""}${solve.method}${solve.method === "lu" ? "" : ` + ${solve.preconditioner}`}, ${counted(solve.unknowns, "unknown")}`;
  return [...new Set(solves.map(kindOf))].map((kind) => {
    const alike = solves.filter((solve) => kindOf(solve) === kind);
    const iterations = alike.map((solve) => (solve.newton ?? solve).iterations);
    const most = iterations.reduce((a, b) => Math.max(a, b));
    const residual = alike.reduce((worst, solve) => Math.max(worst, solve.residual), 0);
    const times = alike.length > 1 ? `${counted(alike.length, "solve")} of ` : "";
    return `${kind}: ${times}${span(iterations)}${counted(most, "iteration")}, residual ${residual.toExponential(1)}`;
  });
}

function balanceLine({ partitions, threads, messages }: RunReport): string {
  const cells = partitions.map(({ ownedCells }) => ownedCells);
  const layout = `${counted(partitions.length, "partition")} on ${counted(threads, "thread")}`;
  return `${layout}, ${span(cells)}${counted(Math.max(...cells), "cell")} each, ${counted(messages, "message")}`;
}

export function summarize(report: RunReport): string {
  const { values, mesh, seconds, faults, files, expectations } = report;
  const nameWidth = Math.max(...Object.keys(values).map((name) => name.length));
  const verdict = (name: string): string => {
    const expectation = expectations.find((each) => each.name === name);
    if (!expectation) return "";
    return expectation.isMet
      ? "  (as expected)"
      : `  (MISSED: expected ${formatNumbers(expectation.expected)})`;
  };
  const phases = Object.entries(seconds).filter(([, time]) => time > 0);
  const unlisted = files.length - MOST_FILES;
  return tabulate({
    values: Object.entries(values).map(
      ([name, value]) => `${name.padEnd(nameWidth)} = ${formatNumbers(value)}${verdict(name)}`,
    ),
    mesh: [
      `${counted(mesh.cells, `${mesh.cell} cell`)}, ${counted(mesh.vertices, "vertex", "vertices")}`,
    ],
    solver: solverLines(report),
    time: [phases.map(([phase, time]) => `${phase} ${formatSeconds(time)}`).join(", ")],
    balance: [balanceLine(report)],
    faults:
      faults.injected + faults.recoveries > 0
        ? [`${faults.injected} injected, ${counted(faults.recoveries, "recovery", "recoveries")}`]
        : [],
    wrote: unlisted > 1 ? [...files.slice(0, MOST_FILES), `and ${unlisted} more`] : files,
    digest: [report.digest],
  });
}
