import * as math from "../../base/math.js";

/** What each operator computes. Conditions are the numbers 0 and 1. */
const OPERATORS = {
  add: (a: number, b: number) => a + b,
  sub: (a: number, b: number) => a - b,
  mul: (a: number, b: number) => a * b,
  div: (a: number, b: number) => a / b,
  neg: (a: number) => -a,
  pow: math.pow,
  sqrt: Math.sqrt,
  exp: math.exp,
  expm1: math.expm1,
  ln: math.ln,
  log1p: math.log1p,
  abs: Math.abs,
  sign: (a: number) => Number(0 < a) - Number(a < 0),
  floor: Math.floor,
  sin: math.sin,
  cos: math.cos,
  tan: math.tan,
  asin: math.asin,
  acos: math.acos,
  atan: math.atan,
  atan2: math.atan2,
  sinh: math.sinh,
  cosh: math.cosh,
  tanh: math.tanh,
  asinh: math.asinh,
  acosh: math.acosh,
  atanh: math.atanh,
  erf: math.erf,
  // The order comes first, and is a number.
  besselJ: math.besselJ,
  besselY: math.besselY,
  besselI: math.besselI,
  besselK: math.besselK,
  hash: math.hash,
  min: (a: number, b: number) => Math.min(a, b),
  max: (a: number, b: number) => Math.max(a, b),
  lt: (a: number, b: number) => Number(a < b),
  le: (a: number, b: number) => Number(a <= b),
  eq: (a: number, b: number) => Number(a === b),
  ne: (a: number, b: number) => Number(a !== b),
  select: (condition: number, a: number, b: number) => (condition === 0 ? b : a),
  /** Marks its argument, so that `diff` can differentiate with respect to it. */
  variable: (a: number) => a,
  // These mark a derivative that may have to be taken as a limit; `limits.ts` says how.
  /** The whole derivative. */
  limit: (a: number) => a,
  /** An operand of a rule of differentiation. Its second argument says what varies in it. */
  approach: (a: number) => a,
  /** Lists what varies. It has no value of its own. */
  varied: () => 0,
  // These two never reach a kernel.
  /** A real and an imaginary part. It stands only at the root of an expression. */
  complex: () => NaN,
  /** The first of those two, where the second is checked to be zero before the value is used. */
  assumeReal: (re: number) => re,
} satisfies Record<string, (...args: number[]) => number>;

/** The operators whose first argument is a list. Kernels call those of `kernels/lookup.ts`. */
export const LOOKUPS = {
  /** How many of a rising list's numbers are at most `x`. */
  segment(list: readonly number[], x: number): number {
    let [low, high] = [0, list.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (list[middle] <= x) low = middle + 1;
      else high = middle;
    }
    return low;
  },
  entry: (list: readonly number[], index: number): number => list[index],
};

export type Lookup = keyof typeof LOOKUPS;
export type Operator = keyof typeof OPERATORS | Lookup;

export const isLookup = (op: string): op is Lookup => op in LOOKUPS;

export const operationOf = (op: Exclude<Operator, Lookup>): ((...args: number[]) => number) =>
  OPERATORS[op];

/** The operators whose results are constant between jumps. */
const STEP_FUNCTIONS = [
  "sign",
  "floor",
  "hash",
  "segment",
  "entry",
  "lt",
  "le",
  "eq",
  "ne",
] as const satisfies Operator[];

export const isStepFunction = (op: string): op is (typeof STEP_FUNCTIONS)[number] =>
  (STEP_FUNCTIONS as readonly string[]).includes(op);

export type Bessel = Operator & `bessel${string}`;

/** A Bessel function's derivative is `below * f(order - 1) + above * f(order + 1)`. */
export const BESSEL_SLOPES: Record<Bessel, readonly [below: number, above: number]> = {
  besselJ: [0.5, -0.5],
  besselY: [0.5, -0.5],
  besselI: [0.5, 0.5],
  besselK: [-0.5, -0.5],
};
