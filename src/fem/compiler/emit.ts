import { range, remember } from "../../base/arrays.js";
import { assert } from "../../base/errors.js";
import { elementOn, isVectorValued } from "../element/families.js";
import type { Instruction } from "../symbolic/program.js";
import type { FieldSpec } from "../symbolic/space.js";
import type { Side } from "../symbolic/terminals.js";
import type { Input } from "./geometry.js";
import type { LimitPlan } from "./limit-plan.js";
import {
  fieldsOf,
  type KernelTerm,
  type LoweredKernel,
  type SidedTable,
  tableOf,
} from "./lower.js";
import type { KernelSpec } from "./spec.js";
import type { Tables } from "./tables.js";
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

/** For each side of an interior facet. Other kernels use only the first. */
const CELLS = ["$cells", "$otherCells"];
const TABLES = ["$tables", "$otherTables"];

/**
 * The arguments of a kernel, in order. The cells are an even `count`. `fields` has two pointers for
 * each field: to its dof map and to its values.
 */
const PARAMETERS = [
  "$count",
  ...CELLS,
  ...TABLES,
  "$tensors",
  "$parameters",
  "$fields",
  "$scratch",
];

const keyOf = (sided?: SidedTable): string => (sided ? `${sided.side} ${sided.table.key}` : "");

const PAIR_BYTES = 16;
/** The most products with precomputed integrals that one block has without a loop. */
const MOST_WRITTEN_OUT = 64;

const splat = (address: Address): string => access("v128.load64_splat", address);

function groupBy<T, K>(items: readonly T[], labelOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) remember(groups, labelOf(item), () => []).push(item);
  return groups;
}

