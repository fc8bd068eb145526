import { remember } from "../../base/arrays.js";
import { assert } from "../../base/errors.js";
import { lagrange } from "../element/lagrange.js";
import type { Instruction } from "../symbolic/program.js";
import type { Input } from "./geometry.js";
import { fieldsOf, type KernelTerm, type LoweredKernel } from "./lower.js";
import type { FieldSpec, KernelSpec } from "./spec.js";
import type { BasisTable, Tables } from "./tables.js";
import {
  access,
  type Address,
  at,
  FunctionWriter,
  get,
  literal,
  past,
  times,
  total,
} from "./wat.js";

/**
 * The arguments of a kernel, in order. `cells` lists an even `count` of cells. `fields` has two
 * pointers for each field: to its dof map and to its values.
 */
const PARAMETERS = [
  "$count",
  "$cells",
  "$tensors",
  "$tables",
  "$parameters",
  "$fields",
  "$scratch",
];

const PAIR_BYTES = 16;

const splat = (address: Address): string => access("v128.load64_splat", address);

function groupBy<T, K>(items: readonly T[], keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) remember(groups, keyOf(item), () => []).push(item);
  return groups;
}

/** Writes the kernel that computes the tensors of a batch of cells, two at a time. */
export class KernelEmitter {
  private readonly code = new FunctionWriter();
  private readonly fields: FieldSpec[];
  /** For each instruction: whether it differs between a cell's points, and its text once known. */
  private readonly varies: boolean[] = [];
  private readonly values: string[] = [];
  /** Where each field's gathered dofs lie. */
  private readonly dofs = new Map<number, Address>();
  /** Where each table's row for the present point lies. */
  private readonly rows = new Map<BasisTable, Address>();
  private readonly shape: { rowNodes: number; columnNodes: number; rows: number; columns: number };
  scratchBytes = 0;

  constructor(
    private readonly spec: KernelSpec,
    private readonly tables: Tables,
    private readonly kernel: LoweredKernel,
  ) {
    this.fields = fieldsOf(spec);
    for (const step of kernel.program.instructions) {
      const isField = step.op === "leaf" && step.leaf.kind === "field";
      this.varies.push(isField || ("args" in step && step.args.some((arg) => this.varies[arg])));
    }
    this.shape = {
      rowNodes: this.nodeCount(spec.test),
      columnNodes: this.nodeCount(spec.trial),
      rows: spec.kind === "nodes" ? spec.program.roots.length : (spec.test?.components ?? 1),
      columns: spec.trial?.components ?? 1,
    };
  }

  /** The number of entries in one cell's tensor. */
  get entries(): number {
    const { rowNodes, columnNodes, rows, columns } = this.shape;
    return rowNodes * columnNodes * rows * columns;
  }

  emit(): string {
    const { code, kernel } = this;
    const bytes = `(i32.mul ${get("$count")} (i32.const ${8 * this.entries}))`;
    code.emit(`(memory.fill ${get("$tensors")} (i32.const 0) ${bytes})`);
    code.emit("loop");
    for (const step of kernel.program.instructions) {
      if (step.op === "leaf" && "field" in step.leaf) this.gather(step.leaf.field);
    }
    this.compute(false);
    for (const block of this.blocksOf(false)) this.addPrecomputed(block);
    this.addByQuadrature(this.blocksOf(true));
    code.advance("$cells", 8);
    code.advance("$tensors", PAIR_BYTES * this.entries);
    code.advance("$count", -2);
    code.emit(`(br_if 0 ${get("$count")}) end`);
    return code.module(PARAMETERS);
  }

  private nodeCount(field: FieldSpec | undefined): number {
    return field ? lagrange(this.spec.cell, field.degree).nodes.length : 1;
  }

  private blocksOf(varying: boolean): KernelTerm[][] {
    const terms = this.kernel.terms.filter(({ factor }) => this.varies[factor] === varying);
    return [...groupBy(terms, ({ row, column }) => `${row} ${column}`).values()];
  }

  /** The first entry of a term's block, and the step from one pair of nodes to the next. */
  private outputOf({ row, column }: KernelTerm): [Address, number] {
    const { rows, columns } = this.shape;
    return [at("$tensors", PAIR_BYTES * (row * columns + column)), PAIR_BYTES * rows * columns];
  }

  /** Copies both cells' dofs of a field to the scratch space, side by side. */
  private gather(field: number): void {
    if (this.dofs.has(field)) return;
    const { code } = this;
    const { components } = this.fields[field];
    const nodes = this.nodeCount(this.fields[field]);
    const start = at("$scratch", this.scratchBytes);
    this.dofs.set(field, start);
    this.scratchBytes += PAIR_BYTES * nodes * components;

    const element = (array: string, index: Address, bytes: number): string =>
      code.local(
        "i32",
        `(i32.add ${array} (i32.mul ${access("i32.load", index)} (i32.const ${bytes})))`,
      );
    const dofMap = access("i32.load", at("$fields", 8 * field));
    const values = get(code.local("i32", access("i32.load", at("$fields", 8 * field + 4))));
    const lanes = [0, 4].map(
      (lane) => [at(element(dofMap, at("$cells", lane), 4 * nodes)), 4] as const,
    );
    code.repeat(
      nodes,
      "innermost",
      [[start, PAIR_BYTES * components], ...lanes],
      ([target, ...node]) => {
        const [first, second] = node.map((index) => element(values, index, 8 * components));
        for (let c = 0; c < components; c++) {
          const low = access("v128.load64_zero", at(first, 8 * c));
          const both = `(v128.load64_lane offset=${8 * c} 1 ${get(second)} ${low})`;
          code.emit(access("v128.store", past(target, PAIR_BYTES * c), both));
        }
      },
    );
  }

