import * as z from "zod";
import { InputError } from "../base/errors.js";
import { awaitHint, oneOf, validate } from "../base/validate.js";
import type { VectorReduction, VectorUpdate } from "../commands/vector-algebra.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import { fieldsOf } from "../program/blocks.js";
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
  const components = symbols.flatMap((symbol) => symbol.components);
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
  const { session } = target;
  return session.inTurn(() =>
    updateVector(session, operation, target.symbols, beside(target, operands), factors),
  );
}

function reduce(
  vector: VectorAlgebra,
  operation: VectorReduction["operation"],
  others: Operands = {},
): Promise<number> {
  const { session } = vector;
  return session.inTurn(() =>
    reduceVectors(session, operation, [vector.symbols, ...beside(vector, others)]),
  );
}

const factorOf = (given: number): number => validate(z.number(), given, "the factor");

/** What a vector and a Function can both do. The partitions do the work, and operands may be this vector itself. */
export abstract class VectorAlgebra {
  /** @internal */
  abstract readonly session: MeshSession;

  /** @internal Its blocks. Throws once it has been freed. */
  abstract readonly symbols: VectorSymbol;

  /** A copy of all entries, in their global order. */
  values(): Promise<Float64Array> {
    return readValues(this.session, () => this.symbols);
  }

  setValues(values: ArrayLike<number>): Promise<void> {
    return writeValues(this.session, () => this.symbols, values);
  }

  /** The sum of the entries' products. */
  dot(x: VectorOperand): Promise<number> {
    return reduce(this, "dot", { x });
  }

  /** A norm of the entries. It is NaN if any entry is. */
  async norm(type: NormType = "l2"): Promise<number> {
    return reduce(this, validate(normSchema, type, "the norm"));
  }

  sum(): Promise<number> {
    return reduce(this, "sum");
  }

  /** The least entry. It is NaN if any entry is. */
  min(): Promise<number> {
    return reduce(this, "min");
  }

  /** The greatest entry. It is NaN if any entry is. */
  max(): Promise<number> {
    return reduce(this, "max");
  }

  /** Sets every entry to `value`. */
  async fill(value: number): Promise<void> {
    return update(this, "fill", {}, [validate(entrySchema, value, "the value")]);
  }

  /** Takes the entries of a vector or a Function on the same spaces. */
  copyFrom(source: VectorOperand): Promise<void> {
    return update(this, "copy", { "the source": source });
  }

  /** `this = factor * this`. */
  async scale(factor: number): Promise<void> {
    return update(this, "scale", { y: this }, [factorOf(factor)]);
  }

  /** `this = factor * x + this`. */
  async axpy(factor: number, x: VectorOperand): Promise<void> {
    return update(this, "combine", { x, y: this }, [factorOf(factor), 1]);
  }

  /** `this = factor * this + x`. */
  async aypx(factor: number, x: VectorOperand): Promise<void> {
    return update(this, "combine", { x, y: this }, [1, factorOf(factor)]);
  }

  /** `this[i] = x[i] * y[i]`. */
  pointwiseMultiply(x: VectorOperand, y: VectorOperand): Promise<void> {
    return update(this, "multiply", { x, y });
  }

  /** `this[i] = x[i] / y[i]`. A zero in `y` gives infinity or NaN. */
  pointwiseDivide(x: VectorOperand, y: VectorOperand): Promise<void> {
    return update(this, "divide", { x, y });
  }

  /** Sets the dofs of a forest's hanging nodes from the others, as a solve does last. */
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
