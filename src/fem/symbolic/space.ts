import { productOf, range, sumOf, tuples } from "../../base/arrays.js";
import { spend } from "../../base/budget.js";
import { InputError } from "../../base/errors.js";
import type { MeshDescription } from "../../mesh/description.js";
import { isOnFacets, isVectorValued, nameElement } from "../element/families.js";
import { nodeSpecFor, type NodeTraits } from "./node-spec.js";
import { describeShape, type Shape } from "./shape.js";
import { describeNodes, type NodeSpec } from "./support.js";

/** The mesh, as spaces and kernels see it. */
export interface Domain {
  readonly description: MeshDescription;
  /** Whether its users' Functions and Constants are complex. */
  readonly isComplex?: boolean;
}

/** Copies of one element that share a dof map. A mixed space has several such fields. */
export interface FieldSpec extends NodeSpec {
  /** The dofs at each node. An element whose values are vectors has one. */
  readonly components: number;
  /** Whether it is the imaginary part of the field before it. */
  readonly isImaginary?: true;
  /** For kernels, which know of no region: whether its derivatives are those along a facet. */
  readonly isTangential?: true;
}

/** A run of the entries of one field's values. */
export interface Slice {
  readonly spec: FieldSpec;
  /** Which of the whole space's fields it is. */
  readonly field: number;
  readonly first: number;
  readonly count: number;
  /** If the run is the lower triangle of a symmetric matrix, row by row: the number of rows. */
  readonly symmetric?: number;
}

/** Where an entry of a value is stored. The imaginary part of a complex one lies in the next field. */
export interface Entry {
  readonly field: number;
  readonly component: number;
  readonly isComplex: boolean;
}

export interface SpaceTraits extends NodeTraits {
  readonly isComplex?: boolean;
}

const triangle = (rows: number): number => (rows * (rows + 1)) / 2;

/** For each entry of a slice's value, its place in the run. */
export function placesOf({ count, symmetric }: Pick<Slice, "count" | "symmetric">): number[] {
  if (!symmetric) return range(count);
  return tuples([symmetric, symmetric]).map(([i, j]) => triangle(Math.max(i, j)) + Math.min(i, j));
}

/** What part of a value a slice stores. */
export type Part = "whole" | "re" | "im";

export function partIn(slices: readonly Slice[], i: number): Part {
  if (slices[i].spec.isImaginary) return "im";
  return slices[i + 1]?.spec.isImaginary ? "re" : "whole";
}

/** A value's entries, as each slice stores them. A symmetric space takes the `mean` of two that mirror each other. */
export function storedEntries<Given, T>(
  { slices }: SpaceSymbol,
  entries: readonly Given[],
  { take, mean }: { take: (entry: Given, part: Part) => T; mean: (a: T, b: T) => T },
): T[][] {
  let next = 0;
  return slices.map((slice, i) => {
    const stored: T[] = [];
    const [places, part] = [placesOf(slice), partIn(slices, i)];
    if (part === "im") next -= places.length;
    for (const place of places) {
      const entry = take(entries[next++], part);
      stored[place] =
        place in stored && stored[place] !== entry ? mean(stored[place], entry) : entry;
    }
    return stored;
  });
}

const MOST_FIELDS = 32;
const MOST_LEVELS = 32;
const [MOST_COMPONENTS, MOST_AXES] = [1024, 6];

/** A function space, or a part of one. */
export class SpaceSymbol {
  /** The space that this one is part of, or itself. */
  readonly whole: SpaceSymbol;
  /** How deeply mixed spaces are nested in this one. */
  private readonly levels: number;

  private constructor(
    readonly domain: Domain,
    readonly shape: Shape,
    /** The values, from first to last. */
    readonly slices: readonly Slice[],
    /** What a mixed space is the product of. */
    readonly factors: readonly SpaceSymbol[] = [],
    whole?: SpaceSymbol,
  ) {
    this.whole = whole ?? this;
    this.levels = Math.max(0, ...factors.map(({ levels }) => levels + 1));
    if (this.levels > MOST_LEVELS)
      throw new InputError(`mixed spaces are nested more than ${MOST_LEVELS} deep`);
    // Whatever is made of a space has this many components.
    spend(productOf(shape));
  }

  static create(
    domain: Domain,
    family: string,
    degree: number,
    shape: Shape,
    traits: SpaceTraits = {},
  ): SpaceSymbol {
    const { isSymmetric, isComplex } = traits;
    const name = nameElement(domain.description, family, degree);
    const isSize = (size: number): boolean => Number.isInteger(size) && size >= 1;
    if (!shape.every(isSize) || shape.length > MOST_AXES || productOf(shape) > MOST_COMPONENTS)
      throw new InputError(
        `a space has from 1 to ${MOST_COMPONENTS} components, along at most ${MOST_AXES} axes`,
      );
    if (isSymmetric && (shape.length !== 2 || shape[0] !== shape[1]))
      throw new InputError(
        `only a square matrix can be symmetric, and this is ${describeShape(shape)}`,
      );
    if (isVectorValued(name) && shape.length > 0)
      throw new InputError(`the values of "${family}" are vectors already; use FunctionSpace`);
    const values = isVectorValued(name) ? [domain.description.dimension] : shape;
    const count = isSymmetric ? triangle(shape[0]) : productOf(values);
    const nodes = nodeSpecFor(domain.description, name, shape, traits);
    const spec = { ...nodes, components: isVectorValued(name) ? 1 : count };
    const specs: FieldSpec[] = isComplex ? [spec, { ...spec, isImaginary: true }] : [spec];
    const run = { first: 0, count, ...(isSymmetric && { symmetric: shape[0] }) };
    return new SpaceSymbol(
      domain,
      values,
      specs.map((each, field) => ({ spec: each, field, ...run })),
    );
  }

