import * as z from "zod";
import { type Complex, isComplexNumber, type RealOrComplex, toComplex } from "../base/complex.js";
import { InputError } from "../base/errors.js";
import { awaitHint, keys, oneOf, validate } from "../base/validate.js";
import type { VectorReduction, VectorUpdate } from "../commands/vector-algebra.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import { fieldsOf } from "../program/blocks.js";
import {
  combineComplex,
  dotComplex,
  fillComplex,
  isComplexVector,
  sumComplex,
} from "../program/complex-vectors.js";
import type { MeshSession } from "../program/session.js";
import {
  distributeConstraints,
  reduceVectors,
  updateVector,
  type VectorSymbol,
} from "../program/vector-algebra.js";
import { readValues, writeValues } from "./dof-values.js";
import { Handle } from "./handle.js";
import { publicMethods } from "./public-call.js";

/** A vector, a Function or a part of one, or a list of them for the blocks of a vector. */
export type VectorOperand = VectorAlgebra | readonly VectorAlgebra[];

/** The Euclidean norm, the sum of the magnitudes, or the largest magnitude. */
export type NormType = "l2" | "l1" | "linf";

const normSchema = oneOf("norm", ["l2", "l1", "linf"]);
/** Unlike `z.number()`, it lets NaN and infinity pass. */
const entrySchema = z.custom<number>((value) => typeof value === "number", {
  error: "must be a number",
});

const hasDofs = (value: unknown): value is VectorAlgebra =>
  value instanceof Handle && "symbols" in value;

/** @internal */
export function isVectorOperand(given: unknown): given is VectorOperand {
  const parts = [given].flat();
  return parts.length > 0 && parts.every(hasDofs);
}

/** @internal Throws unless the vector is on the spaces `wanted`. `what` names it in errors. */
export function symbolsOf(
  given: VectorOperand,
  what: string,
  wanted?: readonly SpaceSymbol[],
): VectorSymbol {
  if (!isVectorOperand(given))
    throw new InputError(
      `${what} must be a vector or a Function, or a list of them${awaitHint(given)}`,
    );
  const symbols = [given].flat().flatMap((part) => part.symbols);
  const spaces = symbols.map(({ space }) => space);
  if ([...spaces, ...(wanted ?? [])].some(({ domain }) => domain !== spaces[0].domain))
    throw new InputError(`${what} is on another mesh`);
  const components = symbols.flatMap((symbol) => symbol.parts);
  if (new Set(components).size < components.length)
    throw new InputError(`${what} lists a block twice`);
  if (wanted && JSON.stringify(fieldsOf(spaces)) !== JSON.stringify(fieldsOf(wanted))) {
    const [found, needed] = [spaces, wanted].map((all) =>
      all.map((space) => space.describe()).join(" and "),
    );
    throw new InputError(`${what} is ${found}, and ${needed} is needed`);
  }
  return symbols;
}

/** By the names that errors give them. */
type Operands = Record<string, VectorOperand>;

function beside(vector: VectorAlgebra, operands: Operands): VectorSymbol[] {
  const spaces = vector.symbols.map(({ space }) => space);
  return Object.entries(operands).map(([what, given]) => symbolsOf(given, what, spaces));
}

function update(
  target: VectorAlgebra,
  operation: VectorUpdate["operation"],
  operands: Operands,
  factors?: readonly number[],
): Promise<void> {
  return updateVector(target.session, operation, target.symbols, beside(target, operands), factors);
}

function reduce(
  vector: VectorAlgebra,
  operation: VectorReduction["operation"],
  others: Operands = {},
): Promise<number> {
  return reduceVectors(vector.session, operation, [vector.symbols, ...beside(vector, others)]);
}

/** `target = a * x + b * y`. */
function combine(
  target: VectorAlgebra,
  a: Complex,
  x: VectorOperand,
  b: number,
  y: VectorOperand = target,
): Promise<void> {
  const [first, second] = beside(target, { x, y });
  return combineComplex(target.session, target.symbols, [a, first], [b, second]);
}

/** Does the work for a real vector or for a complex one, in its turn. A name stands for what complex vectors lack. */
function byScalars<T>(
  vector: VectorAlgebra,
  real: () => Promise<T>,
  complex: (() => Promise<T>) | string,
): Promise<T> {
  return vector.session.inTurn(() => {
    if (!isComplexVector(vector.symbols)) return real();
    if (typeof complex === "string")
      throw new InputError(
        `${complex} is for real vectors; interpolate an expression with abs, real or a product`,
      );
    return complex();
  });
}

const complexSchema = keys({ re: z.number(), im: z.number() });

const factorOf = (given: RealOrComplex): Complex =>
  isComplexNumber(given)
    ? validate(complexSchema, given, "the factor")
    : toComplex(validate(z.number(), given, "the factor"));

function realOf({ re, im }: Complex): number {
  if (im !== 0) throw new InputError("the vector is real, and this number is complex");
  return re;
}

