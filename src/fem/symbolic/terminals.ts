import { range, tuples } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import type { MeshDescription, TagKind } from "../../mesh/description.js";
import { isNodal } from "../element/element.js";
import type { Role } from "./factorize.js";
import type { Form } from "./form.js";
import { leaf } from "./scalar.js";
import type { FieldSpec, SpaceSymbol } from "./space.js";
import { type Expression, type Shape, Tensor } from "./tensor.js";

/** A number that a kernel is given each time it runs, so that a new value needs no new kernel. */
export interface Parameter {
  read(): number | Promise<number>;
  /** The Constant that it is an entry of, if any. */
  readonly constant?: ConstantSymbol;
}

/** The mesh, as forms see it. */
export interface Domain {
  readonly description: MeshDescription;
  tagNames(kind: TagKind): string[];
  /** Throws unless the tag exists. */
  checkTag(kind: TagKind, name: string): void;
  createFunction(space: SpaceSymbol): FunctionSymbol;
  integralOf(form: Form): Parameter;
  /** One parameter for each entry of the value at a point, which is the same all over the mesh. */
  valueAt(value: Tensor, point: Tensor): Parameter[];
  dofCountOf(space: SpaceSymbol): Parameter;
}

export type CellSize = "CellDiameter" | "CellVolume" | "FacetArea" | "Circumradius";

/** One component of a field, differentiated `orders[axis]` times along each axis. */
export interface Derivative {
  readonly component: number;
  readonly orders: readonly number[];
}

/** A cell of an interior facet: 0 for `+`, and 1 for `-`. */
export type Side = 0 | 1;

export type GeometricTerminal =
  /** `dual` is the vector that a sample of an element multiplies a field with. */
  | { readonly kind: "coordinate" | "normal" | "dual"; readonly axis: number }
  | { readonly kind: "size"; readonly size: CellSize };

export type Terminal = { readonly side?: Side } & (
  | GeometricTerminal
  | ({
      readonly kind: "argument";
      readonly role: Role;
      readonly space: SpaceSymbol;
      readonly field: number;
    } & Derivative)
  | ({ readonly kind: "function"; readonly field: FieldSymbol } & Derivative)
  | { readonly kind: "parameter"; readonly parameter: Parameter }
);

/** The field that a Function's or an argument's terminal is a component of. */
export function fieldSpecOf(terminal: Extract<Terminal, Derivative>): FieldSpec {
  return (terminal.kind === "argument" ? terminal.space.slices[terminal.field] : terminal.field)
    .spec;
}

/** One field of a Function, whose dofs the partitions hold under `id`. */
export class FieldSymbol {
  /** Rises whenever the dofs change, so that what was computed from them is known to be stale. */
  version = 0;
  readonly leaves: readonly Expression[];

  constructor(
    readonly id: number,
    readonly domain: Domain,
    readonly spec: FieldSpec,
  ) {
    const axes = range(domain.description.dimension);
    const orders = axes.map(() => 0);
    this.leaves = (isNodal(spec) ? range(spec.components) : axes).map((component) =>
      leaf({ kind: "function", field: this, component, orders }),
    );
  }
}

/** A Function, or a view of the part of one that lies in a subspace. */
export class FunctionSymbol extends Tensor {
  constructor(
    /** Those of the whole space. */
    private readonly allFields: readonly FieldSymbol[],
    readonly space: SpaceSymbol,
  ) {
    super(
      space.shape,
      space.entries.map(({ field, component }) => allFields[field].leaves[component]),
    );
  }

  /** The field of each of the space's slices. */
  get fields(): FieldSymbol[] {
    return this.space.slices.map(({ field }) => this.allFields[field]);
  }

  sub(index: number): FunctionSymbol {
    return new FunctionSymbol(this.allFields, this.space.sub(index));
  }

  /** Whether it is more than one component of a vector, whose dofs cannot be taken apart. */
  get hasWholeFields(): boolean {
    return this.space.slices.every(({ count }, i) => count === this.fields[i].leaves.length);
  }

  requireWholeFields(what: string): void {
    if (this.hasWholeFields) return;
    throw new InputError(`${what} cannot be a single component of a vector Function`);
  }
}

export class ConstantSymbol extends Tensor {
  constructor(
    shape: Shape,
    public values: readonly number[],
  ) {
    const components: Expression[] = [];
    super(shape, components);
    tuples(shape).forEach((_, i) => {
      const parameter = { read: () => this.values[i], constant: this };
      components.push(leaf({ kind: "parameter", parameter }));
    });
  }
}

export function geometricVector(domain: Domain, kind: "coordinate" | "normal" | "dual"): Tensor {
  return Tensor.build([domain.description.dimension], ([axis]) => leaf({ kind, axis }));
}

/** Throws unless the expression has one value for the whole mesh. */
export function requireUniform(leaves: readonly Terminal[]): void {
  if (leaves.every(({ kind }) => kind === "parameter")) return;
  throw new InputError(
    "this varies over the mesh, and a single value is needed; integrate it with assemble(...*dx), or take it at a point with at(..., [x, y])",
  );
}
