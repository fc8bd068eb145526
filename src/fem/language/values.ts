import { spend } from "../../base/budget.js";
import { InputError, type Place } from "../../base/errors.js";
import type { TagKind } from "../../mesh/description.js";
import type { Table } from "../symbolic/data.js";
import { Equation, Form, type Forms, Measure } from "../symbolic/form.js";
import { ConstantSymbol, FunctionSymbol } from "../symbolic/functions.js";
import { number, realPart } from "../symbolic/scalar.js";
import { describeShape, type Shape } from "../symbolic/shape.js";
import { type Domain, SpaceSymbol } from "../symbolic/space.js";
import { Condition, MAX_COMPONENTS, MAX_RANK, Tensor } from "../symbolic/tensor.js";
import type { CellLabels, Parameter } from "../symbolic/terminals.js";

/** Each by its title, or by its number from 0. */
export type TableColumns = Partial<Record<"x" | "y", string | number>>;

/** The mesh, as the form language sees it. */
export interface FormDomain extends Domain {
  tagNames(kind: TagKind): string[];
  /** Throws unless the tag exists. */
  checkTag(kind: TagKind, name: string): void;
  /** Has the sides of a periodic space matched before the mesh can move. `place` is blamed if they do not fit. */
  expectSpace?(space: SpaceSymbol, place?: () => Place): void;
  createFunction(space: SpaceSymbol): FunctionSymbol;
  /** Here and in `valueAt`, a complex value has its imaginary parts after the real ones. */
  integralOf(form: Form): Parameter[];
  /** One parameter for each entry of the value at a point, which is the same all over the mesh. */
  valueAt(value: Tensor, point: Tensor): Parameter[];
  extremeOf(value: Tensor, which: "min" | "max"): Parameter;
  dofCountOf(space: SpaceSymbol): Parameter;
  labelsOf(tags: CellLabels["tags"], mustCover: boolean): CellLabels;
  readTable(file: string, columns: TableColumns): Table;
  warn(message: string): void;
}

/** What an evaluation works with. */
export interface Context {
  readonly domain: FormDomain;
  /** Of the call that is being made. */
  readonly place?: () => Place;
  /**
   * Is present while definitions are read. It takes what must be computed once, before the first
   * step, so that `area = assemble(1*dx)` is a number from then on, as it is in Python.
   */
  readonly atStart?: (task: () => Promise<void>) => void;
}

/**
 * A built-in or user-defined function. A parameter's name ends in `?` if it may be left out. One that
 * begins with `*` gets a list of the other arguments, and with `**` a dictionary of the other keywords.
 */
export class Callable {
  constructor(
    readonly name: string,
    readonly parameters: readonly string[],
    /** Arguments that were left out are `undefined`. */
    readonly run: (args: Value[], context: Context) => Value,
  ) {}
}

export class MeshValue {
  constructor(readonly domain: FormDomain) {}
}

/** A module, or an object that only has attributes. */
export class Namespace {
  constructor(
    readonly name: string,
    readonly members: Readonly<Record<string, Value>>,
  ) {}
}

/** An element as Basix describes it, before it is on a mesh. */
export class ElementValue {
  constructor(
    readonly traits:
      | { readonly parts: readonly ElementValue[] }
      | {
          readonly family: string;
          readonly degree: number;
          readonly shape: Shape;
          readonly isSymmetric?: boolean;
          readonly cell?: string;
        },
  ) {}
}

/** A tensor that computes as NumPy's arrays do, entry by entry. */
export class NumpyArray extends Tensor {
  /** In NumPy, a part of an array shares its entries with the whole. */
  constructor(
    { shape, components }: Tensor,
    readonly isPart = false,
  ) {
    super(shape, [...components]);
  }
}

/** A scalar is no array. */
export const asArray = (tensor: Tensor, isPart = false): Tensor =>
  tensor.rank > 0 ? new NumpyArray(tensor, isPart) : tensor;

export class Dictionary {
  /** Each key with its value, by what tells the key from others. */
  readonly pairs = new Map<unknown, [Value, Value]>();
}

export type Value =
  | Tensor
  | Form
  | Measure
  | Equation
  | SpaceSymbol
  | ElementValue
  | MeshValue
  | Namespace
  | Callable
  | Dictionary
  | string
  | null
  | Value[];

export function describeValue(value: Value): string {
  if (value instanceof Condition) return "a condition";
  if (value instanceof ConstantSymbol) return "a Constant";
  if (value instanceof Tensor) {
    const first = realPart(value.components[0]);
    if (value.rank === 0 && value.components[0] !== first && first.op === "number")
      return "a complex number";
    const terminal = first.op === "leaf" ? first.leaf : undefined;
    const isArgument = terminal?.kind === "argument" && !terminal.orders.some(Boolean);
    return isArgument ? `a ${terminal.role} function` : describeShape(value.shape);
  }
  if (value instanceof Form) return "a form";
  if (value instanceof Measure) return "a measure";
  if (value instanceof Equation) return "an equation";
  if (value instanceof SpaceSymbol) return "a function space";
  if (value instanceof ElementValue) return "an element";
  if (value instanceof MeshValue) return "the mesh";
  if (value instanceof Namespace) return value.name;
  if (value instanceof Dictionary) return "a dictionary";
  if (value instanceof Callable) return `the function "${value.name}"`;
  if (Array.isArray(value)) return `a list of ${value.length}`;
  return value === null ? "None" : `the text ${JSON.stringify(value)}`;
}

