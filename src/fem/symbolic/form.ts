import { spend } from "../../base/budget.js";
import { InputError } from "../../base/errors.js";
import type { TagKind } from "../../mesh/description.js";
import { mismatch } from "./algebra.js";
import { derivativeOf } from "./calculus.js";
import { differentiate } from "./differentiate.js";
import { type Classifier, factorize, type Role, type Term } from "./factorize.js";
import { argumentOf, type FunctionSymbol } from "./functions.js";
import { isTwoValued } from "./restriction.js";
import { add, isNumber, leaf, leavesOf, mul, neg, ONE, substitute, sum } from "./scalar.js";
import { sameShape } from "./shape.js";
import type { SpaceSymbol } from "./space.js";
import type { Expression, Tensor } from "./tensor.js";
import { misplacedBoundary, type Terminal } from "./terminals.js";

/** Where an integral is taken. `facets` are the exterior ones. */
export interface Region {
  readonly kind: "cells" | "facets" | "interiorFacets" | "vertices";
  /** The union of these tags; without them, everywhere. */
  readonly tags?: readonly string[];
}

/** The kind of tag that narrows a region. */
export const tagKindOf = ({ kind }: Region): TagKind =>
  kind === "interiorFacets" ? "facets" : kind;

export interface Integral {
  readonly region: Region;
  /** Of the quadrature. Without it, the degree is worked out from the integrand. */
  readonly degree?: number;
  readonly integrand: Expression;
}

const MAX_MEASURES = 1000;

/** `dx`, `ds`, `dS`, `dP`, or a sum of them. */
export class Measure {
  constructor(readonly parts: readonly Omit<Integral, "integrand">[]) {
    if (parts.length > MAX_MEASURES)
      throw new InputError(`a sum of measures has at most ${MAX_MEASURES} terms`);
    spend(parts.length);
  }
}

const classify: Classifier<Terminal> = (terminal) =>
  terminal.kind === "argument"
    ? {
        role: terminal.role,
        key: [terminal.field, terminal.component, terminal.side, ...terminal.orders].join(),
      }
    : undefined;

const ARITY_NAMES = [
  "no test or trial function",
  "a test function only",
  "a trial function but no test function",
  "a test and a trial function",
];

/** 0 for a number, 1 for a linear form and 2 for a bilinear one. */
export type Arity = 0 | 1 | 2;

const arityCode = ({ test, trial }: Term<Terminal>): number => (test ? 1 : 0) + (trial ? 2 : 0);
const ARITY_CODES = [0, 1, 3];

/** A sum of integrals, with one for each distinct measure. */
export class Form {
  readonly integrals: readonly Integral[];

  constructor(integrals: readonly Integral[]) {
    const merged = new Map<string, Integral>();
    for (const integral of integrals) {
      if (isNumber(integral.integrand, 0)) continue;
      spend(1 + (integral.region.tags?.length ?? 0));
      const key = JSON.stringify([integral.region, integral.degree]);
      const earlier = merged.get(key)?.integrand;
      merged.set(
        key,
        earlier ? { ...integral, integrand: add(earlier, integral.integrand) } : integral,
      );
    }
    this.integrals = [...merged.values()];
  }

  /** Throws unless the integrand is a scalar that is linear in its arguments. */
  static integrate(tensor: Tensor, measure: Measure): Form {
    const integrand = tensor.scalar("an integrand");
    factorize(integrand, classify);
    const leaves = leavesOf([integrand]);
    for (const { region } of measure.parts) requireDefinedOn(region.kind, leaves);
    return new Form(measure.parts.map((part) => ({ ...part, integrand })));
  }

  get leaves(): Terminal[] {
    return leavesOf(this.integrals.map(({ integrand }) => integrand));
  }

  map(change: (integrand: Expression) => Expression): Form {
    return new Form(this.integrals.map((part) => ({ ...part, integrand: change(part.integrand) })));
  }

  /** The space of the test or trial function, if the form has one. */
  spaceOf(role: Role): SpaceSymbol | undefined {
    const spaces = this.leaves.flatMap((terminal) =>
      terminal.kind === "argument" && terminal.role === role ? [terminal.space] : [],
    );
    const other = spaces.find((space) => !space.matches(spaces[0]));
    if (other) {
      const both = `${spaces[0].describe()} and ${other.describe()}`;
      throw new InputError(`the form has ${role} functions of two spaces: ${both}`);
    }
    return spaces[0];
  }

