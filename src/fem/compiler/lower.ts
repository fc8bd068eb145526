import { range, remember } from "../../base/arrays.js";
import { differentiatedAlong } from "../symbolic/calculus.js";
import { differentiate } from "../symbolic/differentiate.js";
import { type Classifier, factorize } from "../symbolic/factorize.js";
import { fromProgram, type Program, toProgram } from "../symbolic/program.js";
import { dotProduct, leaf, mul, number, substitute, ZERO } from "../symbolic/scalar.js";
import { GEOMETRY, Geometry, type Input, type Lowered } from "./geometry.js";
import type { FieldSpec, KernelSpec, Slot } from "./spec.js";
import { type BasisTable, type Tables, uniformRow } from "./tables.js";

/** One product `test[i] * trial[j] * factor`, added to the components `row` and `column`. */
export interface KernelTerm {
  readonly row: number;
  readonly column: number;
  readonly test?: BasisTable;
  readonly trial?: BasisTable;
  /** A position in the program. */
  readonly factor: number;
}

export interface LoweredKernel {
  readonly program: Program<Input>;
  readonly terms: readonly KernelTerm[];
}

/** The geometry, then the Functions. */
export function fieldsOf(spec: KernelSpec): FieldSpec[] {
  return [{ degree: 1, components: spec.dimension }, ...spec.functions];
}

/** Returns a function that rewrites physical terminals by the chain rule. */
function pullBack(geometry: Geometry): (slot: Slot) => Lowered {
  const axes = range(geometry.reference.dimension);
  const alongReference = axes.map((axis) =>
    differentiate<Input>((node) =>
      node.op === "leaf" && "orders" in node.leaf
        ? leaf(differentiatedAlong(node.leaf, axis))
        : undefined,
    ),
  );
  const alongPhysical = (value: Lowered, i: number): Lowered =>
    dotProduct(
      geometry.inverseJacobian.map((row) => row[i]),
      alongReference.map((slopeOf) => slopeOf(value)),
    );

  return (slot) => {
    if (slot.kind === "parameter") return leaf(slot);
    if (slot.kind === "size") return geometry.size(slot.size);
    if (!("orders" in slot))
      return geometry[slot.kind === "normal" ? "normal" : "position"][slot.axis];
    const at = { component: slot.component, orders: axes.map(() => 0) };
    const value = leaf<Input>(
      slot.kind === "argument"
        ? { kind: "basis", role: slot.role, ...at }
        : { kind: "field", field: GEOMETRY + 1 + slot.slot, ...at },
    );
    return slot.orders
      .flatMap((count, i) => range(count).map(() => i))
      .reduce(alongPhysical, value);
  };
}

const classify: Classifier<Input> = (input) =>
  input.kind === "basis"
    ? { role: input.role, key: `${input.component}:${input.orders.join()}` }
    : undefined;

/** Turns a kernel's expressions into terms on the reference cell. */
export function lower(spec: KernelSpec, tables: Tables): LoweredKernel {
  const geometry = new Geometry(spec);
  const fields = fieldsOf(spec);
  const tableOf = (input: Input | undefined): BasisTable | undefined => {
    if (!input || !("orders" in input)) return undefined;
    const field = input.kind === "field" ? fields[input.field] : spec[input.role];
    return field && tables.basis(field.degree, input.orders);
  };

  // A field that is the same at all points becomes a sum of dofs, and so leaves the point loop.
  const rows = new Map<BasisTable, number[] | null>();
  const specialize = substitute((input: Input): Lowered => {
    const table = tableOf(input);
    const row = table && remember(rows, table, () => uniformRow(table) ?? null);
    if (row?.every((value) => value === 0)) return ZERO;
    if (!row || input.kind !== "field") return leaf(input);
    const { field, component } = input;
    const dofs = row.map((_, node) => leaf<Input>({ kind: "dof", field, node, component }));
    return dotProduct(row.map(number), dofs);
  });
  const roots = fromProgram(spec.program)
    .map(substitute(pullBack(geometry)))
    .map(specialize);

  const componentOf = (input: Input | undefined): number =>
    input?.kind === "basis" ? input.component : 0;
  const scale = (): Lowered =>
    specialize(spec.kind === "cells" ? geometry.volumeScale : geometry.facetScale);
  const terms =
    spec.kind === "nodes"
      ? roots.map((factor, row) => ({ row, column: 0, factor }))
      : factorize(roots[0], classify).map(({ test, trial, factor }) => ({
          row: componentOf(test),
          column: componentOf(trial),
          test: tableOf(test),
          trial: tableOf(trial),
          factor: mul(factor, scale()),
        }));
  const program = toProgram(terms.map(({ factor }) => factor));
  return { program, terms: terms.map((term, i) => ({ ...term, factor: program.roots[i] })) };
}