  private read(input: Input): string {
    if (input.kind === "parameter") return splat(at("$parameters", 8 * input.slot));
    if (input.kind === "referenceNormal")
      return splat(at("$tables", this.tables.storeNormals() + 8 * input.axis));
    assert(input.kind !== "basis", "factors are free of arguments");
    const { degree, components } = this.fields[input.field];
    const stride = PAIR_BYTES * components;
    const dofs = past(this.dofs.get(input.field) as Address, PAIR_BYTES * input.component);
    if (input.kind === "dof") return access("v128.load", past(dofs, input.node * stride));

    const table = this.tables.basis(degree, input.orders);
    const row = this.rows.get(table) as Address;
    const product = (weight: Address, dof: Address): string =>
      times(splat(weight), access("v128.load", dof));
    const sum = this.code.local("v128", product(row, dofs));
    const rest = [
      [past(row, 8), 8],
      [past(dofs, stride), stride],
    ] as const;
    this.code.repeat(table.nodeCount - 1, "innermost", rest, ([weight, dof]) => {
      this.code.set(sum, total([get(sum), product(weight, dof)]));
    });
    return get(sum);
  }

  private textOf(step: Instruction<Input>): string {
    if (step.op === "number") return literal(step.value);
    if (step.op === "leaf") return this.read(step.leaf);
    return this.code.operation(
      step.op,
      step.args.map((arg) => this.values[arg]),
    );
  }

  private compute(varying: boolean): void {
    this.kernel.program.instructions.forEach((step, position) => {
      if (this.varies[position] !== varying) return;
      this.values[position] = get(this.code.local("v128", this.textOf(step)));
    });
  }

  /** A factor that is constant on the cell multiplies integrals that are known beforehand. */
  private addPrecomputed(block: readonly KernelTerm[]): void {
    const groups = [...groupBy(block, ({ factor }) => factor)];
    const integrals = groups.map(
      ([, terms]) => [at("$tables", this.tables.storeIntegrals(terms)), 8] as const,
    );
    const count = this.shape.rowNodes * this.shape.columnNodes;
    this.code.repeat(
      count,
      "innermost",
      [this.outputOf(block[0]), ...integrals],
      ([target, ...entries]) => {
        this.code.addTo(
          target,
          total(groups.map(([factor], k) => times(this.values[factor], splat(entries[k])))),
        );
      },
    );
  }

  private addByQuadrature(blocks: readonly KernelTerm[][]): void {
    if (blocks.length === 0) return;
    const { tables, kernel } = this;
    const fieldTables = kernel.program.instructions.map((step) =>
      step.op === "leaf" && step.leaf.kind === "field"
        ? tables.basis(this.fields[step.leaf.field].degree, step.leaf.orders)
        : undefined,
    );
    const argumentTables = blocks.flat().flatMap(({ test, trial }) => [test, trial]);
    const used = [...new Set([...fieldTables, ...argumentTables])].filter(
      (table) => table !== undefined,
    );
    const cursors = used.map(
      (table) => [at("$tables", tables.storeBasis(table)), 8 * table.nodeCount] as const,
    );
    const weights = [at("$tables", tables.storeWeights()), 8] as const;
    this.code.repeat(tables.weights.length, "outer", [weights, ...cursors], ([weight, ...rows]) => {
      used.forEach((table, k) => this.rows.set(table, rows[k]));
      this.compute(true);
      for (const block of blocks) this.addAtPoint(block, splat(weight));
    });
  }

  /**
   * For each test node, sums the terms that share a trial table before it meets the trial nodes.
   */
  private addAtPoint(block: readonly KernelTerm[], weight: string): void {
    const { code } = this;
    const { rowNodes, columnNodes } = this.shape;
    const [output, stride] = this.outputOf(block[0]);
    const cursorsOf = (tables: (BasisTable | undefined)[]): [Address, number][] =>
      tables.flatMap((table) => (table ? [[this.rows.get(table) as Address, 8]] : []));
    const scaledBy = (value: string, entry?: Address): string =>
      entry ? times(value, splat(entry)) : value;
    const factors = block.map(({ factor }) =>
      get(code.local("v128", times(this.values[factor], weight))),
    );
    const byTrial = groupBy([...block.keys()], (k) => block[k].trial);

    const tests = cursorsOf(block.map(({ test }) => test));
    const nesting = columnNodes === 1 ? "innermost" : "outer";
    code.repeat(rowNodes, nesting, [[output, columnNodes * stride], ...tests], ([row, ...test]) => {
      const partial = [...byTrial.values()].map((terms) =>
        get(code.local("v128", total(terms.map((k) => scaledBy(factors[k], test[k]))))),
      );
      const trials = cursorsOf([...byTrial.keys()]);
      code.repeat(columnNodes, "innermost", [[row, stride], ...trials], ([target, ...trial]) => {
        code.addTo(target, total(partial.map((value, k) => scaledBy(value, trial[k]))));
      });
    });
  }
}
