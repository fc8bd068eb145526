import { range } from "../../base/arrays.js";
import { LimitEvaluator } from "../symbolic/limits.js";
import { fromProgram, type Program, toProgram } from "../symbolic/program.js";
import { apply, div, fold, ONE } from "../symbolic/scalar.js";
import type { Input, Lowered } from "./geometry.js";

/** How a kernel gets the derivatives that its formulas fail to give. The numbers are positions in its program. */
export interface LimitPlan {
  /** The factors that hold such derivatives, with their marks. */
  readonly marked: Program<Input>;
  /** The leaves and the roots of `marked`. */
  readonly inputs: readonly number[];
  readonly results: readonly number[];
  /** While these are finite, the formulas hold. */
  readonly watched: readonly number[];
}

const MARKS: ReadonlySet<string> = new Set(["limit", "approach"]);

/** A kernel's program, whose first roots are the factors. It has no marks, so they cost it nothing. */
export function planLimits(factors: readonly Lowered[]): {
  program: Program<Input>;
  limits?: LimitPlan;
} {
  const whole = toProgram(factors);
  if (!whole.instructions.some(({ op }) => MARKS.has(op))) return { program: whole };
  const unmark = fold<Input, Lowered>((node, args) => {
    if (!("args" in node)) return node;
    return MARKS.has(node.op) ? args[0] : apply(node.op, ...args);
  });
  const { steps } = new LimitEvaluator(whole);
  const plain = fromProgram(whole).map(unmark);
  const chosen = range(factors.length).filter((k) => steps[whole.roots[k]].hasLimit);
  if (chosen.length === 0) return { program: toProgram(plain) };

  const marked = toProgram(chosen.map((k) => factors[k]));
  const nodes = fromProgram({ ...marked, roots: range(marked.instructions.length) });
  const leaves = nodes.filter(({ op }) => op === "leaf");
  const { ifNotFinite, ifZero } = new LimitEvaluator(marked).symptoms;
  const symptoms = [...ifNotFinite.map((k) => nodes[k]), ...ifZero.map((k) => div(ONE, nodes[k]))];
  const program = toProgram([...plain, ...leaves, ...symptoms.map(unmark)]);
  const extra = program.roots.slice(plain.length);
  const results = chosen.map((k) => program.roots[k]);
  const watched = [...new Set([...results, ...extra.slice(leaves.length)])];
  return { program, limits: { marked, inputs: extra.slice(0, leaves.length), results, watched } };
}
