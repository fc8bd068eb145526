import { counted } from "../base/counts.js";
import type { RunReport } from "../scenario/run.js";
import { formatNumbers } from "./format.js";

const MOST_LINES = 20;

const CHECKS = {
  inertia: "the inertia of the factors shows that none is missed",
  "guard vectors": "guard vectors found none that is missed",
};

/** The eigenvalues of the last eigenproblem, each with its mode's residual. */
export function modeLines({ solves, sweep }: RunReport): string[] {
  const all = solves.flatMap(({ eigen }) => eigen ?? []);
  if (all.length === 0 || sweep) return [];
  const { values, residuals, check } = all[all.length - 1];
  const texts = values.slice(0, MOST_LINES).map((value) => formatNumbers(value));
  const [digits, width] = [String(texts.length).length, Math.max(...texts.map((t) => t.length))];
  const more = values.length - texts.length;
  return [
    ...texts.map(
      (text, i) =>
        `${String(i + 1).padStart(digits)}  ${text.padEnd(width)}  residual ${residuals[i].toExponential(1)}`,
    ),
    ...(more > 0 ? [`and ${more} more`] : []),
    (all.length > 1 ? `of the last of ${counted(all.length, "eigenproblem")}; ` : "") +
      CHECKS[check],
  ];
}
