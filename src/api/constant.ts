import { productOf } from "../base/arrays.js";
import {
  type ComplexNumbers,
  entriesIn,
  fromParts,
  isComplexNumber,
  isList,
  type Numbers,
} from "../base/complex.js";
import { InputError } from "../base/errors.js";
import { toTensor } from "../fem/language/values.js";
import { stackParts } from "../fem/symbolic/complex.js";
import { ConstantSymbol } from "../fem/symbolic/functions.js";
import { assumeReal } from "../fem/symbolic/scalar.js";
import { describeShape, sameShape, type Shape } from "../fem/symbolic/shape.js";
import type { Parameter } from "../fem/symbolic/terminals.js";
import type { Driver } from "../program/driver.js";
import { Versioned } from "../program/moments.js";
import type { MeshSession } from "../program/session.js";
import { publicMethods } from "./public-call.js";
import { Symbolic, valueOf } from "./ufl.js";

export type { Numbers };

function nested<T>(shape: Shape, entries: readonly T[]): Numbers<T> {
  if (shape.length === 0) return entries[0];
  const size = entries.length / shape[0];
  return Array.from({ length: shape[0] }, (_, i) =>
    nested(shape.slice(1), entries.slice(i * size, (i + 1) * size)),
  );
}

/**
 * Flat components, nested as their shape says. Imaginary parts may follow the real ones. The types of
 * results leave those out, unless a program asks for them, so that a real program never has to test.
 */
export function nest(shape: Shape, parts: readonly number[]): Numbers {
  const count = productOf(shape);
  return nested(
    shape,
    parts.slice(0, count).map((re, i) => fromParts(re, parts[count + i] ?? 0)),
  ) as Numbers;
}

/** Writing to an entry of a copy would change nothing, and should not pass in silence. */
const frozen = (value: ComplexNumbers): ComplexNumbers =>
  Object.freeze(isList(value) ? value.map(frozen) : value);

/** A Constant in the forms of one runtime, where it has the value that the running call was made with. */
class SymbolInRuntime extends ConstantSymbol {
  constructor(shape: Shape, numbers: Versioned<readonly number[]>, driver: Driver) {
    super(shape, numbers.latest);
    Object.defineProperty(this, "values", { get: () => numbers.seenBy(driver) });
  }
}

const owners = new WeakMap<object, Constant<Numbers>>();

/** A value that can change without a form being compiled again. */
export class Constant<T extends ComplexNumbers = number> extends Symbolic {
  private readonly shape: Shape;
  private readonly isComplex: boolean;
  private readonly numbers: Versioned<readonly number[]>;
  private readonly symbols = new WeakMap<Driver, ConstantSymbol>();

  /** @internal */
  constructor(
    /** @internal */
    readonly session: MeshSession,
    value: T,
    readonly name = `c${session.driver.nextId()}`,
  ) {
    super();
    this.isComplex = session.isComplex || entriesIn(value).some(isComplexNumber);
    const { shape, numbers } = this.flatten(value);
    [this.shape, this.numbers] = [shape, new Versioned<readonly number[]>(numbers)];
  }

  /** @internal */
  static ownerOf({ constant }: Parameter): Constant<Numbers> | undefined {
    return constant && owners.get(constant);
  }

  /** A call sees the value that it had when the call was made. */
  get value(): T {
    return frozen(nest(this.shape, this.numbers.latest)) as T;
  }

  set value(value: T) {
    const { shape, numbers } = this.flatten(value);
    if (!sameShape(shape, this.shape)) {
      throw new InputError(
        `shape mismatch: the Constant is ${describeShape(this.shape)}, not ${describeShape(shape)}`,
      );
    }
    this.numbers.assign(numbers);
  }

  /** @internal */
  toValue({ driver }: MeshSession = this.session): ConstantSymbol {
    this.requireAlive();
    const symbol =
      this.symbols.get(driver) ?? new SymbolInRuntime(this.shape, this.numbers, driver);
    this.symbols.set(driver, symbol);
    owners.set(symbol, this as Constant<ComplexNumbers> as Constant<Numbers>);
    return symbol;
  }

  /** @internal */
  protected get noun(): string {
    return `the Constant "${this.name}"`;
  }

  /** @internal */
  protected release(): void {}

  private flatten(value: ComplexNumbers): { shape: Shape; numbers: number[] } {
    const tensor = toTensor(valueOf(value, this.session));
    const [{ shape }, { components }] = [
      tensor,
      this.isComplex ? stackParts(tensor) : tensor.map(assumeReal),
    ];
    const numbers = components.map((entry) => (entry.op === "number" ? entry.value : NaN));
    if (!numbers.every(Number.isFinite))
      throw new InputError("a Constant holds finite numbers only");
    return { shape, numbers };
  }

  static {
    publicMethods(this);
  }
}
