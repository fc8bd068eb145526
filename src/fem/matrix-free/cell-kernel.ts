import { productOf, range, remember, sumOf } from "../../base/arrays.js";
import { type ProductTable, toNodes, toPoints, type Workshop } from "../compiler/contraction.js";
import {
  access,
  type Address,
  at,
  FunctionWriter,
  get,
  past,
  VECTOR_BYTES,
} from "../compiler/wat.js";

// A loop over cells, with one cell in each SIMD lane (Kronbichler and Kormann, 2012): gather a vector's
// values, take them to the points, multiply by stored factors, take them to the nodes, and add them up.

/** Two doubles, or four floats. */
export type Lanes = 2 | 4;

/** The vector that is read, or the one that is added to. */
export interface End {
  /** In a cell. */
  readonly nodes: number;
  readonly components: number;
  /** They must differ. Without any, the nodes are the points. */
  readonly tables: readonly ProductTable[];
}

export interface Operand {
  readonly component: number;
  readonly table: number;
}

/** At each point, `to` gains `factor * from`. */
export interface PointTerm {
  readonly factor: number;
  readonly from?: Operand;
  readonly to: Operand;
  readonly isMagnitude?: boolean;
}

/** All that a cell kernel depends on, as plain data. */
export interface CellProgram {
  readonly lanes: Lanes;
  readonly source?: End;
  readonly target: End;
  readonly factorCount: number;
  readonly terms: readonly PointTerm[];
}

export interface CellKernel {
  readonly module: WebAssembly.Module;
  /** Each once for every lane. */
  readonly constants: readonly number[];
  /** Of each of its two scratch spaces. */
  readonly scratchBytes: number;
}

/** `count` is that of the packs of cells. `places` give the bytes from a grid's start to each node. */
const PARAMETERS = [
  ...["$count", "$cells", "$factors", "$source", "$target"],
  ...["$sourceNodes", "$sourcePlaces", "$targetNodes", "$targetPlaces"],
  ...["$constants", "$scratch0", "$scratch1"],
];

export const pointCount = ({ nodes, tables: [table] }: End): number =>
  table ? productOf(table.map((matrix) => matrix.length)) : nodes;

class CellEmitter implements Workshop {
  readonly code = new FunctionWriter();
  readonly shape: Workshop["shape"];
  readonly constants = new Map<number, number>();
  scratchBytes = 0;
  private turn = 0;
  /** Of one number. */
  private readonly bytes: number;

  constructor(private readonly program: CellProgram) {
    this.shape = program.lanes === 2 ? "f64x2" : "f32x4";
    this.bytes = VECTOR_BYTES / program.lanes;
  }

  readonly constant = (value: number): string => {
    const index = remember(this.constants, value, () => this.constants.size);
    return access("v128.load", at("$constants", VECTOR_BYTES * index));
  };

  /** The two scratch spaces take turns, which keeps a cell in the first-level cache. */
  readonly room = (lengths: readonly number[]): Address[] => {
    const base = `$scratch${this.turn++ % 2}`;
    this.scratchBytes = Math.max(this.scratchBytes, VECTOR_BYTES * sumOf(lengths));
    return lengths.map((_, k) => at(base, VECTOR_BYTES * sumOf(lengths.slice(0, k))));
  };

  emit(): Uint8Array<ArrayBuffer> {
    const { code } = this;
    const { source, target, lanes, factorCount } = this.program;
    code.emit("loop");
    const results = this.multiply(source ? this.gather(source) : []);
    const { tables, components } = target;
    this.scatter(tables.length > 0 ? toNodes(this, tables, results, components) : results[0]);
    code.advance("$cells", 4 * lanes);
    code.advance("$factors", VECTOR_BYTES * factorCount * pointCount(target));
    code.advance("$count", -1);
    code.emit(`(br_if 0 ${get("$count")}) end`);
    return code.module(PARAMETERS);
  }

