import { productOf, range, remember } from "../../base/arrays.js";
import { access, type Address, type FunctionWriter, get, past, VECTOR_BYTES } from "./wat.js";

// Sum factorisation (Orszag, 1980): a table that is a product of one small matrix for each axis is
// applied axis by axis. Matrices that are symmetric about their centre take half the products, by the
// even-odd decomposition (Solomonoff, 1992; Kronbichler and Kormann, 2019).

/** Row by row. */
export type LineMatrix = readonly (readonly number[])[];

/** A matrix for each axis, with a row for each point and a column for each node. */
export type ProductTable = readonly LineMatrix[];

/** Values on a grid, with the last axis running fastest. Several grids lie one after another. */
export interface Grids {
  readonly at: Address;
  readonly count: number;
}

/** What the code is written with. */
export interface Workshop {
  readonly code: FunctionWriter;
  readonly shape: "f32x4" | "f64x2";
  /** The text of a number in all lanes. */
  readonly constant: (value: number) => string;
  /** Scratch space for grids of these sizes. It need only outlast the next call. */
  readonly room: (lengths: readonly number[]) => Address[];
}

/** One matrix, between two of a pass's grids. */
interface Product {
  readonly matrix: LineMatrix;
  readonly from: number;
  readonly to: number;
}

const largestOf = (matrix: LineMatrix): number => Math.max(...matrix.flat().map(Math.abs));

/** 1 or -1 if turning the matrix about its centre multiplies it by that, and otherwise 0. */
function parityOf(matrix: LineMatrix): number {
  const [entries, noise] = [matrix.flat(), 1e-13 * largestOf(matrix)];
  const holds = (sign: number): boolean =>
    entries.every((entry, k) => Math.abs(entry - sign * entries[entries.length - 1 - k]) <= noise);
  return [1, -1].find(holds) ?? 0;
}

const transposed = (matrix: LineMatrix): LineMatrix =>
  matrix[0].map((_, j) => matrix.map((row) => row[j]));

/** Writes the sums of the products along one line of each grid, whose entries lie `stride` apart. */
function writeLine(
  { code, shape, constant }: Workshop,
  products: readonly Product[],
  [inputs, outputs]: readonly (readonly Address[])[],
  stride: number,
): void {
  const [rows, columns] = [products[0].matrix.length, products[0].matrix[0].length];
  const known = new Map<string, string>();
  const kept = (text: string): string => remember(known, text, () => get(code.local("v128", text)));
  const load = (from: number, j: number): string =>
    kept(access("v128.load", past(inputs[from], j * stride)));
  const scaled = (weight: number, value: () => string): string[] =>
    weight === 0 ? [] : [weight === 1 ? value() : `(${shape}.mul ${constant(weight)} ${value()})`];
  const sum = (terms: readonly string[]): string =>
    terms.length === 0 ? constant(0) : terms.reduce((a, b) => `(${shape}.add ${a} ${b})`);
  /** The part of row `i` that meets the input's even half, or with -1 its odd half. */
  const half = ({ matrix, from }: Product, i: number, sign: number): string[] =>
    range(Math.ceil(columns / 2)).flatMap((j) => {
      const mirror = columns - 1 - j;
      if (j === mirror) return sign > 0 ? scaled(matrix[i][j], () => load(from, j)) : [];
      return scaled((matrix[i][j] + sign * matrix[i][mirror]) / 2, () =>
        kept(`(${shape}.${sign > 0 ? "add" : "sub"} ${load(from, j)} ${load(from, mirror)})`),
      );
    });

  outputs.forEach((output, to) => {
    const own = products.filter((product) => product.to === to);
    const parities = own.map(({ matrix }) => parityOf(matrix));
    const store = (i: number, value: string): void =>
      code.emit(access("v128.store", past(output, i * stride), value));
    const plain = (i: number): string[] =>
      own.flatMap(({ matrix, from }) =>
        matrix[i].flatMap((w, j) => scaled(w, () => load(from, j))),
      );
    if (parities.includes(0)) return range(rows).forEach((i) => store(i, sum(plain(i))));
    for (const i of range(Math.ceil(rows / 2))) {
      const part = (sign: number): string =>
        sum(own.flatMap((product, k) => half(product, i, sign * parities[k])));
      if (2 * i + 1 === rows) store(i, part(1));
      else {
        const [even, odd] = [kept(part(1)), kept(part(-1))];
        store(i, `(${shape}.add ${even} ${odd})`);
        store(rows - 1 - i, `(${shape}.sub ${even} ${odd})`);
      }
    }
  });
}

/** Applies matrices along one axis. The axes before it have `outer` entries in all, and those after it `inner`. */
function writePass(
  workshop: Workshop,
  products: readonly Product[],
  inputs: readonly Address[],
  [outer, inner]: readonly number[],
): Address[] {
  const { code } = workshop;
  const [rows, columns] = [products[0].matrix.length, products[0].matrix[0].length];
  const count = 1 + Math.max(...products.map(({ to }) => to));
  const outputs = workshop.room(range(count).map(() => outer * rows * inner));
  const stride = inner * VECTOR_BYTES;
  const slabs = [
    ...inputs.map((at) => [at, columns * stride] as const),
    ...outputs.map((at) => [at, rows * stride] as const),
  ];
  code.repeat(outer, "outer", slabs, (starts) => {
    const lines = starts.map((at) => [at, VECTOR_BYTES] as const);
    code.repeat(inner, "outer", lines, (all) =>
      writeLine(
        workshop,
        products,
        [all.slice(0, inputs.length), all.slice(inputs.length)],
        stride,
      ),
    );
  });
  return outputs;
}

/** Tables that begin with the same matrices share those passes. For each axis: its products, and its sizes. */
function planPasses(
  tables: readonly ProductTable[],
  count: number,
): { passes: { products: Product[]; sizes: number[] }[]; ends: number[] } {
  let ends = tables.map(() => 0);
  const [first] = tables;
  const passes = first.map((_, axis) => {
    const products = new Map<string, Product>();
    ends = tables.map((table, k) => {
      const product = { matrix: table[axis], from: ends[k], to: products.size };
      return remember(products, `${ends[k]} ${table[axis].join()}`, () => product).to;
    });
    const outer = count * productOf(first.slice(0, axis).map((matrix) => matrix.length));
    const inner = productOf(first.slice(axis + 1).map(([row]) => row.length));
    return { products: [...products.values()], sizes: [outer, inner] };
  });
  return { passes, ends };
}

/** Takes values at the nodes to the points, with each of the tables. Returns where the results lie. */
export function toPoints(
  workshop: Workshop,
  tables: readonly ProductTable[],
  { at, count }: Grids,
): Address[] {
  const { passes, ends } = planPasses(tables, count);
  let grids = [at];
  for (const { products, sizes } of passes) grids = writePass(workshop, products, grids, sizes);
  return ends.map((end) => grids[end]);
}

/** The transpose: sums what each of the tables, which must differ, makes of its grids at the points. */
export function toNodes(
  workshop: Workshop,
  tables: readonly ProductTable[],
  starts: readonly Address[],
  count: number,
): Address {
  let grids = starts;
  for (const { products, sizes } of planPasses(tables, count).passes.reverse()) {
    const back = products.map((p) => ({ matrix: transposed(p.matrix), from: p.to, to: p.from }));
    grids = writePass(workshop, back, grids, sizes);
  }
  return grids[0];
}
