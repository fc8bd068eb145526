import { range } from "../../../base/arrays.js";
import { InputError } from "../../../base/errors.js";
import { diff } from "../../symbolic/calculus.js";
import type { Role } from "../../symbolic/factorize.js";
import { Form } from "../../symbolic/form.js";
import {
  action,
  adjoint,
  blockOf,
  functional,
  lhs,
  nextRole,
  replacing,
  type Rewrite,
  rewritten,
  rhs,
  spaceOfUnknown,
  varying,
} from "../../symbolic/form-operators.js";
import { argumentOf, FunctionSymbol, splitValue } from "../../symbolic/functions.js";
import { leavesOf, ONE, realPart } from "../../symbolic/scalar.js";
import { SpaceSymbol } from "../../symbolic/space.js";
import { fitted, Tensor } from "../../symbolic/tensor.js";
import { split, unpack } from "../containers.js";
import { binary } from "../operators.js";
import {
  blocksOf,
  optional,
  toDictionary,
  toForm,
  toInteger,
  toTensor,
  type Value,
} from "../values.js";
import { functionsOf } from "./define.js";

/** Rewrites a form, an expression, or each block of a list or table. */
function rewrite(value: Value, change: Rewrite, onForm = rewritten): Value {
  blocksOf(value);
  const each = (part: Value): Value => {
    if (Array.isArray(part)) return part.map(each);
    return part && (part instanceof Form ? onForm(part, change) : toTensor(part).map(change));
  };
  return each(value);
}

const isConstant = ({ components }: Tensor): boolean =>
  components.map(realPart).every((entry) => entry.op === "leaf" && entry.leaf.kind === "parameter");

/** A Constant is in no space, so no argument is added. One with several entries gives a list, with a derivative by each. */
function byConstant(form: Value, constant: Tensor): Value {
  if (constant.rank > 0) return unpack(constant).map((row) => byConstant(form, toTensor(row)));
  return rewrite(form, varying([[constant, Tensor.of(ONE)]]));
}

/** The argument that the form still lacks. For several unknowns, it is that of their mixed space. */
function directionsFor(form: Value, unknowns: readonly Tensor[]): Tensor[] {
  const spaces = unknowns.map((unknown) => {
    const space = spaceOfUnknown(unknown);
    if (space) return space;
    throw new InputError(
      "derivative is by a Function, a component of one, a list of those, or a Constant; for anything else, give the direction too, or use diff",
    );
  });
  const role = nextRole(
    blocksOf(form).flatMap((block) =>
      block instanceof Form ? block.leaves : leavesOf(optional(block, toTensor)?.components ?? []),
    ),
  );
  if (spaces.length === 1) return [argumentOf(spaces[0], role)];
  const mixed = SpaceSymbol.mix(spaces);
  return splitValue(mixed, argumentOf(mixed, role));
}

function derivative(form: Value, by: Value, direction?: Value): Value {
  const unknowns = (Array.isArray(by) ? by : [by]).map(toTensor);
  if (!direction && unknowns.length > 0 && unknowns.every(isConstant))
    return Array.isArray(by)
      ? unknowns.map((each) => byConstant(form, each))
      : byConstant(form, unknowns[0]);
  let along: Tensor[];
  if (!direction) along = directionsFor(form, unknowns);
  else if (!Array.isArray(by)) along = [toTensor(direction)];
  else along = (direction instanceof Tensor ? split(direction) : unpack(direction)).map(toTensor);
  if (along.length !== unknowns.length)
    throw new InputError(
      `derivative has ${along.length} directions for ${unknowns.length} unknowns`,
    );
  return rewrite(form, varying(unknowns.map((unknown, i) => [unknown, along[i]])));
}

/** A list for a linear form and a table for a bilinear one, or one row or block of that. An empty block is `None`. */
function extractBlocks(form: Form, row?: Value, column?: Value): Value {
  const along = (
    role: Role,
    chosen: Value | undefined,
    inner: (part: Form) => Value,
    of: Form,
  ): Value => {
    const count = Math.max(1, form.spaceOf(role)?.factors.length ?? 0);
    const pick = (i: number): Value => inner(blockOf(of, role, i));
    return chosen ? pick(toInteger(chosen, "the block", 0, count - 1)) : range(count).map(pick);
  };
  if (!form.spaceOf("test"))
    throw new InputError("extract_blocks needs a form with a test function");
  const block = (part: Form): Value => (part.integrals.length > 0 ? part : null);
  const isBilinear = form.spaceOf("trial") !== undefined;
  form.requireArity(isBilinear ? 2 : 1, "the form in extract_blocks");
  return along(
    "test",
    row,
    isBilinear ? (part) => along("trial", column, block, part) : block,
    form,
  );
}

/** A list of vectors and scalars stands for a value of their mixed space. */
function joined(value: Value): Tensor {
  const parts = Array.isArray(value) ? value.map(toTensor) : [];
  if (
    !Array.isArray(value) ||
    !parts.some((part) => part instanceof FunctionSymbol && part.rank > 0)
  )
    return toTensor(value);
  const components = parts.flatMap((part) => part.components);
  return Tensor.build([components.length], (_, k) => components[k]);
}

function sensitivityRhs([a, u, L, variable]: Value[]): Value {
  const by = toTensor(variable);
  by.scalar("the variable of sensitivity_rhs");
  const residual = toForm(binary("-", toForm(L), action(toForm(a), toTensor(u))));
  return residual.map((integrand) => diff(Tensor.of(integrand), by).components[0]);
}

export const FORMS = functionsOf({
  lhs: ["form", ([form]) => lhs(toForm(form))],
  rhs: ["form", ([form]) => rhs(toForm(form))],
  system: ["form", ([form]) => [lhs(toForm(form)), rhs(toForm(form))]],
  functional: ["form", ([form]) => functional(toForm(form))],
  adjoint: ["form", ([form]) => adjoint(toForm(form))],
  action: ["form coefficient", ([form, value]) => action(toForm(form), joined(value))],
  energy_norm: [
    "form coefficient",
    ([form, value]) => {
      toForm(form).requireArity(2, "the form in energy_norm");
      return action(action(toForm(form), toTensor(value)), toTensor(value));
    },
  ],
  sensitivity_rhs: ["a u L v", sensitivityRhs],
  derivative: [
    "form coefficient argument?",
    ([form, by, direction]) => derivative(form, by, direction),
  ],
  replace: [
    "e mapping",
    ([value, mapping]) => {
      const pairs = [...toDictionary(mapping).pairs.values()].map((pair): [Tensor, Tensor] => {
        const [old, given] = pair.map(toTensor);
        return [old, fitted(given, old.shape, "the new value", "the old one is")];
      });
      // A rule goes with the last function of its quadrature space.
      return rewrite(value, replacing(pairs), (form, change) => form.map(change));
    },
  ],
  extract_blocks: ["form i? j?", ([form, row, column]) => extractBlocks(toForm(form), row, column)],
  ZeroBaseForm: ["arguments", () => new Form([])],
});