/** Writes the kernel that computes the tensors of a batch of cells, two at a time. */
export class KernelEmitter {
  private readonly code = new FunctionWriter();
  private readonly fields: FieldSpec[];
  /** For each instruction: whether it differs between a cell's points, and its text once known. */
  private readonly varies: boolean[] = [];
  private readonly values: string[] = [];
  /** The local that holds each instruction's value. */
  private readonly locals: string[] = [];
  /** Where each field's gathered dofs lie. */
  private readonly dofs = new Map<string, Address>();
  /** Where each table's row for the present point lies. */
  private readonly rows = new Map<string, Address>();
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
  }

  /** After `emit`. The parameters count too. */
  get localCount(): number {
    return PARAMETERS.length + this.code.localCount;
  }

  emit(): Uint8Array {
    const { code, kernel } = this;
    code.emit("loop");
    if (!kernel.factors) {
      code.repeat(kernel.entries, "innermost", [[at("$tensors"), PAIR_BYTES]], ([entry]) =>
        code.emit(access("v128.store", entry, literal(0))),
      );
    }
    for (const step of kernel.program.instructions) {
      if (step.op === "leaf" && "field" in step.leaf) this.gather(step.leaf.field, step.leaf.side);
    }
    this.compute(false);
    for (const group of this.groupsOf(true)) this.addPrecomputed(group);
    this.addByQuadrature(this.groupsOf(false));
    for (const cells of CELLS) code.advance(cells, 8);
    code.advance("$tensors", PAIR_BYTES * kernel.entries);
    code.advance("$count", -2);
    code.emit(`(br_if 0 ${get("$count")}) end`);
    return code.module(PARAMETERS);
  }

  /** The terms that add to the same entries. Tables of two sides cannot be integrated beforehand. */
  private groupsOf(precomputed: boolean): KernelTerm[][] {
    const terms = this.kernel.terms.filter(({ factor, test, trial }) => {
      const isAcross = test && trial && test.side !== trial.side;
      return (!this.varies[factor] && !isAcross && !this.kernel.factors) === precomputed;
    });
    return [...groupBy(terms, ({ offset }) => offset).values()];
  }

  /** The first entry that a term adds to, and the step from one pair of nodes to the next. */
  private outputOf({ offset, stride }: KernelTerm): [Address, number] {
    return [at("$tensors", PAIR_BYTES * offset), PAIR_BYTES * stride];
  }

  /** Copies both cells' dofs of a field to the scratch space, side by side. */
  private gather(field: number, side: Side): void {
    if (this.dofs.has(`${side} ${field}`)) return;
    const { code } = this;
    const { components } = this.fields[field];
    const nodes = elementOn(this.spec.cell, this.fields[field]).nodes.length;
    const start = at("$scratch", this.scratchBytes);
    this.dofs.set(`${side} ${field}`, start);
    this.scratchBytes += PAIR_BYTES * nodes * components;

    const element = (array: string, index: Address, bytes: number): string =>
      code.local(
        "i32",
        `(i32.add ${array} (i32.mul ${access("i32.load", index)} (i32.const ${bytes})))`,
      );
    const dofMap = access("i32.load", at("$fields", 8 * field));
    const values = get(code.local("i32", access("i32.load", at("$fields", 8 * field + 4))));
    const lanes = [0, 4].map(
      (lane) => [at(element(dofMap, at(CELLS[side], lane), 4 * nodes)), 4] as const,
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
    if (input.kind === "direction")
      return splat(at(TABLES[input.side], this.tables.storeDirections() + 8 * input.axis));
    assert(input.kind !== "basis", "factors are free of arguments");
    const field = this.fields[input.field];
    const stride = PAIR_BYTES * field.components;
    const first = this.dofs.get(`${input.side} ${input.field}`) as Address;
    const dofs = past(first, isVectorValued(field) ? 0 : PAIR_BYTES * input.component);
    if (input.kind === "dof") return access("v128.load", past(dofs, input.node * stride));

    const sided = tableOf(this.spec, this.tables, input);
    const { table } = sided;
    const row = this.rows.get(keyOf(sided)) as Address;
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
      this.locals[position] = this.code.local("v128", this.textOf(step));
      this.values[position] = get(this.locals[position]);
    });
    if (this.kernel.limits) this.takeLimits(this.kernel.limits, varying);
  }

  /**
   * If a watched value is not finite, hands the partition their sum, the inputs and the results,
   * and takes the results back.
   */
  private takeLimits({ watched, inputs, results }: LimitPlan, varying: boolean): void {
    const { code, varies, values } = this;
    const isKnown = (position: number): boolean => varying || !varies[position];
    const [isDue, known] = [results.map((k) => varies[k] === varying), watched.filter(isKnown)];
    if (!isDue.includes(true) || known.length === 0) return;
    const sum = code.local("v128", values[known[0]]);
    for (const position of known.slice(1)) code.set(sum, total([get(sum), values[position]]));
    const start = at("$scratch", this.scratchBytes);
    const slot = (k: number): Address => past(start, PAIR_BYTES * k);
    const handed = [...inputs, ...results].map((k) => (isKnown(k) ? values[k] : literal(NaN)));
    this.scratchBytes += PAIR_BYTES * (1 + handed.length);

    code.emit(`(v128.any_true (f64x2.ne ${times(get(sum), literal(0))} ${literal(0)})) if`);
    [get(sum), ...handed].forEach((value, k) => code.emit(access("v128.store", slot(k), value)));
    code.callHost("takeLimits", start);
    results.forEach((position, k) => {
      if (isDue[k])
        code.set(this.locals[position], access("v128.load", slot(1 + inputs.length + k)));
    });
    code.emit("end");
  }

  /** A factor that is constant on the cell multiplies integrals that are known beforehand. */
  private addPrecomputed(block: readonly KernelTerm[]): void {
    const { code, tables } = this;
    const [{ test, trial }] = block;
    const parts = [...groupBy(block, ({ factor }) => factor)].map(([factor, terms]) => {
      const pairs = terms.map((term) => ({ test: term.test?.table, trial: term.trial?.table }));
      const integrals = at(TABLES[test?.side ?? 0], tables.storeIntegrals(pairs));
      return { value: this.values[factor], integrals };
    });
    const count = (test?.table.nodeCount ?? 1) * (trial?.table.nodeCount ?? 1);
    const [output, stride] = this.outputOf(block[0]);
    // At a low degree most of the integrals are zero, and code without a loop can leave them out.
    const needed = range(Math.min(count, MOST_WRITTEN_OUT)).map((entry) =>
      parts.filter(({ integrals }) => !tables.isZero(integrals.offset, entry)),
    );
    if (needed.length === count && needed.flat().length <= MOST_WRITTEN_OUT) {
      needed.forEach((some, entry) => {
        const products = some.map(({ value, integrals }) =>
          times(value, splat(past(integrals, 8 * entry))),
        );
        if (products.length > 0) code.addTo(past(output, stride * entry), total(products));
      });
      return;
    }
    const cursors = parts.map(({ integrals }) => [integrals, 8] as const);
    code.repeat(count, "innermost", [[output, stride], ...cursors], ([target, ...entries]) =>
      code.addTo(target, total(parts.map(({ value }, k) => times(value, splat(entries[k]))))),
    );
  }

  private addByQuadrature(blocks: readonly KernelTerm[][]): void {
    if (blocks.length === 0) return;
    const { tables, kernel } = this;
    const fieldTables = kernel.program.instructions.map((step) =>
      step.op === "leaf" && step.leaf.kind === "field"
        ? tableOf(this.spec, tables, step.leaf)
        : undefined,
    );
    const argumentTables = blocks.flat().flatMap(({ test, trial }) => [test, trial]);
    const read = [...fieldTables, ...argumentTables].filter((sided) => sided !== undefined);
    const used = [...groupBy(read, keyOf).values()].map(([sided]) => sided);
    const cursors = used.map(
      ({ table, side }) =>
        [at(TABLES[side], tables.storeBasis(table)), 8 * table.nodeCount] as const,
    );
    const weights = [at("$tables", tables.storeWeights()), 8] as const;
    const factors = [at("$tensors"), PAIR_BYTES * (kernel.factors?.count ?? 0)] as const;
    const all = [weights, factors, ...cursors];
    this.code.repeat(tables.weights.length, "outer", all, ([weight, output, ...rows]) => {
      used.forEach((sided, k) => this.rows.set(keyOf(sided), rows[k]));
      this.compute(true);
      for (const block of blocks) {
        const [{ offset, factor }] = block;
        const weighted = times(this.values[factor], splat(weight));
        if (!kernel.factors) this.addAtPoint(block, splat(weight));
        else this.code.emit(access("v128.store", past(output, PAIR_BYTES * offset), weighted));
      }
    });
  }

  /**
   * For each test node, sums the terms that share a trial table before it meets the trial nodes.
   */
  private addAtPoint(block: readonly KernelTerm[], weight: string): void {
    const { code } = this;
    const [rowNodes, columnNodes] = [block[0].test, block[0].trial].map(
      (sided) => sided?.table.nodeCount ?? 1,
    );
    const [output, stride] = this.outputOf(block[0]);
    const cursorsOf = (tables: (SidedTable | undefined)[]): [Address, number][] =>
      tables.flatMap((sided) => (sided ? [[this.rows.get(keyOf(sided)) as Address, 8]] : []));
    const scaledBy = (value: string, entry?: Address): string =>
      entry ? times(value, splat(entry)) : value;
    const factors = block.map(({ factor }) =>
      get(code.local("v128", times(this.values[factor], weight))),
    );
    const byTrial = groupBy([...block.keys()], (k) => keyOf(block[k].trial));

    const tests = cursorsOf(block.map(({ test }) => test));
    const nesting = columnNodes === 1 ? "innermost" : "outer";
    code.repeat(rowNodes, nesting, [[output, columnNodes * stride], ...tests], ([row, ...test]) => {
      const partial = [...byTrial.values()].map((terms) =>
        get(code.local("v128", total(terms.map((k) => scaledBy(factors[k], test[k]))))),
      );
      const trials = cursorsOf([...byTrial.values()].map(([k]) => block[k].trial));
      code.repeat(columnNodes, "innermost", [[row, stride], ...trials], ([target, ...trial]) => {
        code.addTo(target, total(partial.map((value, k) => scaledBy(value, trial[k]))));
      });
    });
  }
}
