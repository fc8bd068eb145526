import { productOf, range } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { joinParts, withParts } from "./complex.js";
import type { Role } from "./factorize.js";
import { complex, leaf } from "./scalar.js";
import type { Shape } from "./shape.js";
import type { Domain, Entry, SpaceSymbol } from "./space.js";
import { type Expression, Tensor } from "./tensor.js";
import type { FieldSymbol } from "./terminals.js";

// The values that forms are written with.

const valuesIn = (
  space: SpaceSymbol,
  leafOf: (field: number, component: number) => Expression,
): Expression[] =>
  space.entries.map(({ field, component, isComplex }: Entry) =>
    isComplex
      ? complex(leafOf(field, component), leafOf(field + 1, component))
      : leafOf(field, component),
  );

/** A Function, or a view of the part of one that lies in a subspace. */
export class FunctionSymbol extends Tensor {
  constructor(
    /** Those of the whole space. */
    private readonly allFields: readonly FieldSymbol[],
    readonly space: SpaceSymbol,
  ) {
    super(
      space.shape,
      valuesIn(space, (field, component) => allFields[field].leaves[component]),
    );
  }

  /** The field of each of the space's slices. */
  get fields(): FieldSymbol[] {
    return this.space.slices.map(({ field }) => this.allFields[field]);
  }

  sub(index: number): FunctionSymbol {
    return new FunctionSymbol(this.allFields, this.space.sub(index));
  }

  /** The leaf of each dof that it has at a node, which tells if two Functions share any. */
  get parts(): Expression[] {
    return [...new Set(withParts(this).components)].filter(({ op }) => op === "leaf");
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
    /** A complex one has its imaginary parts after the real ones. */
    public values: readonly number[],
  ) {
    const components: Expression[] = [];
    super(shape, components);
    const parts = values.map((_, i): Expression => {
      const parameter = { read: () => this.values[i], constant: this };
      return leaf({ kind: "parameter", parameter });
    });
    components.push(...joinParts(parts, productOf(shape)));
  }
}

export function geometricVector(domain: Domain, kind: "coordinate" | "normal" | "dual"): Tensor {
  return Tensor.build([domain.description.dimension], ([axis]) => leaf({ kind, axis }));
}

/** The test or trial function of a space. */
export function argumentOf(space: SpaceSymbol, role: Role): Tensor {
  space.requireWhole();
  const orders = range(space.domain.description.dimension).map(() => 0);
  return new Tensor(
    space.shape,
    valuesIn(space, (field, component) =>
      leaf({ kind: "argument", role, space, field, component, orders }),
    ),
  );
}

/** A value of a mixed space, cut into those of its subspaces. */
export function splitValue({ factors }: SpaceSymbol, { components }: Tensor): Tensor[] {
  let next = 0;
  return factors.map(
    ({ shape, size }) => new Tensor(shape, components.slice(next, (next += size))),
  );
}