  /** Visits each component of each node: its place in the grids, and its dof in each lane's cell. */
  private eachDof(
    name: "$source" | "$target",
    { nodes, components }: End,
    grids: Address,
    visit: (place: Address, dofs: Address[]) => void,
  ): void {
    const { code, bytes } = this;
    const element = (array: string, index: Address, size: number): Address =>
      at(
        code.local(
          "i32",
          `(i32.add ${get(array)} (i32.mul ${access("i32.load", index)} (i32.const ${size})))`,
        ),
      );
    const rows = range(this.program.lanes).map((lane) =>
      element(`${name}Nodes`, at("$cells", 4 * lane), 4 * nodes),
    );
    const cursors = [at(`${name}Places`), ...rows].map((start) => [start, 4] as const);
    code.repeat(nodes, "outer", cursors, ([offset, ...node]) => {
      const place = past(element(grids.base, offset, 1), grids.offset);
      const first = node.map((index) => element(name, index, bytes * components));
      for (const c of range(components)) {
        const dofs = first.map((dof) => past(dof, bytes * c));
        visit(past(place, VECTOR_BYTES * nodes * c), dofs);
      }
    });
  }

  /** Returns the values at the points, by table. */
  private gather(source: End): Address[] {
    const { nodes, components: count, tables } = source;
    const [grids] = this.room([nodes * count]);
    const load = `v128.load${8 * this.bytes}`;
    this.eachDof("$source", source, grids, (place, [first, ...others]) => {
      const all = others.reduce(
        (some, { base, offset }, k) =>
          `(${load}_lane offset=${offset} ${k + 1} ${get(base)} ${some})`,
        access(`${load}_zero`, first),
      );
      this.code.emit(access("v128.store", place, all));
    });
    return tables.length > 0 ? toPoints(this, tables, { at: grids, count }) : [grids];
  }

  private multiply(inputs: readonly Address[]): Address[] {
    const { code, shape } = this;
    const { target, terms, factorCount } = this.program;
    const points = pointCount(target);
    const outputs = this.room(
      range(target.tables.length || 1).map(() => points * target.components),
    );
    const cursors = [
      [at("$factors"), VECTOR_BYTES * factorCount] as const,
      ...[...outputs, ...inputs].map((start) => [start, VECTOR_BYTES] as const),
    ];
    code.repeat(points, "outer", cursors, ([factors, ...grids]) => {
      const known = new Map<string, string>();
      const load = (address: Address): string =>
        remember(known, JSON.stringify(address), () =>
          get(code.local("v128", access("v128.load", address))),
        );
      const placeOf = (table: number, component: number): Address =>
        past(grids[table], VECTOR_BYTES * points * component);
      const valueOf = ({ factor, from, isMagnitude }: PointTerm): string => {
        const stored = access("v128.load", past(factors, VECTOR_BYTES * factor));
        if (!from) return isMagnitude ? `(${shape}.abs ${stored})` : stored;
        return `(${shape}.mul ${stored} ${load(placeOf(outputs.length + from.table, from.component))})`;
      };
      for (const table of range(outputs.length)) {
        for (const component of range(target.components)) {
          const [first = this.constant(0), ...rest] = terms
            .filter(({ to }) => to.table === table && to.component === component)
            .map(valueOf);
          const sum = rest.reduce((a, b) => `(${shape}.add ${a} ${b})`, first);
          code.emit(access("v128.store", placeOf(table, component), sum));
        }
      }
    });
    return outputs;
  }

  private scatter(grids: Address): void {
    const type = `f${8 * this.bytes}`;
    this.eachDof("$target", this.program.target, grids, (place, dofs) => {
      dofs.forEach((dof, lane) => {
        const [old, added] = [dof, past(place, this.bytes * lane)].map((a) =>
          access(`${type}.load`, a),
        );
        this.code.emit(access(`${type}.store`, dof, `(${type}.add ${old} ${added})`));
      });
    });
  }
}

const MOST_KEPT = 256;

/** The partitions of a thread share them, and so do the steps of a loop. */
const kept = new Map<string, CellKernel>();

export function cellKernelFor(program: CellProgram): CellKernel {
  if (kept.size > MOST_KEPT) kept.clear();
  return remember(kept, JSON.stringify(program), () => {
    const emitter = new CellEmitter(program);
    const module = new WebAssembly.Module(emitter.emit());
    return { module, constants: [...emitter.constants.keys()], scratchBytes: emitter.scratchBytes };
  });
}
