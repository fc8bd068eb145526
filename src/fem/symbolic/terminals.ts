import { range } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { isVectorValued } from "../element/families.js";
import type { Role } from "./factorize.js";
import { leaf, type Scalar } from "./scalar.js";
import type { Domain, FieldSpec, SpaceSymbol } from "./space.js";

/** A number that a kernel is given each time it runs, so that a new value needs no new kernel. */
export interface Parameter {
  read(): number | Promise<number>;
  /** The Constant that it is an entry of, if any. */
  readonly constant?: object;
  /** If it was last read as NaN or infinity: the term and the point that made it so. */
  cause?: string;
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
  | { readonly kind: "coordinate" | "dual"; readonly axis: number }
  /** Differentiated along the facet, by each axis of `along`. */
  | { readonly kind: "normal"; readonly axis: number; readonly along?: readonly number[] }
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
  /** 1 on the exterior facets and 0 elsewhere. The conditions of places put those numbers in. */
  | { readonly kind: "boundary" }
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
  /** Once it is freed: what an error calls it. */
  freedAs?: string;
  /** Of a vector: the generation of its mesh, which it does not outlast. */
  generation?: number;
  readonly leaves: readonly Scalar<Terminal>[];

  constructor(
    readonly id: number,
    readonly domain: Domain,
    readonly spec: FieldSpec,
  ) {
    const axes = range(domain.description.dimension);
    const orders = axes.map(() => 0);
    this.leaves = (isVectorValued(spec) ? axes : range(spec.components)).map((component) =>
      leaf({ kind: "function", field: this, component, orders }),
    );
  }
}

export const misplacedBoundary = (): InputError =>
  new InputError(
    'boundary is a condition for tags of facets and vertices, and for "where"; the tag of that name needs quotes',
  );

/** Throws unless the expression has one value for the whole mesh. */
export function requireUniform(leaves: readonly Terminal[]): void {
  if (leaves.every(({ kind }) => kind === "parameter")) return;
  throw new InputError(
    "this varies over the mesh, and a single value is needed; integrate it with assemble(...*dx), or take it at a point with at(..., [x, y])",
  );
}
