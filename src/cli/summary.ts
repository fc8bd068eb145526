import type { Numbers } from "../actors/handles/constant.js";
import { sumOf } from "../base/arrays.js";
import type { RunReport } from "../scenario/run.js";

const MOST_FILES = 4;

export const grouped = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ",");

export const counted = (count: number, one: string, many = `${one}s`): string =>
  `${grouped(count)} ${count === 1 ? one : many}`;

export function formatNumbers(numbers: Numbers): string {
  if (typeof numbers !== "number") return `[${numbers.map(formatNumbers).join(", ")}]`;
  const rounded = Number(numbers.toPrecision(10));
  return rounded !== 0 && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
}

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

function balanceLine({ partitions, threads }: RunReport): string {
  const cells = partitions.map(({ ownedCells }) => ownedCells);
  const messages = sumOf(partitions.map(({ messagesSent }) => messagesSent));
  const layout = `${counted(partitions.length, "partition")} on ${counted(threads, "thread")}`;
  return `${layout}, ${span(cells)}${counted(Math.max(...cells), "cell")} each, ${counted(messages, "message")}`;
}

/** Lines under headings, in two columns. `gap` goes between two sections. */
export function tabulate(
  sections: Readonly<Record<string, readonly string[]>>,
  gap = "\n",
): string {
  const width = Math.max(...Object.keys(sections).map((heading) => heading.length)) + 2;
  return Object.entries(sections)
    .filter(([, lines]) => lines.length > 0)
    .map(([heading, lines]) =>
      lines.map((line, i) => (i === 0 ? heading : "").padEnd(width) + line).join("\n"),
    )
    .join(gap);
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
