import { LimitEvaluator } from "./limits.js";
import { type Origin, originOf } from "./origins.js";
import { toProgram } from "./program.js";
import type { Scalar } from "./scalar.js";

/** The innermost part of an expression that is not finite. */
export interface Culprit<L> {
  /** Its text, or that of the nearest part around it that has one. */
  readonly origin?: Origin;
  readonly value: number;
  /** Where the user wrote this very operation: the values that it was given. */
  readonly operands: readonly number[];
  readonly leaf?: L;
}

/** Follows NaN or infinity from the first root that has one, down to where it arises. */
export function blame<L>(
  roots: readonly Scalar<L>[],
  valueOf: (leaf: L) => number,
): Culprit<L> | undefined {
  const positions = new Map<Scalar<L>, number>();
  const evaluator = new LimitEvaluator(toProgram(roots, positions));
  const values = evaluator.evaluate(valueOf);
  const valueAt = (node: Scalar<L>): number => {
    const position = positions.get(node) as number;
    // Inside a derivative, a part that has a limit is not to blame.
    const needsLimit = evaluator.steps[position].isOpen && !Number.isFinite(values[position]);
    return needsLimit ? evaluator.limitAt(position) : values[position];
  };
  const operandsOf = (node: Scalar<L>): readonly Scalar<L>[] => {
    if (!("args" in node)) return [];
    if (node.op === "select") return [node.args[valueAt(node.args[0]) === 0 ? 2 : 1]];
    return node.op === "approach" ? [node.args[0]] : node.args;
  };
  const worstOf = (nodes: readonly Scalar<L>[]): Scalar<L> | undefined =>
    nodes.find((node) => Number.isNaN(valueAt(node))) ??
    nodes.find((node) => !Number.isFinite(valueAt(node)));

  let culprit: Culprit<L> | undefined;
  for (let node = worstOf(roots); node; node = worstOf(operandsOf(node))) {
    const origin = originOf(node);
    const leaf = node.op === "leaf" ? node.leaf : undefined;
    const operands = origin?.derivatives === 0 ? operandsOf(node).map(valueAt) : [];
    if (origin || !culprit?.origin) culprit = { origin, value: valueAt(node), operands, leaf };
    else culprit = { ...culprit, operands: [], leaf };
  }
  return culprit;
}

const LONGEST_QUOTE = 80;

export const briefly = (value: number): string => String(Number(value.toPrecision(6)));

/** The text of an origin on one line, and where it stands. */
export function quote({ source, from, to }: Origin): string {
  const text = source.text.slice(from, to).replace(/[\s\p{Cc}]+/gu, " ");
  const { file, line, column } = source.placeOf(from);
  const shown = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE - 3)}...` : text;
  return `${shown} (${[file, line, column].filter((part) => part !== undefined).join(":")})`;
}

/** Such as `sqrt(u) (a.yaml:3:7) is NaN at (0.5, 1), where its argument is -2`. */
export function describeCulprit(
  { origin, value, operands }: Culprit<unknown>,
  point?: readonly number[],
): string {
  const order = origin?.derivatives ?? 0;
  const prefix = ["", "the derivative of "][order] ?? "a higher derivative of ";
  const noun = operands.length === 1 ? "argument is" : "operands are";
  return [
    origin ? `${prefix}${quote(origin)}` : "a value",
    Number.isNaN(value) ? " is NaN" : " is infinite",
    point ? ` at (${point.map(briefly).join(", ")})` : "",
    operands.length > 0 ? `, where its ${noun} ${operands.map(briefly).join(" and ")}` : "",
  ].join("");
}
