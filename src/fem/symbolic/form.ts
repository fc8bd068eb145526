import { spend } from "../../base/budget.js";
import { InputError } from "../../base/errors.js";
import type { TagKind } from "../../mesh/description.js";
import { isOnRule } from "../element/families.js";
import type { Scheme } from "../element/schemes.js";
import { degreeOfRule } from "./degree.js";
import { type Classifier, factorize, type Role, type Term } from "./factorize.js";
import { isTwoValued } from "./restriction.js";
import { add, isNumber, leavesOf } from "./scalar.js";
import type { SpaceSymbol } from "./space.js";
import { describeSupport, livesOnFacets, type Support } from "./support.js";
import type { Expression, Tensor } from "./tensor.js";
import { fieldSpecOf, isFacetSize, misplacedBoundary, pinKey, type Terminal } from "./terminals.js";

/** Where an integral is taken. `facets` are the exterior ones. */
export interface Region {
  readonly kind: "cells" | "facets" | "interiorFacets" | "vertices";
  /** The union of these tags; without them, everywhere. */
  readonly tags?: readonly string[];
}

/** The kind of tag that narrows a region. */
export const tagKindOf = ({ kind }: Region): TagKind =>
  kind === "interiorFacets" ? "facets" : kind;

/** The regions whose integrals cover all that a space lives on. */
export function regionsOf({ kind, tags, among }: Support = { kind: "cells" }): Region[] {
  const kinds = {
    exterior: ["facets"],
    interior: ["interiorFacets"],
    all: ["facets", "interiorFacets"],
  } as const;
  const facets = kinds[among ?? (String(tags) === "boundary" ? "exterior" : "all")];
  return (kind === "cells" ? [kind] : facets).map((each) => ({
    kind: each,
    ...(tags && { tags }),
  }));
}

export interface Integral {
  readonly region: Region;
  /** Of the quadrature. Without it, the degree is worked out from the integrand. */
  readonly degree?: number;
  readonly scheme?: Scheme;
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

export const classify: Classifier<Terminal> = (terminal) =>
  terminal.kind === "argument"
    ? {
        role: terminal.role,
        key: [
          terminal.field,
          terminal.component,
          terminal.side,
          pinKey(terminal),
          ...terminal.orders,
        ].join(),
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
      const key = JSON.stringify([integral.region, integral.degree, integral.scheme]);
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
    for (const part of measure.parts) {
      requireIntegrable(part.region.kind, leaves);
      degreeOfRule(leaves, part);
    }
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

function describeTwoValued(terminal: Terminal): string {
  if (terminal.pin) return "a mean";
  if (terminal.kind === "size") return terminal.size;
  if (!("orders" in terminal)) return terminal.kind === "normal" ? "the normal" : "the Jacobian";
  return terminal.orders.some(Boolean) ? "a derivative" : "a discontinuous function";
}

const supportOnFacets = (terminal: Terminal): Support | undefined =>
  "orders" in terminal && livesOnFacets(fieldSpecOf(terminal))
    ? fieldSpecOf(terminal).on
    : undefined;

/** `requireDefinedOn` for an integrand, which needs values all over the region. */
export function requireIntegrable(kind: Region["kind"], leaves: readonly Terminal[]): void {
  const support = kind === "cells" ? leaves.map(supportOnFacets).find(Boolean) : undefined;
  if (support)
    throw new InputError(
      `a space that lives on ${describeSupport(support)} is used outside them, under dx; it stands under ds and dS only`,
    );
  requireDefinedOn(kind, leaves);
}

/** Throws unless each terminal has exactly one value in a region, or at a point of a cell. */
export function requireDefinedOn(kind: Region["kind"], leaves: readonly Terminal[]): void {
  spend(leaves.length);
  const needsFacet = (terminal: Terminal): boolean =>
    terminal.kind === "normal" ||
    terminal.pin?.over === "facets" ||
    (terminal.kind === "size" && isFacetSize(terminal.size));
  if (leaves.some((terminal) => terminal.kind === "boundary")) throw misplacedBoundary();
  if (kind !== "interiorFacets" && leaves.some(({ side }) => side !== undefined))
    throw new InputError('the sides "+" and "-", jump and avg exist only under dS');
  if (tagKindOf({ kind }) !== "facets" && leaves.some(needsFacet))
    throw new InputError(
      "the facet normal and FacetArea exist only under ds and dS, as do facet_avg and the other sizes of facets, and n in a Dirichlet value",
    );
  if (
    kind !== "cells" &&
    leaves.some((each) => "orders" in each && !each.pin && isOnRule(fieldSpecOf(each)))
  )
    throw new InputError(
      "a quadrature space has its points inside the cells, so its functions stand under dx only",
    );
  if (
    tagKindOf({ kind }) !== "facets" &&
    leaves.some((each) => supportOnFacets(each) && "orders" in each && each.orders.some(Boolean))
  )
    throw new InputError("a space on facets has a gradient only under ds and dS; project it");
  if (kind !== "interiorFacets") return;
  const open = leaves.find((terminal) => terminal.side === undefined && isTwoValued(terminal));
  if (!open) return;
  throw new InputError(
    `under dS, ${describeTwoValued(open)} has two values; choose one with ("+") or ("-"), or use avg or jump`,
  );
}
