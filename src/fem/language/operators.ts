import { range } from "../../base/arrays.js";
import { spend } from "../../base/budget.js";
import { InputError } from "../../base/errors.js";
import { unknownName } from "../../base/suggest.js";
import { addTensors, divide, multiply, power, transpose } from "../symbolic/algebra.js";
import { partial } from "../symbolic/calculus.js";
import { MAX_QUADRATURE_DEGREE } from "../symbolic/degree.js";
import { Equation, Form, Measure, tagKindOf } from "../symbolic/form.js";
import { FunctionSymbol, splitValue } from "../symbolic/functions.js";
import { onSide } from "../symbolic/restriction.js";
import { apply, leavesOf, mul, neg, ONE, sub } from "../symbolic/scalar.js";
import { describeShape } from "../symbolic/shape.js";
import { SpaceSymbol } from "../symbolic/space.js";
import { Condition, Tensor } from "../symbolic/tensor.js";
import { misplacedBoundary } from "../symbolic/terminals.js";
import { computed } from "./computed.js";
import type { BinaryOperator, Comparison } from "./syntax.js";
import {
  blocksOf,
  Callable,
  describeValue,
  type FormDomain,
  literalOf,
  MeshValue,
  toCondition,
  toForms,
  toInteger,
  toMesh,
  toTensor,
  toText,
  type Value,
  wrongKind,
} from "./values.js";

function compare(operator: Comparison, left: Value, right: Value): Condition {
  const [a, b] = [left, right].map((side) => toTensor(side).scalar("each side of a comparison"));
  if (operator === ">" || operator === ">=") {
    return new Condition(apply(operator === ">" ? "lt" : "le", b, a));
  }
  const op = ({ "<": "lt", "<=": "le", "==": "eq", "!=": "ne" } as const)[operator];
  return new Condition(apply(op, a, b));
}

function formOperation(operator: BinaryOperator, left: Value, right: Value): Value | undefined {
  const blocks = operator === "==" ? [...blocksOf(left), ...blocksOf(right)] : [];
  if (blocks.some((block) => block instanceof Form)) {
    const isWhole = blocks.every((block) => !(block instanceof Tensor) || literalOf(block) === 0);
    return isWhole ? new Equation(toForms(left), toForms(right)) : undefined;
  }
  const [a, b] = [left, right].map((side) => (literalOf(side) === 0 ? new Form([]) : side));
  if (a instanceof Form && b instanceof Form) {
    if (operator === "+") return new Form([...a.integrals, ...b.integrals]);
    if (operator === "-") return new Form([...a.integrals, ...b.map(neg).integrals]);
  }
  if (operator === "*" && left instanceof Tensor && right instanceof Form)
    [left, right] = [right, left];
  if (
    (operator !== "*" && operator !== "/") ||
    !(left instanceof Form && right instanceof Tensor)
  ) {
    return undefined;
  }
  const scale = operator === "*" ? right : divide(Tensor.of(1), right);
  return left.map((integrand) => mul(scale.scalar("a factor of a form"), integrand));
}

function tensorOperation(operator: BinaryOperator, left: Tensor, right: Tensor): Tensor {
  switch (operator) {
    case "+":
    case "-":
      return addTensors(operator === "+" ? "add" : "sub", left, right);
    case "*":
      return multiply(left, right);
    case "/":
      return divide(left, right);
    case "**":
      return power(left, right);
    case "and":
    case "or": {
      const [a, b] = [left, right].map((side) => toCondition(side).components[0]);
      return new Condition(apply(operator === "and" ? "mul" : "max", a, b));
    }
    default:
      return compare(operator, left, right);
  }
}

export function binary(operator: BinaryOperator, left: Value, right: Value): Value {
  if (left instanceof Tensor && right instanceof Tensor)
    return tensorOperation(operator, left, right);
  if (operator === "*" && left instanceof SpaceSymbol && right instanceof SpaceSymbol)
    return left.times(right);
  if (right instanceof Measure) {
    if (operator === "*" && left instanceof Tensor) return Form.integrate(left, right);
    if (operator === "+" && left instanceof Measure)
      return new Measure([...left.parts, ...right.parts]);
  }
  const result = formOperation(operator, left, right);
  if (result !== undefined) return result;
  const sides = [left, right];
  let hint = "";
  if (sides.some((side) => side instanceof Form) && sides.some((side) => side instanceof Tensor)) {
    hint = "; does a term lack its *dx or *ds?";
  }
  if (sides.some(Array.isArray)) hint = "; as_vector([...]) makes a vector of a list";
  const operands = sides.map(describeValue).join(" and ");
  throw new InputError(`cannot apply "${operator}" to ${operands}${hint}`);
}

export function unary(operator: "+" | "-" | "not", operand: Value): Value {
  if (operator === "not") return new Condition(sub(ONE, toCondition(operand).components[0]));
  return operator === "+" ? operand : binary("*", Tensor.of(-1), operand);
}

