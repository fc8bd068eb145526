import { InputError } from "../../base/errors.js";
import { type CellType, REFERENCE_CELLS } from "../../mesh/reference-cell.js";
import { estimateDegree } from "../symbolic/degree.js";
import type { Role } from "../symbolic/factorize.js";
import { type Integral, isFacetQuantity } from "../symbolic/form.js";
import { type Program, toProgram } from "../symbolic/program.js";
import { leaf, substitute } from "../symbolic/scalar.js";
import type { Expression } from "../symbolic/tensor.js";
import type {
  Derivative,
  Domain,
  FunctionSymbol,
  GeometricTerminal,
  Parameter,
  SpaceSymbol,
  Terminal,
} from "../symbolic/terminals.js";

/** The layout of a field's dofs. */
export interface FieldSpec {
  readonly degree: number;
  readonly components: number;
}

/** A terminal with numbered slots in the place of Functions and Constants. */
export type Slot =
  | GeometricTerminal
  | ({ readonly kind: "argument"; readonly role: Role } & Derivative)
  | ({ readonly kind: "function"; readonly slot: number } & Derivative)
  | { readonly kind: "parameter"; readonly slot: number };

/** All that a kernel depends on, as plain data. */
export interface KernelSpec {
  readonly cell: CellType;
  readonly dimension: number;
  readonly isAffine: boolean;
  /** An integral with its quadrature degree, or the values at the nodes of an element's degree. */
  readonly kind: "cells" | "facets" | "nodes";
  readonly degree: number;
  readonly test?: FieldSpec;
  readonly trial?: FieldSpec;
  readonly functions: readonly FieldSpec[];
  readonly program: Program<Slot>;
}

/** A kernel to be, and what fills its slots. */
export interface BoundSpec {
  readonly spec: KernelSpec;
  /** Equal for equal specs. */
  readonly key: string;
  readonly functions: readonly FunctionSymbol[];
  readonly parameters: readonly Parameter[];
}

export const fieldSpecOf = ({ degree, components }: SpaceSymbol): FieldSpec => ({
  degree,
  components,
});

function slotOf<T>(filled: T[], item: T): number {
  const slot = filled.indexOf(item);
  return slot < 0 ? filled.push(item) - 1 : slot;
}

function bind(
  domain: Domain,
  expressions: readonly Expression[],
  kind: KernelSpec["kind"],
  degree: number,
): BoundSpec {
  const functions: FunctionSymbol[] = [];
  const parameters: Parameter[] = [];
  const roles: Partial<Record<Role, FieldSpec>> = {};
  const toSlot = (terminal: Terminal): Slot => {
    if (terminal.kind === "parameter") {
      return { kind: "parameter", slot: slotOf(parameters, terminal.parameter) };
    }
    if (kind !== "facets" && isFacetQuantity(terminal)) {
      throw new InputError("the facet normal and FacetArea exist only in integrals over facets");
    }
    if (!("orders" in terminal)) return terminal;
    const { component, orders } = terminal;
    const { space } = terminal.kind === "function" ? terminal.function : terminal;
    if (space.domain !== domain) throw new InputError("an expression mixes fields of two meshes");
    if (terminal.kind === "function") {
      return { kind: "function", slot: slotOf(functions, terminal.function), component, orders };
    }
    if (kind === "nodes") {
      throw new InputError(
        `a ${terminal.role} function has no values; use a Function in its place`,
      );
    }
    roles[terminal.role] = fieldSpecOf(space);
    return { kind: "argument", role: terminal.role, component, orders };
  };
  const program = toProgram(expressions.map(substitute((terminal) => leaf(toSlot(terminal)))));
  const { cell, dimension, isAffine } = domain.description;
  const fields = { ...roles, functions: functions.map(({ space }) => fieldSpecOf(space)) };
  const header = { cell, dimension, isAffine, kind, degree, ...fields };
  return {
    spec: { ...header, program },
    key: JSON.stringify(header) + program.key,
    functions,
    parameters,
  };
}

export function bindIntegral(domain: Domain, { integrand, region, degree }: Integral): BoundSpec {
  const reference = REFERENCE_CELLS[domain.description.cell];
  return bind(domain, [integrand], region.kind, degree ?? estimateDegree(integrand, reference));
}

/** A kernel that evaluates each expression at the nodes of the Lagrange element of `degree`. */
export function bindNodalValues(
  domain: Domain,
  values: readonly Expression[],
  degree: number,
): BoundSpec {
  return bind(domain, values, "nodes", degree);
}