  /** Throws unless every term has this arity. `what` names the form in the error. */
  requireArity(arity: Arity, what: string): void {
    const codes = new Set(
      this.integrals.flatMap(({ integrand }) => factorize(integrand, classify).map(arityCode)),
    );
    const wrong = [...codes].find((code) => code !== ARITY_CODES[arity]);
    if (wrong === undefined) return;
    const found = `${codes.size > 1 ? "one of its terms" : "it"} has ${ARITY_NAMES[wrong]}`;
    const hint = codes.has(1) && codes.has(3) ? "; lhs(F) and rhs(F) separate the terms" : "";
    const needed = ARITY_NAMES[ARITY_CODES[arity]];
    throw new InputError(`wrong arity: ${what} needs ${needed}, but ${found}${hint}`);
  }
}

/** A form, or the blocks of one. `null` is an empty block. */
export type Forms = Form | null | readonly Forms[];

/** `left == right`. The number 0 on the right is `null`, and marks a nonlinear problem. */
export class Equation {
  constructor(
    readonly left: Forms,
    readonly right: Forms,
  ) {}
}

/** Throws unless each terminal has exactly one value in a region, or at a point of a cell. */
export function requireDefinedOn(kind: Region["kind"], leaves: readonly Terminal[]): void {
  spend(leaves.length);
  const needsFacet = (terminal: Terminal): boolean =>
    terminal.kind === "normal" || (terminal.kind === "size" && terminal.size === "FacetArea");
  if (leaves.some((terminal) => terminal.kind === "boundary")) throw misplacedBoundary();
  if (kind !== "interiorFacets" && leaves.some(({ side }) => side !== undefined))
    throw new InputError('the sides "+" and "-", jump and avg exist only under dS');
  if (tagKindOf({ kind }) !== "facets" && leaves.some(needsFacet))
    throw new InputError(
      "the facet normal and FacetArea exist only under ds and dS, and n in a Dirichlet value",
    );
  if (kind !== "interiorFacets") return;
  const open = leaves.find((terminal) => terminal.side === undefined && isTwoValued(terminal));
  if (!open) return;
  const what =
    "orders" in open
      ? `${open.orders.some(Boolean) ? "a derivative" : "a discontinuous function"}`
      : open.kind === "size"
        ? open.size
        : "the normal";
  throw new InputError(
    `under dS, ${what} has two values; choose one with ("+") or ("-"), or use avg or jump`,
  );
}

function termsWhere(form: Form, keep: (term: Term<Terminal>) => boolean): Form {
  const rebuild = ({ factor, test, trial }: Term<Terminal>): Expression =>
    mul(mul(factor, trial ? leaf(trial) : ONE), test ? leaf(test) : ONE);
  return form.map((integrand) => sum(factorize(integrand, classify).filter(keep).map(rebuild)));
}

export function lhs(form: Form): Form {
  return termsWhere(form, ({ trial }) => trial !== undefined);
}

export function rhs(form: Form): Form {
  return termsWhere(form, ({ trial }) => trial === undefined).map(neg);
}

/** Puts `value` in the place of the form's last argument. */
export function action(form: Form, value: Tensor): Form {
  const role = form.spaceOf("trial") ? "trial" : "test";
  const space = form.spaceOf(role);
  if (!space) throw new InputError("action needs a form with a test or trial function");
  if (!sameShape(space.shape, value.shape))
    throw mismatch("exchange", argumentOf(space, role), value);
  const { entries } = space;
  return form.map(
    substitute((terminal: Terminal) => {
      if (terminal.kind !== "argument" || terminal.role !== role) return leaf(terminal);
      const first = entries.findIndex(({ field }) => field === terminal.field);
      return derivativeOf(value.components[first + terminal.component], terminal);
    }),
  );
}

export function adjoint(form: Form): Form {
  form.requireArity(2, "the form in adjoint");
  const swapped = { test: "trial", trial: "test" } as const;
  return form.map(
    substitute((terminal: Terminal) =>
      leaf<Terminal>(
        terminal.kind === "argument" ? { ...terminal, role: swapped[terminal.role] } : terminal,
      ),
    ),
  );
}

/** The Gateaux derivative. The default direction is the argument that the form still lacks. */
export function derivative(form: Form, unknown: FunctionSymbol, direction?: Tensor): Form {
  const along =
    direction ?? argumentOf(unknown.space.collapse(), form.spaceOf("test") ? "trial" : "test");
  if (!sameShape(along.shape, unknown.shape)) throw mismatch("differentiate with", unknown, along);
  return form.map(
    differentiate<Terminal>((node) => {
      if (node.op !== "leaf" || node.leaf.kind !== "function") return undefined;
      const position = unknown.components.indexOf(node.leaf.field.leaves[node.leaf.component]);
      return position < 0 ? undefined : derivativeOf(along.components[position], node.leaf);
    }),
  );
}