/** `undefined` stands for the slice `:`. Negative indices count from the end. */
export function index(object: Value, indices: readonly (Value | undefined)[]): Value {
  const within = (value: Value, size: number): number =>
    (toInteger(value, "this index", -size, size - 1) + size) % size;
  if (Array.isArray(object) && indices.length === 1 && indices[0] !== undefined) {
    return object[within(indices[0], object.length)];
  }
  const tensor = toTensor(object);
  if (indices.length > tensor.rank || indices.length === 0) {
    const count = `${indices.length} ${indices.length === 1 ? "index" : "indices"}`;
    throw new InputError(`shape mismatch: ${describeShape(tensor.shape)} cannot take ${count}`);
  }
  return tensor.pick(
    indices.map((i, axis) => (i === undefined ? i : within(i, tensor.shape[axis]))),
  );
}

export function unpack(value: Value): Value[] {
  if (Array.isArray(value)) return value;
  if (!(value instanceof Tensor) || value.rank === 0) throw wrongKind("a list or a vector", value);
  return range(value.shape[0]).map((i) => value.pick([i]));
}

/** The parts of a Function or an argument: those of a mixed space, or else its rows. */
export function split(value: Value): Value[] {
  if (value instanceof FunctionSymbol && value.rank === 1 && value.space.subspaceCount > 0)
    return range(value.space.subspaceCount).map((i) => value.sub(i));
  if (!(value instanceof Tensor)) return unpack(value);
  const [first] = value.components;
  const space =
    first.op === "leaf" && first.leaf.kind === "argument" ? first.leaf.space : undefined;
  return space?.isMixed && space.size === value.components.length
    ? splitValue(space, value)
    : unpack(value);
}

/** `f("+")` and `f("-")`. */
export function restrict(f: Tensor, side: string): Tensor {
  if (side !== "+" && side !== "-")
    throw new InputError(`the sides of a facet are "+" and "-", not ${JSON.stringify(side)}`);
  const restricted = f.map(onSide(side === "+" ? 0 : 1));
  return f instanceof Condition ? new Condition(restricted.components[0]) : restricted;
}

export function conditional(condition: Value, then: Value, otherwise: Value): Tensor {
  const [holds] = toCondition(condition).components;
  const branches = toTensor([then, otherwise]);
  const [a, b] = [branches.pick([0]), branches.pick([1])];
  return a.map((entry, i) => apply("select", holds, entry, b.components[i]));
}

/** Calling a measure narrows it to tags, or sets its quadrature degree. */
export function measureCall(measure: Measure): Callable {
  return new Callable(
    "a measure",
    ["tag?", "degree?", "domain?"],
    ([tag, degree, mesh], { domain }) => {
      if (mesh !== undefined) toMesh(mesh);
      const tags =
        tag === undefined || tag instanceof MeshValue
          ? undefined
          : Array.isArray(tag)
            ? tag
            : [tag];
      spend((tags?.length ?? 0) * measure.parts.length);
      const isBoundary = (item: Value): boolean =>
        item instanceof Condition && leavesOf(item.components)[0]?.kind === "boundary";
      if (tags?.some(isBoundary)) throw misplacedBoundary();
      const names = tags?.map((item) => String(literalOf(item) ?? toText(item)));
      if (names?.length === 0) throw new InputError("the list of tags is empty");
      return new Measure(
        measure.parts.map((part) => {
          for (const name of names ?? []) domain.checkTag(tagKindOf(part.region), name);
          return {
            region: names
              ? { kind: part.region.kind, tags: [...new Set(names)].sort() }
              : part.region,
            degree:
              degree === undefined
                ? part.degree
                : toInteger(degree, "the degree", 0, MAX_QUADRATURE_DEGREE),
          };
        }),
      );
    },
  );
}

function attributesOf(object: Value): Record<string, () => Value> {
  if (object instanceof SpaceSymbol) {
    const subspace = ([i]: Value[]): Value => object.sub(toInteger(i, "the index", 0, 255));
    const dofCount: Callable["run"] = (_, context) =>
      computed([], [(object.domain as FormDomain).dofCountOf(object)], [], context);
    return {
      sub: () => new Callable("sub", ["i"], subspace),
      collapse: () => new Callable("collapse", [], () => object.collapse()),
      dim: () => new Callable("dim", [], dofCount),
    };
  }
  if (!(object instanceof Tensor)) return {};
  const slope = new Callable("dx", ["i", "j?"], (axes, { domain }) =>
    axes.reduce<Tensor>((result, axis) => {
      if (axis === undefined) return result;
      return result.map(partial(toInteger(axis, "the axis", 0, domain.description.dimension - 1)));
    }, object),
  );
  const common = { T: () => transpose(object), dx: () => slope };
  return object instanceof FunctionSymbol
    ? {
        ...common,
        function_space: () => object.space,
        sub: () =>
          new Callable("sub", ["i"], ([i]) => object.sub(toInteger(i, "the index", 0, 255))),
        split: () => new Callable("split", [], () => split(object)),
      }
    : common;
}

export function attribute(object: Value, name: string): Value {
  const attributes = attributesOf(object);
  if (Object.hasOwn(attributes, name)) return attributes[name]();
  const reason = unknownName("attribute", name, Object.keys(attributes));
  throw new InputError(`${describeValue(object)} has an ${reason}`);
}