/** What a vector and a Function can both do. The partitions do the work, and operands may be this vector itself. */
export abstract class VectorAlgebra {
  /** @internal */
  abstract readonly session: MeshSession;

  /** @internal Its blocks. Throws once it has been freed. */
  abstract readonly symbols: VectorSymbol;

  /** A copy of all entries in their global order, or of the real or the imaginary parts. */
  values(part?: "re" | "im"): Promise<Float64Array> {
    return readValues(this.session, () => this.symbols, part ?? "whole");
  }

  setValues(values: ArrayLike<number>, part?: "re" | "im"): Promise<void> {
    return writeValues(this.session, () => this.symbols, values, part ?? "whole");
  }

  /** The sum of the entries' products. It conjugates `x`. */
  dot<T extends RealOrComplex = number>(x: VectorOperand): Promise<T> {
    return byScalars(
      this,
      () => reduce(this, "dot", { x }),
      () => dotComplex(this.session, this.symbols, beside(this, { x })[0]),
    ) as Promise<T>;
  }

  /** A norm of the entries. It is NaN if any entry is. */
  async norm(type: NormType = "l2"): Promise<number> {
    const norm = validate(normSchema, type, "the norm");
    return byScalars(
      this,
      () => reduce(this, norm),
      norm === "l2" ? () => reduce(this, norm) : `the norm ${norm}`,
    );
  }

  sum<T extends RealOrComplex = number>(): Promise<T> {
    return byScalars(
      this,
      () => reduce(this, "sum"),
      () => sumComplex(this.session, this.symbols),
    ) as Promise<T>;
  }

  /** The least entry. It is NaN if any entry is. */
  min(): Promise<number> {
    return byScalars(this, () => reduce(this, "min"), "min");
  }

  /** The greatest entry. It is NaN if any entry is. */
  max(): Promise<number> {
    return byScalars(this, () => reduce(this, "max"), "max");
  }

  /** Sets every entry to `value`. */
  async fill(value: RealOrComplex): Promise<void> {
    const entry = isComplexNumber(value)
      ? value
      : toComplex(validate(entrySchema, value, "the value"));
    return byScalars(
      this,
      () => update(this, "fill", {}, [realOf(entry)]),
      () => fillComplex(this.session, this.symbols, entry),
    );
  }

  /** Takes the entries of a vector or a Function on the same spaces. */
  copyFrom(source: VectorOperand): Promise<void> {
    return this.session.inTurn(() => update(this, "copy", { "the source": source }));
  }

  /** `this = factor * this`. */
  async scale(factor: RealOrComplex): Promise<void> {
    const a = factorOf(factor);
    return byScalars(
      this,
      () => update(this, "scale", { y: this }, [realOf(a)]),
      () => combine(this, a, this, 0),
    );
  }

  /** `this = factor * x + this`. */
  async axpy(factor: RealOrComplex, x: VectorOperand): Promise<void> {
    const a = factorOf(factor);
    return byScalars(
      this,
      () => update(this, "combine", { x, y: this }, [realOf(a), 1]),
      () => combine(this, a, x, 1),
    );
  }

  /** `this = factor * this + x`. */
  async aypx(factor: RealOrComplex, x: VectorOperand): Promise<void> {
    const a = factorOf(factor);
    return byScalars(
      this,
      () => update(this, "combine", { x, y: this }, [1, realOf(a)]),
      () => combine(this, a, this, 1, x),
    );
  }

  /** `this[i] = x[i] * y[i]`. */
  pointwiseMultiply(x: VectorOperand, y: VectorOperand): Promise<void> {
    return byScalars(this, () => update(this, "multiply", { x, y }), "pointwiseMultiply");
  }

  /** `this[i] = x[i] / y[i]`. A zero in `y` gives infinity or NaN. */
  pointwiseDivide(x: VectorOperand, y: VectorOperand): Promise<void> {
    return byScalars(this, () => update(this, "divide", { x, y }), "pointwiseDivide");
  }

  /** Sets the dofs of hanging nodes and of periodic sides from the others, as a solve does last. */
  distributeConstraints(): Promise<void> {
    const { session } = this;
    return session.inTurn(() => distributeConstraints(session, this.symbols));
  }

  static {
    publicMethods(this);
  }
}

/** @internal A Function can stand in a form and a vector cannot, so they get these methods as a mixin. */
export function withVectorAlgebra<T extends Handle>(
  base: abstract new () => T,
): abstract new () => T & VectorAlgebra {
  abstract class Mixed extends (base as abstract new () => object) {}
  const members = Object.entries(Object.getOwnPropertyDescriptors(VectorAlgebra.prototype));
  for (const [key, member] of members)
    if (key !== "constructor") Object.defineProperty(Mixed.prototype, key, member);
  return Mixed as abstract new () => T & VectorAlgebra;
}
