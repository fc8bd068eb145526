import { InputError } from "../../base/errors.js";
import { isVectorValued } from "../element/families.js";
import { mismatch } from "./algebra.js";
import { derivativeOf } from "./calculus.js";
import { conjugate } from "./complex.js";
import { degreeOfRule } from "./degree.js";
import { differentiate } from "./differentiate.js";
import { factorize, type Role, type Term } from "./factorize.js";
import { classify, Form } from "./form.js";
import { argumentOf, FunctionSymbol } from "./functions.js";
import {
  imaginaryPart,
  isComplex,
  leaf,
  leavesOf,
  realPart,
  mul,
  neg,
  ONE,
  substitute,
  sum,
  ZERO,
} from "./scalar.js";
import { gradientIn, isImaginaryTest, sesquilinear } from "./sesquilinear.js";
import { sameShape } from "./shape.js";
import { SpaceSymbol } from "./space.js";
import { type Expression, Tensor } from "./tensor.js";
import type { Terminal } from "./terminals.js";

// Forms that are made from other forms.

export type Rewrite = (expression: Expression) => Expression;

/** Keeps the rule of a quadrature space, although `change` may drop the Functions that brought it. */
export function rewritten(form: Form, change: Rewrite): Form {
  return new Form(
    form.integrals.map((part) => ({
      ...part,
      degree: part.degree ?? degreeOfRule(leavesOf([part.integrand])),
      integrand: change(part.integrand),
    })),
  );
}

function termsWhere(form: Form, keep: (term: Term<Terminal>) => boolean): Form {
  const rebuild = ({ factor, test, trial }: Term<Terminal>): Expression =>
    mul(mul(factor, trial ? leaf(trial) : ONE), test ? leaf(test) : ONE);
  return rewritten(form, (integrand) =>
    sum(factorize(integrand, classify).filter(keep).map(rebuild)),
  );
}

export function lhs(form: Form): Form {
  return termsWhere(form, ({ trial }) => trial !== undefined);
}

export function rhs(form: Form): Form {
  return termsWhere(form, ({ trial }) => trial === undefined).map(neg);
}

/** The terms without a test or trial function. */
export const functional = (form: Form): Form =>
  termsWhere(form, ({ test, trial }) => !test && !trial);

/** What tells a terminal from others, whatever its derivatives and its side. */
function identityOf(terminal: Terminal): unknown {
  if (terminal.kind === "function") return terminal.field.leaves[terminal.component];
  if (terminal.kind === "parameter") return terminal.parameter;
  if (terminal.kind !== "argument") return undefined;
  const { role, space, field, component } = terminal;
  return [role, space.describe(), field, component].join();
}

/**
 * Returns what a terminal becomes if each of `pairs` has the second in the place of the first, or nothing
 * for other terminals. `verb` is for errors.
 */
function exchanging(
  pairs: readonly (readonly [Tensor, Tensor])[],
  verb: string,
): (terminal: Terminal) => Expression | undefined {
  const values = new Map<unknown, Expression>();
  for (const [old, value] of pairs) {
    if (!sameShape(old.shape, value.shape)) throw mismatch(verb, old, value);
    const parts = old.components.flatMap((entry, i) =>
      isComplex(entry)
        ? [realPart, imaginaryPart].map((part) => [part(entry), part(value.components[i])])
        : [[entry, value.components[i]]],
    );
    for (const [entry, replacement] of parts) {
      const terminal = entry.op === "leaf" ? entry.leaf : undefined;
      const isPlain = terminal && !("orders" in terminal && terminal.orders.some(Boolean));
      const identity = isPlain && terminal.side === undefined ? identityOf(terminal) : undefined;
      if (identity === undefined)
        throw new InputError(
          `cannot ${verb} this: it must be a Function, a Constant, a test or trial function, or a component of one`,
        );
      if (!values.has(identity)) values.set(identity, replacement);
    }
  }
  return (terminal) => {
    const value = values.get(identityOf(terminal));
    return value && ("orders" in terminal ? derivativeOf(value, terminal) : value);
  };
}

