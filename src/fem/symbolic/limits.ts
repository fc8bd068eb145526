import { remember, sumOf } from "../../base/arrays.js";
import { isLookup, LOOKUPS, operationOf, type Operator } from "./operators.js";
import type { Instruction, Program } from "./program.js";
import type { NumberList } from "./scalar.js";
import { limitOf, monomial, type Series, SeriesArithmetic, signOf, UNDECIDED } from "./series.js";
import { expandSpecial } from "./special-series.js";

// The chain rule can give 0/0 or 0*inf at a point where the derivative exists, as for |u| u at 0.
// There the derivative is the limit of its formula, by the mean value theorem. So the formula is
// expanded in a series, with what it was differentiated by moved an infinitesimal step, once forwards
// and once backwards. The result is the mean of the limits that are finite.
//
// What the user wrote is not taken as a limit, so its NaN stays.

interface Attempt {
  readonly arithmetic: SeriesArithmetic;
  /** Whether the user's conditions hold or fail as they do at the point, or as they do beside it. */
  readonly keepsBranches: boolean;
}

/**
 * The branches beside the point count only if those at it give no finite limit. More than one term
 * is needed only where leading terms cancel.
 */
const ATTEMPTS: readonly Attempt[][] = [true, false].map((keepsBranches) =>
  [1, 3, 8].map((width) => ({ arithmetic: new SeriesArithmetic(width), keepsBranches })),
);

/** The powers of a smaller value underflow, so it counts as zero. */
const NEGLIGIBLE = 2 ** -250;

const COMPARISONS: ReadonlySet<string> = new Set<Operator>(["lt", "le", "eq", "ne"]);

/** An instruction, and its part in the program's derivatives. */
export interface Step {
  readonly op: Operator | "number" | "leaf" | "list";
  readonly args: readonly number[];
  /** How far it moves along the path, if a derivative is by it. */
  speed: number;
  /** Whether it depends on something that moves. */
  moves: boolean;
  /** Whether the rules of differentiation made it, and no `limit` has closed it yet. */
  readonly isOpen: boolean;
  /** Whether a `limit` is among what it depends on. */
  readonly hasLimit: boolean;
  /** Its degree in the signs of what moves, up to 2. */
  signs: number;
}

/** A different speed for each position, with no simple ratio between any two. */
const speedAt = (position: number): number => 1 + (Math.sqrt(position + Math.PI) % 1);

function stepsOf(instructions: readonly Instruction<unknown>[]): Step[] {
  const steps: Step[] = [];
  for (const instruction of instructions) {
    const { op } = instruction;
    const all = "args" in instruction ? instruction.args : [];
    const varied = op === "varied" ? all : op === "approach" ? all.slice(1) : [];
    for (const k of varied)
      if (steps[k].op !== "varied" && steps[k].op !== "number") steps[k].speed = speedAt(k);
    const args = all.slice(0, all.length - varied.length);
    const isOpen = op === "approach" || (op !== "limit" && args.some((k) => steps[k].isOpen));
    const hasLimit = op === "limit" || args.some((k) => steps[k].hasLimit);
    steps.push({ op, args, speed: 0, moves: false, isOpen, hasLimit, signs: 0 });
  }
  for (const step of steps) {
    step.moves = step.speed !== 0 || step.args.some((k) => steps[k].moves);
    const signs = step.args.map((k) => steps[k].signs);
    if (step.op === "sign") step.signs = Number(step.moves);
    else step.signs = Math.min(2, step.op === "mul" ? sumOf(signs) : Math.max(0, ...signs));
  }
  return steps;
}

/**
 * The sign of 0 is 0, which is the mean of both sides. Its square is not, so the second derivative
 * of `abs(u)**2` needs its limit at 0 although its formula is finite.
 */
const squaresSign = ({ op, signs }: Step): boolean => op === "limit" && signs === 2;

/** These keep the value that they have at the point, as a table keeps its piece. */
const HELD = ["floor", "hash", "segment", "entry"] as const;

function expand(
  arithmetic: SeriesArithmetic,
  op: Exclude<Operator, (typeof HELD)[number]>,
  a: Series,
  b: Series,
  c: Series,
): Series {
  switch (op) {
    case "add":
    case "sub":
    case "mul":
    case "div":
    case "pow":
    case "atan2":
      return arithmetic[op](a, b);
    case "exp":
    case "ln":
    case "sin":
    case "sinh":
    case "tanh":
      return arithmetic[op](a);
    case "expm1":
    case "log1p":
    case "asinh":
    case "acosh":
    case "atanh":
    case "erf":
    case "besselJ":
    case "besselY":
    case "besselI":
    case "besselK":
      return expandSpecial(arithmetic, op, a, b);
    case "complex":
    case "assumeReal":
      throw new Error("complex values are taken apart before they are computed");
    case "neg":
      return arithmetic.mul(-1, a);
    case "sqrt":
      return arithmetic.pow(a, 0.5);
    case "cos":
      return arithmetic.sin(a, 1);
    case "cosh":
      return arithmetic.sinh(a, 1);
    case "tan":
      return arithmetic.div(arithmetic.sin(a), arithmetic.sin(a, 1));
    case "atan":
      return arithmetic.atan2(a, 1);
    case "asin":
    case "acos": {
      const other = arithmetic.pow(arithmetic.sub(1, arithmetic.mul(a, a)), 0.5);
      return op === "asin" ? arithmetic.atan2(a, other) : arithmetic.atan2(other, a);
    }
    case "abs":
      return arithmetic.mul(signOf(a) ?? 1, a);
    case "sign":
      return signOf(a) ?? UNDECIDED;
    case "select":
      return typeof a === "number" ? (a === 0 ? c : b) : UNDECIDED;
    case "min":
    case "max":
    case "lt":
    case "le":
    case "eq":
    case "ne": {
      const sign = signOf(arithmetic.sub(a, b));
      if (sign === undefined) return UNDECIDED;
      if (Number.isNaN(sign)) return NaN;
      if (COMPARISONS.has(op)) return operationOf(op)(sign, 0);
      return sign < 0 === (op === "min") ? a : b;
    }
    case "variable":
    case "limit":
    case "approach":
    case "varied":
      return a;
  }
}