  /** The real space of one field, whose values are the list of its components. */
  static ofField(domain: Domain, field: FieldSpec): SpaceSymbol {
    const spec = { ...field, isImaginary: undefined };
    const count = isVectorValued(spec) ? domain.description.dimension : spec.components;
    return new SpaceSymbol(domain, [count], [{ spec, field: 0, first: 0, count }]);
  }

  /** The product of spaces. Its values are one vector with the entries of them all. */
  static mix(spaces: readonly SpaceSymbol[]): SpaceSymbol {
    if (spaces.length === 0) throw new InputError("a mixed space needs at least one space");
    const [{ domain }] = spaces;
    if (spaces.some((space) => space.domain !== domain))
      throw new InputError("the spaces of a mixed space must be on one mesh");
    const factors = spaces.map((space) => space.collapse());
    const slices = factors.flatMap((factor) => factor.slices).map((s, field) => ({ ...s, field }));
    if (slices.filter(({ spec }) => !spec.isImaginary).length > MOST_FIELDS)
      throw new InputError(`a mixed space has at most ${MOST_FIELDS} spaces`);
    return new SpaceSymbol(domain, [sumOf(factors.map(({ size }) => size))], slices, factors);
  }

  /** `V * Q * R` has three subspaces, and `V * (Q * R)` two. */
  times(other: SpaceSymbol): SpaceSymbol {
    return SpaceSymbol.mix([...(this.isMixed ? this.factors : [this]), other]);
  }

  get isMixed(): boolean {
    return this.factors.length > 0;
  }

  get isComplex(): boolean {
    return this.slices.some(({ spec }) => spec.isImaginary);
  }

  /** The number of entries of a value. */
  get size(): number {
    return productOf(this.shape);
  }

  /** The fields that the space has, or would have on its own. */
  get fields(): FieldSpec[] {
    return this.slices.map(({ spec, count }) => ({
      ...spec,
      components: isVectorValued(spec) ? 1 : count,
    }));
  }

  get subspaceCount(): number {
    if (this.isMixed) return this.factors.length;
    const [{ spec, count }] = this.slices;
    return this.shape.length > 0 && !isVectorValued(spec) ? count : 0;
  }

  sub(index: number): SpaceSymbol {
    const { domain, factors, slices, whole, subspaceCount } = this;
    if (subspaceCount === 0) {
      const kind = this.shape.length === 0 ? "a scalar" : `an ${slices[0].spec.family}`;
      throw new InputError(`${kind} space has no subspaces`);
    }
    if (!Number.isInteger(index) || index < 0 || index >= subspaceCount)
      throw new InputError(`the subspaces are 0 to ${subspaceCount - 1}, not ${index}`);
    if (!this.isMixed) {
      const parts = slices.map(({ spec, field, first }) => ({
        spec,
        field,
        first: first + index,
        count: 1,
      }));
      return new SpaceSymbol(domain, [], parts, [], whole);
    }
    const factor = factors[index];
    const start = sumOf(factors.slice(0, index).map((before) => before.slices.length));
    const own = slices.slice(start, start + factor.slices.length);
    return new SpaceSymbol(domain, factor.shape, own, factor.factors, whole);
  }

  /** A subspace as a space of its own. */
  collapse(): SpaceSymbol {
    if (this.whole === this) return this;
    if (this.slices.some(({ spec, count }) => spec.periodic?.turning && count < spec.components))
      throw new InputError(
        "one component of a periodic space whose values turn is no space of its own",
      );
    const slices = this.fields.map((spec, field) => ({
      ...this.slices[field],
      spec,
      field,
      first: 0,
    }));
    return new SpaceSymbol(this.domain, this.shape, slices, this.factors);
  }

  /** Spaces that were made alike are interchangeable. */
  matches(other: SpaceSymbol): boolean {
    return this.domain === other.domain && this.describe() === other.describe();
  }

  describe(): string {
    if (this.isMixed) return `(${this.factors.map((factor) => factor.describe()).join(") * (")})`;
    const [{ spec, symmetric }] = this.slices;
    const family = isOnFacets(spec) ? "DG" : spec.family;
    const kind = `a ${this.isComplex ? "complex " : ""}${symmetric ? "symmetric " : ""}`;
    const values = describeShape(this.shape).replace("a ", kind);
    return `${values}${family === "P" ? "" : ` in ${family}`} of degree ${spec.degree}${describeNodes(spec)}`;
  }

  /** For each entry of a value, its field in the whole space and its component there. */
  get entries(): Entry[] {
    return this.slices.flatMap((slice, i) => {
      const [{ field, first }, part] = [slice, partIn(this.slices, i)];
      const places = part === "im" ? [] : placesOf(slice);
      return places.map((k) => ({ field, component: first + k, isComplex: part === "re" }));
    });
  }

  requireWhole(): void {
    if (this.whole === this) return;
    throw new InputError("a subspace has no functions of its own; .collapse() makes a space of it");
  }
}
