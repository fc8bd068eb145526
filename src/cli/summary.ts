import { sumOf } from "../base/arrays.js";
import { counted, grouped } from "../base/counts.js";
import { NAMED } from "../fem/solving/choice.js";
import { type Method, METHODS } from "../fem/solving/methods.js";
import type { AttemptReport, SolveReport } from "../fem/solving/solver-options.js";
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

const methodOf = ({ method, preconditioner }: AttemptReport | SolveReport): string =>
  METHODS[method as Method].factors ? method : `${method} + ${preconditioner}`;

function solverLines({ solves }: RunReport): string[] {
  const kindOf = (solve: SolveReport): string =>
    `${solve.newton ? "newton, " : ""}${methodOf(solve)}, ${counted(solve.unknowns, "unknown")}`;
  return [...new Set(solves.map(kindOf))].map((kind) => {
    const alike = solves.filter((solve) => kindOf(solve) === kind);
    const iterations = alike.map((solve) => (solve.newton ?? solve).iterations);
    const most = iterations.reduce((a, b) => Math.max(a, b));
    const residual = alike.reduce((worst, solve) => Math.max(worst, solve.residual), 0);
    const times = alike.length > 1 ? `${counted(alike.length, "solve")} of ` : "";
    const figures = `${span(iterations)}${counted(most, "iteration")}, residual ${residual.toExponential(1)}`;
    return `${kind}: ${times}${figures}${errorAndWaste(alike)}`;
  });
}

/** The first reason for each solver. One that was named needs none. */
function reasonLines({ solves }: RunReport): string[] {
  const reasons = new Map(solves.toReversed().map((solve) => [methodOf(solve), solve.reason]));
  const chosen = [...reasons].reverse().filter(([, reason]) => reason && reason !== NAMED);
  return chosen.map(([name, reason]) => (reasons.size > 1 ? `${name}: ${reason}` : reason));
}

/** The solves of a resume point of version 1 may lack both. */
function errorAndWaste(solves: readonly Partial<SolveReport>[]): string {
  const error = solves.reduce((worst, solve) => Math.max(worst, solve.error ?? 0), 0);
  const failed = solves.flatMap(({ attempts = [] }) =>
    attempts.filter(({ outcome }) => outcome === "failed"),
  );
  const names = [...new Set(failed.map(methodOf))].join(" and ");
  const discarded = sumOf(solves.map(({ newton }) => newton?.discarded ?? 0));
  return [
    error > 0 ? `, error below ${error.toExponential(0)}` : "",
    discarded > 0 ? `; ${counted(discarded, "more step")} tried` : "",
    names &&
      `; ${names} failed in ${counted(sumOf(failed.map(({ iterations }) => iterations)), "iteration")}`,
  ].join("");
}

function balanceLine({ partitions, threads, messages }: RunReport): string {
  const cells = partitions.map(({ ownedCells }) => ownedCells);
  const layout = `${counted(partitions.length, "partition")} on ${counted(threads, "thread")}`;
  return `${layout}, ${span(cells)}${counted(Math.max(...cells), "cell")} each, ${counted(messages, "message")}`;
}

function ghostLines({ ghosts, partitions }: RunReport): string[] {
  const cells = sumOf(partitions.map(({ ghostCells }) => ghostCells));
  return ghosts === "none" ? [] : [`${ghosts}: ${counted(cells, "cell")}`];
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
    because: reasonLines(report),
    time: [phases.map(([phase, time]) => `${phase} ${formatSeconds(time)}`).join(", ")],
    balance: [balanceLine(report)],
    ghosts: ghostLines(report),
    faults:
      faults.injected + faults.recoveries > 0
        ? [`${faults.injected} injected, ${counted(faults.recoveries, "recovery", "recoveries")}`]
        : [],
    wrote: unlisted > 1 ? [...files.slice(0, MOST_FILES), `and ${unlisted} more`] : files,
    digest: [report.digest],
  });
}
