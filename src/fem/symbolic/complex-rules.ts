import type { Operator } from "./operators.js";

// Complex operators in terms of real ones. The inverse functions and their branch cuts follow Kahan,
// "Branch cuts for complex elementary functions" (1987), so that a real result is exactly real.

export type Parts<T> = readonly [re: T, im: T];

/** What builds real expressions. */
export interface RealArithmetic<T> {
  readonly apply: (op: Operator, ...args: T[]) => T;
  readonly number: (value: number) => T;
}

type Rule<T> = (...operands: Parts<T>[]) => Parts<T>;

/** An operator that has no rule takes real operands only. */
export function complexRules<T>({
  apply,
  number,
}: RealArithmetic<T>): Partial<Record<Operator, Rule<T>>> {
  const real =
    (op: Operator) =>
    (...args: T[]): T =>
      apply(op, ...args);
  const [add, sub, mul, div, neg] = (["add", "sub", "mul", "div", "neg"] as const).map(real);
  const [select, atan2, asinh] = (["select", "atan2", "asinh"] as const).map(real);
  const [zero, half, one, two] = [0, 0.5, 1, 2].map(number);

  const byPart =
    (op: Operator): Rule<T> =>
    (...operands) => [
      apply(op, ...operands.map(([re]) => re)),
      apply(op, ...operands.map(([, im]) => im)),
    ];
  const [plus, minus, negated] = (["add", "sub", "neg"] as const).map(byPart);
  const unit: Parts<T> = [one, zero];
  const conjugate: Rule<T> = ([a, b]) => [a, neg(b)];
  const square = ([a, b]: Parts<T>): T => add(mul(a, a), mul(b, b));
  const times: Rule<T> = ([a, b], [c, d]) => [sub(mul(a, c), mul(b, d)), add(mul(a, d), mul(b, c))];
  const over: Rule<T> = (z, w) => {
    if (w[1] === zero) return [div(z[0], w[0]), div(z[1], w[0])];
    const size = square(w);
    return times(z, [div(w[0], size), neg(div(w[1], size))]);
  };
  /** `-i f(iz)`, which makes a circular function of a hyperbolic one, and the other way round. */
  const turned =
    (rule: Rule<T>): Rule<T> =>
    ([a, b]) => {
      const [re, im] = rule([neg(b), a]);
      return [im, neg(re)];
    };
  /** A negative real number lies above the branch cut, also with -0 for its imaginary part: `a - a` is +0. */
  const angle = ([a, b]: Parts<T>): T => atan2(add(b, sub(a, a)), a);

  const sqrt: Rule<T> = ([a, b]) => {
    const isLeft = apply("lt", a, zero);
    const modulus = apply("sqrt", square([a, b]));
    const large = apply("sqrt", mul(half, add(modulus, select(isLeft, neg(a), a))));
    const small = select(apply("eq", large, zero), zero, div(b, mul(two, large)));
    const sign = select(apply("lt", b, zero), neg(one), one);
    return [select(isLeft, mul(sign, small), large), select(isLeft, mul(sign, large), small)];
  };
  const exp: Rule<T> = ([a, b]) => {
    const size = apply("exp", a);
    return [mul(size, apply("cos", b)), mul(size, apply("sin", b))];
  };
  const ln: Rule<T> = (z) => [mul(half, apply("ln", square(z))), angle(z)];
  const log1p: Rule<T> = ([a, b]) => [
    mul(half, apply("log1p", add(mul(two, a), square([a, b])))),
    angle([add(one, a), b]),
  ];
  const sinh: Rule<T> = ([a, b]) => [
    mul(apply("sinh", a), apply("cos", b)),
    mul(apply("cosh", a), apply("sin", b)),
  ];
  const cosh: Rule<T> = ([a, b]) => [
    mul(apply("cosh", a), apply("cos", b)),
    mul(apply("sinh", a), apply("sin", b)),
  ];
  const tanh: Rule<T> = ([a, b]) => {
    const [x, y] = [apply("tanh", a), apply("tan", b)];
    return over([x, y], [one, mul(x, y)]);
  };
  const asin: Rule<T> = (z) => {
    const [below, above] = [sqrt(minus(unit, z)), sqrt(plus(unit, z))];
    return [atan2(z[0], times(below, above)[0]), asinh(times(conjugate(below), above)[1])];
  };
  const atanh: Rule<T> = (z) => times([half, zero], minus(log1p(z), log1p(negated(z))));
  const isEqual = ([a, b]: Parts<T>, [c, d]: Parts<T>): T =>
    mul(apply("eq", a, c), apply("eq", b, d));

  return {
    ...{ add: plus, sub: minus, neg: negated, mul: times, div: over },
    ...{ variable: byPart("variable"), limit: byPart("limit") },
    ...{ sqrt, exp, ln, log1p, sinh, cosh, tanh, asin, atanh },
    ...{ sin: turned(sinh), tan: turned(tanh), asinh: turned(asin), atan: turned(atanh) },
    complex: ([a, b], [c, d]) => [sub(a, d), add(b, c)],
    cos: ([a, b]) => cosh([neg(b), a]),
    abs: (z) => [apply("sqrt", square(z)), zero],
    eq: (z, w) => [isEqual(z, w), zero],
    ne: (z, w) => [sub(one, isEqual(z, w)), zero],
    select: ([holds], z, w) => [select(holds, z[0], w[0]), select(holds, z[1], w[1])],
    pow: (z, w) => {
      const [isZero, [re, im]] = [apply("eq", square(z), zero), exp(times(w, ln(z)))];
      return [select(isZero, apply("pow", zero, w[0]), re), select(isZero, zero, im)];
    },
    expm1: ([a, b]) => {
      const sine = apply("sin", mul(half, b));
      return [
        sub(mul(apply("expm1", a), apply("cos", b)), mul(two, mul(sine, sine))),
        exp([a, b])[1],
      ];
    },
    acos: (z) => {
      const [below, above] = [sqrt(minus(unit, z)), sqrt(plus(unit, z))];
      return [mul(two, atan2(below[0], above[0])), asinh(times(conjugate(above), below)[1])];
    },
    acosh: (z) => {
      const [below, above] = [sqrt(minus(z, unit)), sqrt(plus(z, unit))];
      return [asinh(times(conjugate(below), above)[0]), mul(two, atan2(below[1], above[0]))];
    },
  };
}