export function wrongKind(wanted: string, value: Value): InputError {
  return new InputError(`expected ${wanted}, but this is ${describeValue(value)}`);
}

function caster<T>(
  isKind: (value: Value) => value is T & Value,
  wanted: string,
): (value: Value) => T {
  return (value) => {
    if (isKind(value)) return value;
    throw wrongKind(wanted, value);
  };
}

export const toForm = caster((v) => v instanceof Form, "a form, such as u*dx");
export const toEquation = caster((v) => v instanceof Equation, "an equation, such as a == L");
export const toSpace = caster((v) => v instanceof SpaceSymbol, "a function space");
export const toSpaceOrFunction = caster(
  (v) => v instanceof SpaceSymbol || v instanceof FunctionSymbol,
  "a function space",
);
export const toMesh = caster((v) => v instanceof MeshValue, "the mesh");
export const toFunction = caster((v) => v instanceof FunctionSymbol, "a Function(V)");
export const toConstant = caster((v) => v instanceof ConstantSymbol, "a Constant");
export const toCondition = caster((v) => v instanceof Condition, "a condition, such as x[0] < 1");
export const toDictionary = caster((v) => v instanceof Dictionary, "a dictionary in { }");
export const toCallable = caster((v) => v instanceof Callable, "a function");
export const toText = caster((v) => typeof v === "string", "a text in quotes");

const MAX_BLOCKS = 64;

/** The entries of a list or table. Lists that share their parts can be vast, so size comes first. */
export function blocksOf(value: Value, depth = 0): Value[] {
  if (!Array.isArray(value)) return [value];
  if (depth === 2) throw new InputError("blocks are a list or a table, and this is nested deeper");
  if (value.length > MAX_BLOCKS)
    throw new InputError(`a system has at most ${MAX_BLOCKS} rows and columns of blocks`);
  spend(value.length);
  return value.flatMap((item) => blocksOf(item, depth + 1));
}

/** A form, or a list or table of them. `None` and 0 stand for empty blocks. */
export function toForms(value: Value): Forms {
  const convert = (part: Value): Forms => {
    if (part === null || literalOf(part) === 0) return null;
    return Array.isArray(part) ? part.map(convert) : toForm(part);
  };
  blocksOf(value);
  return convert(value);
}

/** A Function, or a list of them. */
export function toFunctions(value: Value): FunctionSymbol[] {
  return (Array.isArray(value) ? value : [value]).map(toFunction);
}

/** Lists count as vectors and matrices. */
export function toTensor(value: Value): Tensor {
  let entries = 0;
  const convert = (part: Value, depth: number): Tensor => {
    if (part instanceof NumpyArray) return part.map((entry) => entry);
    if (part instanceof Tensor) return part;
    if (part instanceof Form) {
      throw new InputError("expected a value, but this is a form; assemble(...) gives its value");
    }
    if (!Array.isArray(part)) throw wrongKind("a scalar, vector or tensor", part);
    if (depth === MAX_RANK || (entries += part.length) > 2 * MAX_COMPONENTS) {
      throw new InputError(
        `a tensor has at most ${MAX_RANK} axes and ${MAX_COMPONENTS} components`,
      );
    }
    return Tensor.stack(part.map((item) => convert(item, depth + 1)));
  };
  return convert(value, 0);
}

/** The number that a value is, if that is known without running anything. */
export function literalOf(value: Value): number | undefined {
  const [only] = value instanceof Tensor && value.rank === 0 ? value.components : [];
  return only?.op === "number" ? only.value : undefined;
}

export const truth = (holds: boolean): Condition => new Condition(number(Number(holds)));

/** An argument that is left out, or `None`, is `undefined`. */
export function optional<T>(value: Value | undefined, read: (value: Value) => T): T | undefined {
  return value === undefined || value === null ? undefined : read(value);
}

export function toNumber(value: Value, what: string): number {
  const literal = literalOf(value);
  if (literal !== undefined) return literal;
  throw new InputError(`${what} must be a plain number, not ${describeValue(value)}`);
}

export function toInteger(value: Value, what: string, least: number, most: number): number {
  const literal = literalOf(value);
  if (literal !== undefined && Number.isInteger(literal) && literal >= least && literal <= most) {
    return literal;
  }
  const found = literal ?? describeValue(value);
  throw new InputError(`${what} must be a whole number from ${least} to ${most}, not ${found}`);
}