/** The series of a program's instructions on one side of the point. */
class Path {
  private readonly series: Series[] = [];

  constructor(
    private readonly steps: readonly Step[],
    private readonly values: Float64Array,
    private readonly attempt: Attempt,
    private readonly side: number,
  ) {}

  at(position: number): Series {
    const { series } = this;
    while (series.length <= position) series.push(this.next(series.length));
    return series[position];
  }

  private next(position: number): Series {
    const { series } = this;
    const { arithmetic, keepsBranches } = this.attempt;
    const { op, args, speed, moves, isOpen } = this.steps[position];
    const value = this.values[position];
    const isWritten = !isOpen && op !== "limit";
    if (isWritten && (!moves || Number.isNaN(value) || (keepsBranches && COMPARISONS.has(op))))
      return value;
    if (speed !== 0)
      return arithmetic.add(
        Math.abs(value) < NEGLIGIBLE ? 0 : value,
        monomial(this.side * speed, 1),
      );
    if ((HELD as readonly string[]).includes(op)) return value;
    return expand(
      arithmetic,
      op as Parameters<typeof expand>[1],
      series[args[0]],
      series[args[1]],
      series[args[2]],
    );
  }
}

/** Evaluates a program at one point, with limits in the place of the derivatives that need them. */
export class LimitEvaluator<L> {
  readonly steps: readonly Step[];
  readonly leaves: readonly { readonly position: number; readonly leaf: L }[];
  private readonly values: Float64Array;
  private readonly operations: (((...args: number[]) => number) | undefined)[];
  /** Both sides, for each attempt that has been needed at this point. */
  private paths = new Map<Attempt, Path[]>();
  private hasRun = false;

  constructor({ instructions }: Program<L>) {
    this.steps = stepsOf(instructions);
    this.leaves = instructions.flatMap((step, position) =>
      step.op === "leaf" ? [{ position, leaf: step.leaf }] : [],
    );
    this.values = Float64Array.from(instructions, (step) =>
      step.op === "number" ? step.value : 0,
    );
    this.operations = instructions.map((step) => {
      if (!("args" in step)) return undefined;
      const { op, args } = step;
      if (!isLookup(op)) return operationOf(op);
      const { values } = instructions[args[0]] as NumberList;
      return (_, x) => LOOKUPS[op](values, x);
    });
  }

  /**
   * Beside the roots, the instructions that show that a limit is needed: by not being finite,
   * because a comparison would swallow that, or by being zero under a sign.
   */
  get symptoms(): Record<"ifNotFinite" | "ifZero", number[]> {
    const { steps } = this;
    const compared = steps.flatMap(({ op, args }) =>
      COMPARISONS.has(op) || op === "sign" ? args : [],
    );
    const signs = steps.some(squaresSign)
      ? steps.filter(({ op, moves }) => op === "sign" && moves)
      : [];
    return {
      ifNotFinite: compared.filter((k) => steps[k].hasLimit),
      ifZero: signs.map(({ args }) => args[0]),
    };
  }

  /** The value of each instruction, until the next call. */
  evaluate(valueOf: (leaf: L, index: number) => number): Float64Array {
    const { steps, values, operations } = this;
    // A field at rest gives all the points of a cell the same leaves.
    let isKnown = this.hasRun;
    this.leaves.forEach(({ position, leaf }, index) => {
      const value = valueOf(leaf, index);
      isKnown &&= Object.is(values[position], value);
      values[position] = value;
    });
    if (isKnown) return values;
    this.hasRun = true;
    this.paths = new Map();
    for (let k = 0; k < steps.length; k++) {
      const { op, args } = steps[k];
      const operation = operations[k];
      if (!operation) continue;
      values[k] = operation(values[args[0] ?? k], values[args[1] ?? k], values[args[2] ?? k]);
      if (op !== "limit" || (Number.isFinite(values[k]) && !squaresSign(steps[k]))) continue;
      const limit = this.limitAt(k);
      if (Number.isFinite(limit) || Number.isNaN(values[k])) values[k] = limit;
    }
    return values;
  }

  /** The limit of an instruction at the point of the last `evaluate`. */
  limitAt(position: number): number {
    const kept = this.meanOfSides(position, ATTEMPTS[0]);
    if (Number.isFinite(kept)) return kept;
    const followed = this.meanOfSides(position, ATTEMPTS[1]);
    return Number.isFinite(followed) ? followed : kept;
  }

  private meanOfSides(position: number, attempts: readonly Attempt[]): number {
    let limits: (number | undefined)[] = [];
    for (const attempt of attempts) {
      const sides = remember(this.paths, attempt, () =>
        [1, -1].map((side) => new Path(this.steps, this.values, attempt, side)),
      );
      limits = sides.map((path) => limitOf(path.at(position)));
      if (!limits.includes(undefined)) break;
    }
    const [forwards = NaN, backwards = NaN] = limits;
    if (Number.isFinite(forwards) && Number.isFinite(backwards)) return (forwards + backwards) / 2;
    return Number.isFinite(backwards) || Number.isNaN(forwards) ? backwards : forwards;
  }
}
