import type { Value } from "../fem/language/values.js";
import { type ConstantSymbol, FunctionSymbol } from "../fem/symbolic/functions.js";
import { leavesOf } from "../fem/symbolic/scalar.js";
import type { Tensor } from "../fem/symbolic/tensor.js";
import { CellLabels, type FieldSymbol } from "../fem/symbolic/terminals.js";
import type { MeshDescription } from "../mesh/description.js";
import { shownParts, type ShownValue } from "../program/output-values.js";

/** A field of a Function, or an expression that the scenario writes. */
export class NamedField {
  readonly name: string;
  readonly value: Tensor;
  readonly degree: number;
  readonly isContinuous: boolean;
  /** The field that it is, unless it is an expression. */
  readonly own?: FieldSymbol;
  private readonly reads: readonly FieldSymbol[];
  private readonly constants: readonly ConstantSymbol[];
  /** Whether it reads more than Functions and Constants, as an integral or `by_tag` does. */
  private readonly isOpaque: boolean;
  private writes = 0;

  constructor(
    { name, value, degree, isContinuous, field }: ShownValue,
    /** What it is a part of. */
    private readonly whole = value,
  ) {
    [this.name, this.value, this.degree, this.isContinuous] = [name, value, degree, isContinuous];
    this.own = field;
    const leaves = leavesOf(value.components);
    const owners = leaves.flatMap((leaf) =>
      leaf.kind === "parameter" ? [leaf.parameter.constant] : [],
    );
    this.reads = [
      ...new Set(leaves.flatMap((leaf) => (leaf.kind === "function" ? leaf.field : []))),
    ];
    this.constants = owners.filter((owner) => owner !== undefined) as ConstantSymbol[];
    this.isOpaque =
      owners.includes(undefined) || this.reads.some((field) => field instanceof CellLabels);
  }

  get space(): string {
    return this.own ? `${this.own.spec.family}${this.own.spec.degree}` : "expression";
  }

  /** Changes whenever the values may have. */
  get version(): string {
    const [fields, constants] = [this.reads, this.constants];
    return [
      ...fields.map(({ version }) => version),
      ...constants.map(({ values }) => values),
      this.writes,
    ].join();
  }

  /** Reading a field that the partitions do not hold would create it, and change the digest. */
  mayBeRead(inUse: readonly FieldSymbol[]): boolean {
    return this.isOpaque ? this.writes > 0 : this.reads.every((field) => inUse.includes(field));
  }

  isPartOf(written: Tensor): boolean {
    if (!(written instanceof FunctionSymbol)) return written === this.whole;
    return written.fields.some((field) => field === this.own);
  }

  noteWrite(): void {
    if (this.isOpaque) this.writes++;
  }
}

/** Each field once, and then the expressions. A part of a mixed Function goes by its own name if it has one. */
export function namedFields(
  names: ReadonlyMap<string, Value>,
  outputs: Iterable<Pick<ShownValue, "name" | "value">>,
  mesh: MeshDescription,
): NamedField[] {
  const functions = [...names].flatMap(([name, value]) =>
    value instanceof FunctionSymbol && value.hasWholeFields ? [{ name, value }] : [],
  );
  const parts = [...functions.filter(({ value }) => !value.space.isMixed), ...functions]
    .flatMap(({ name, value }) => shownParts(name, value, mesh))
    .map((part) => new NamedField(part));
  const fields = parts.filter((field, i) => parts.findIndex(({ own }) => own === field.own) === i);
  for (const { name, value } of outputs) {
    if (value instanceof FunctionSymbol) continue;
    let free = name;
    for (let n = 2; fields.some((field) => [free, `${free}_real`].includes(field.name)); n++)
      free = `${name} (${n})`;
    fields.push(...shownParts(free, value, mesh).map((part) => new NamedField(part, value)));
  }
  return fields;
}
