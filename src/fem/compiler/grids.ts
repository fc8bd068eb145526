import { range } from "../../base/arrays.js";
import type { TensorProduct } from "../element/element.js";
import { lineMatrix } from "../element/tensor-product.js";
import { type ProductTable, toNodes, toPoints, type Workshop } from "./contraction.js";
import type { Run } from "./precomputed.js";
import type { BasisTable, Tables } from "./tables.js";
import { access, type Address, at, type FunctionWriter, past, splat, VECTOR_BYTES } from "./wat.js";

/** Goes between a cube's nodes and all its quadrature points at once, by sum factorisation. */
export class Grids implements Workshop {
  readonly shape = "f64x2";

  /** `reserve` gives scratch space for a number of values. */
  constructor(
    readonly code: FunctionWriter,
    private readonly tables: Tables,
    private readonly reserve: (length: number) => Address,
  ) {}

  readonly constant = (value: number): string =>
    splat(at("$tables", this.tables.storeNumber(value)));

  readonly room = (lengths: readonly number[]): Address[] => lengths.map(this.reserve);

  /** Returns where each derivative of one component lies, point after point. The bases are of one element. */
  evaluate({ start, stride, count }: Run, bases: readonly BasisTable[]): Address[] {
    const [grid, { places }] = [this.reserve(count), bases[0].product as TensorProduct];
    for (const node of range(count)) {
      const value = access("v128.load", past(start, stride * node));
      this.code.emit(access("v128.store", past(grid, VECTOR_BYTES * places[node]), value));
    }
    return toPoints(this, this.matricesOf(bases), { at: grid, count: 1 });
  }

  /** The transpose. It overwrites the entries. */
  integrate(
    { start, stride, count }: Run,
    bases: readonly BasisTable[],
    values: readonly Address[],
  ): void {
    const grid = toNodes(this, this.matricesOf(bases), values, 1);
    const { places } = bases[0].product as TensorProduct;
    for (const node of range(count)) {
      const value = access("v128.load", past(grid, VECTOR_BYTES * places[node]));
      this.code.emit(access("v128.store", past(start, stride * node), value));
    }
  }

  private matricesOf(bases: readonly BasisTable[]): ProductTable[] {
    return bases.map(({ product, orders }) =>
      orders.map((order) => lineMatrix(product as TensorProduct, this.tables.line, order)),
    );
  }
}
