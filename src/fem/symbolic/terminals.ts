import { productOf, range, tuples } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { unknownName } from "../../base/suggest.js";
import type { MeshDescription, TagKind } from "../../mesh/description.js";
import { MAX_DEGREE } from "../element/lagrange.js";
import type { Role } from "./factorize.js";
import type { Form } from "./form.js";
import { leaf } from "./scalar.js";
import { describeShape, type Expression, type Shape, Tensor } from "./tensor.js";

/** A number that a kernel is given each time it runs, so that a new value needs no new kernel. */
export interface Parameter {
  read(): number | Promise<number>;
}

/** The mesh, as forms see it. */
export interface Domain {
  readonly description: MeshDescription;
  tagNames(kind: TagKind): string[];
  /** Throws unless the tag exists. */
  checkTag(kind: TagKind, name: string): void;
  createFunction(space: SpaceSymbol): FunctionSymbol;
  integralOf(form: Form): Parameter;
  dofCountOf(space: SpaceSymbol): Parameter;
}

export type CellSize = "CellDiameter" | "CellVolume" | "FacetArea" | "Circumradius";

/** One component of a field, differentiated `orders[axis]` times along each axis. */
export interface Derivative {
  readonly component: number;
  readonly orders: readonly number[];
}

export type GeometricTerminal =
  | { readonly kind: "coordinate" | "normal"; readonly axis: number }
  | { readonly kind: "size"; readonly size: CellSize };

export type Terminal =
  | GeometricTerminal
  | ({ readonly kind: "argument"; readonly role: Role; readonly space: SpaceSymbol } & Derivative)
  | ({ readonly kind: "function"; readonly function: FunctionSymbol } & Derivative)
  | { readonly kind: "parameter"; readonly parameter: Parameter };

export const LAGRANGE_NAMES = ["P", "Lagrange", "CG", "Q"] as const;

/** Real families, which must not be taken for slips of the pen. */
const OTHER_FAMILIES = ["DG", "DQ", "N1curl", "RT", "BDM", "CR"];

export type Family = (typeof LAGRANGE_NAMES)[number];

/** A Lagrange space with one scalar element for each component, or some components of one. */
export class SpaceSymbol {
  /** The space that this one is part of, or itself. */
  readonly whole: SpaceSymbol;

  private constructor(
    readonly domain: Domain,
    readonly degree: number,
    readonly shape: Shape,
    whole?: SpaceSymbol,
    /** Where this space's components begin among the whole's. */
    readonly firstComponent = 0,
  ) {
    this.whole = whole ?? this;
  }

  static create(domain: Domain, family: string, degree: number, shape: Shape): SpaceSymbol {
    if (OTHER_FAMILIES.includes(family)) {
      throw new InputError(
        `the element family "${family}" is not supported; the elements are continuous Lagrange, "P"`,
      );
    }
    if (!LAGRANGE_NAMES.some((name) => name === family)) {
      throw new InputError(unknownName("element family", family, LAGRANGE_NAMES));
    }
    if (!Number.isInteger(degree) || degree < 1 || degree > MAX_DEGREE) {
      throw new InputError(
        `the degree must be a whole number from 1 to ${MAX_DEGREE}, not ${degree}`,
      );
    }
    if (!shape.every((size) => Number.isInteger(size) && size >= 1 && size <= 16)) {
      throw new InputError("a space has from 1 to 16 components along each axis");
    }
    return new SpaceSymbol(domain, degree, shape);
  }

  get components(): number {
    return productOf(this.shape);
  }

  sub(index: number): SpaceSymbol {
    if (this.shape.length === 0) throw new InputError("a scalar space has no subspaces");
    if (!Number.isInteger(index) || index < 0 || index >= this.components) {
      throw new InputError(`the subspaces are 0 to ${this.components - 1}, not ${index}`);
    }
    return new SpaceSymbol(this.domain, this.degree, [], this.whole, index);
  }

  /** Spaces that were made alike are interchangeable. */
  matches(other: SpaceSymbol): boolean {
    return this.domain === other.domain && this.describe() === other.describe();
  }

  describe(): string {
    return `${describeShape(this.shape)} of degree ${this.degree}`;
  }

  argument(role: Role): Tensor {
    return new Tensor(
      this.shape,
      this.leaves((at) => ({ kind: "argument", role, space: this, ...at })),
    );
  }

  /** One leaf for each component of a field in this space. */
  leaves(terminal: (derivative: Derivative) => Terminal): Expression[] {
    if (this.whole !== this) throw new InputError("a subspace serves only Dirichlet conditions");
    const orders = range(this.domain.description.dimension).map(() => 0);
    return range(this.components).map((component) => leaf(terminal({ component, orders })));
  }
}

/** A field whose dofs the partitions hold under `id`. */
export class FunctionSymbol extends Tensor {
  /** Rises whenever the dofs change, so that what was computed from them is known to be stale. */
  version = 0;

  constructor(
    readonly id: number,
    readonly space: SpaceSymbol,
  ) {
    const components: Expression[] = [];
    super(space.shape, components);
    components.push(...space.leaves((at) => ({ kind: "function", function: this, ...at })));
  }
}

export class ConstantSymbol extends Tensor {
  constructor(
    shape: Shape,
    public values: readonly number[],
  ) {
    const read = (component: number): number => this.values[component];
    super(
      shape,
      tuples(shape).map((_, i) => leaf({ kind: "parameter", parameter: { read: () => read(i) } })),
    );
  }
}

export function geometricVector(domain: Domain, kind: "coordinate" | "normal"): Tensor {
  return Tensor.build([domain.description.dimension], ([axis]) => leaf({ kind, axis }));
}

/** Throws unless the expression has one value for the whole mesh. */
export function requireUniform(leaves: readonly Terminal[]): void {
  if (leaves.every(({ kind }) => kind === "parameter")) return;
  throw new InputError(
    "this varies over the mesh, and a single value is needed; integrate it with assemble(...*dx)",
  );
}
