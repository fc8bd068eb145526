import { spend } from "../../base/budget.js";
import { InputError } from "../../base/errors.js";
import { inheritOrigin } from "./origins.js";
import { apply, div, fold, isNumber, mul, neg, ONE, type Scalar, ZERO } from "./scalar.js";

export type Role = "test" | "trial";

/** A factor that is free of arguments, times at most one test and one trial leaf. */
export interface Term<L> {
  readonly test?: L;
  readonly trial?: L;
  readonly factor: Scalar<L>;
}

/** Tells an argument leaf's role, and a key that equal leaves share. */
export type Classifier<L> = (leaf: L) => { role: Role; key: string } | undefined;

/** Keyed by `testKey|trialKey`. */
type Terms<L> = ReadonlyMap<string, Term<L>>;

const PLAIN = "|";

function notLinear<L>(term: Term<L>, where: string): InputError {
  const role = term.trial ? "trial" : "test";
  const hint = term.trial
    ? "; for a nonlinear problem, put a Function in its place and solve F == 0"
    : "";
  return new InputError(
    `a form must be linear in its ${role} function, but here it ${where}${hint}`,
  );
}

function mapFactors<L>(terms: Terms<L>, change: (factor: Scalar<L>) => Scalar<L>): Terms<L> {
  return new Map([...terms].map(([key, term]) => [key, { ...term, factor: change(term.factor) }]));
}

function zipFactors<L>(
  left: Terms<L>,
  right: Terms<L>,
  combine: (a: Scalar<L>, b: Scalar<L>) => Scalar<L>,
): Terms<L> {
  spend(left.size + right.size);
  const terms = new Map<string, Term<L>>();
  for (const [key, term] of new Map([...left, ...right])) {
    const factor = combine(left.get(key)?.factor ?? ZERO, right.get(key)?.factor ?? ZERO);
    if (!isNumber(factor, 0)) terms.set(key, { ...term, factor });
  }
  return terms;
}

function multiplyTerms<L>(left: Terms<L>, right: Terms<L>): Terms<L> {
  const terms = new Map<string, Term<L>>();
  for (const [leftKey, a] of left) {
    for (const [rightKey, b] of right) {
      if (a.trial && b.trial) throw notLinear(a, "is multiplied by itself");
      if (a.test && b.test) throw notLinear({ ...a, trial: undefined }, "is multiplied by itself");
      const [leftParts, rightParts] = [leftKey.split("|"), rightKey.split("|")];
      const key = `${leftParts[0]}${rightParts[0]}|${leftParts[1]}${rightParts[1]}`;
      const factor = apply("add", terms.get(key)?.factor ?? ZERO, mul(a.factor, b.factor));
      terms.set(key, { test: a.test ?? b.test, trial: a.trial ?? b.trial, factor });
    }
  }
  return terms;
}

/** Writes an expression as a sum of terms, or throws if it is not linear in each argument. */
export function factorize<L>(root: Scalar<L>, classify: Classifier<L>): Term<L>[] {
  const withArgument = (terms: Terms<L>): Term<L> | undefined =>
    [...terms.values()].find((term) => term.test ?? term.trial);

  const termsOf = fold<L, Terms<L>>((node, parts) => {
    const argument = node.op === "leaf" ? classify(node.leaf) : undefined;
    if (node.op === "leaf" && argument) {
      const key = argument.role === "test" ? `${argument.key}|` : `|${argument.key}`;
      return new Map([[key, { [argument.role]: node.leaf, factor: ONE }]]);
    }
    const found = parts.map(withArgument);
    if (!("args" in node) || !found.some(Boolean)) return new Map([[PLAIN, { factor: node }]]);
    const [a, b, c] = parts;
    const { op, args } = node;
    if (op === "add" || op === "sub" || op === "complex")
      return zipFactors(a, b, (x, y) => apply(op, x, y));
    if (op === "mul") return multiplyTerms(a, b);
    if (op === "neg") return mapFactors(a, neg);
    if (op === "variable" || op === "varied") return a;
    if (op === "limit" || op === "approach")
      return mapFactors(a, (factor) => apply(op, factor, ...args.slice(1)));
    if (op === "div" && found[1]) throw notLinear(found[1], "is in a denominator");
    if (op === "div") return mapFactors(a, (factor) => inheritOrigin(div(factor, args[1]), node));
    if (op === "select" && !found[0]) return zipFactors(b, c, (x, y) => apply(op, args[0], x, y));
    const where =
      op === "assumeReal" ? "is inside a comparison or a real function" : `is inside "${op}"`;
    throw notLinear(found.find(Boolean) as Term<L>, where);
  });
  return [...termsOf(root).values()].filter(({ factor }) => !isNumber(factor, 0));
}