/** Returns a function that puts the second of each pair in the place of the first, all at once. */
export function replacing(
  pairs: readonly (readonly [Tensor, Tensor])[],
  verb = "replace",
): Rewrite {
  const valueFor = exchanging(pairs, verb);
  return substitute((terminal: Terminal) => valueFor(terminal) ?? leaf(terminal));
}

/** Returns a function that takes the Gateaux derivative by the first of each pair, in the direction of the second. */
export function varying(pairs: readonly (readonly [Tensor, Tensor])[]): Rewrite {
  const slopeOf = exchanging(pairs, "differentiate with");
  const vary = differentiate<Terminal>((node) =>
    node.op === "leaf" ? slopeOf(node.leaf) : undefined,
  );
  const addsTest = leavesOf(pairs.flatMap(([, direction]) => direction.components)).some(
    isImaginaryTest,
  );
  return addsTest ? (expression) => gradientIn(vary(expression)) : vary;
}

/** Puts `value` in the place of the form's last argument. */
export function action(form: Form, value: Tensor): Form {
  const role = form.spaceOf("trial") ? "trial" : "test";
  const space = form.spaceOf(role);
  if (!space) throw new InputError("action needs a form with a test or trial function");
  const block = sameShape(space.shape, value.shape) ? undefined : onlyBlockOf(form, role);
  if (block !== undefined) return action(blockOf(form, role, block), value);
  const given = role === "test" ? form.map(sesquilinear()) : form;
  return given.map(replacing([[argumentOf(space, role), value]], "exchange"));
}

export function adjoint(form: Form): Form {
  form.requireArity(2, "the form in adjoint");
  const swapped = { test: "trial", trial: "test" } as const;
  const swap = substitute((terminal: Terminal) =>
    leaf<Terminal>(
      terminal.kind === "argument" ? { ...terminal, role: swapped[terminal.role] } : terminal,
    ),
  );
  return form.map(sesquilinear()).map((integrand) => conjugate(swap(integrand)));
}

/** The space that a Function, a part of one or a component varies in. */
export function spaceOfUnknown(unknown: Tensor): SpaceSymbol | undefined {
  if (unknown instanceof FunctionSymbol) return unknown.space.collapse();
  const first = realPart(unknown.components[0]);
  if (unknown.rank > 0 || first.op !== "leaf" || first.leaf.kind !== "function") return undefined;
  const { domain, spec } = first.leaf.field;
  return isVectorValued(spec)
    ? undefined
    : SpaceSymbol.create(domain, spec.family, spec.degree, [], {
        on: spec.on,
        pairs: spec.periodic?.pairs,
        isComplex: isComplex(unknown.components[0]),
      });
}

/** The argument that a derivative of something with these terminals adds. */
export const nextRole = (leaves: readonly Terminal[]): Role =>
  leaves.some((terminal) => terminal.kind === "argument" && terminal.role === "test")
    ? "trial"
    : "test";

/** The Gateaux derivative, in the direction of the argument that the form still lacks. */
export function derivative(form: Form, unknown: FunctionSymbol): Form {
  const direction = argumentOf(unknown.space.collapse(), nextRole(form.leaves));
  return rewritten(form, varying([[unknown, direction]]));
}

/** The terms with one subspace of a mixed space's test or trial function, written with that subspace's own. */
export function blockOf(form: Form, role: Role, block: number): Form {
  const space = form.spaceOf(role);
  if (!space?.isMixed) return form;
  const entries = space.factors.flatMap((factor, i) =>
    argumentOf(factor, role).components.map((entry) => (i === block ? entry : ZERO)),
  );
  return rewritten(form, replacing([[argumentOf(space, role), new Tensor(space.shape, entries)]]));
}

/** If the form has the test or trial function of just one subspace of a mixed space: which. */
export function onlyBlockOf(form: Form, role: Role): number | undefined {
  const blocks = [...(form.spaceOf(role)?.factors.keys() ?? [])];
  const used = blocks.filter((block) => blockOf(form, role, block).integrals.length > 0);
  return used.length === 1 ? used[0] : undefined;
}
