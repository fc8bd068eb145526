import { range, remember, sumOf } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { embedPoint, facetNormal, facetsOf, REFERENCE_CELLS } from "../../mesh/reference-cell.js";
import { type Element, lagrange } from "../element/lagrange.js";
import { quadrature } from "../element/quadrature.js";
import type { KernelSpec } from "./spec.js";

/** One derivative of an element's basis: for each variant, point after point. */
export interface BasisTable {
  readonly key: string;
  readonly nodeCount: number;
  readonly variants: readonly Float64Array[];
}

const MAX_TABLE_ENTRIES = 2 ** 25;

/**
 * The constant data of a kernel. A kernel has one variant for each place in the cell that it can
 * run on: the cell itself, each facet, or each node. Variants share code and differ in tables.
 */
export class Tables {
  readonly points: readonly (readonly (readonly number[])[])[];
  readonly weights: readonly number[];
  private readonly bases = new Map<string, BasisTable>();
  private readonly offsets = new Map<string, number>();
  private readonly stored: (readonly ArrayLike<number>[])[] = [];
  /** Entries per variant. */
  private length = 0;

  constructor(private readonly spec: KernelSpec) {
    const cell = REFERENCE_CELLS[spec.cell];
    if (spec.kind === "nodes") {
      this.points = lagrange(spec.cell, spec.degree).nodes.map(({ point }) => [point]);
      this.weights = [1];
    } else {
      const dimension = cell.dimension - (spec.kind === "facets" ? 1 : 0);
      const { points, weights } = quadrature(dimension, cell.isSimplex, spec.degree);
      this.points = cell.entities[dimension].map((corners) =>
        points.map((at) => embedPoint(cell, corners, at)),
      );
      this.weights = weights;
    }
  }

  basis(degree: number, orders: readonly number[]): BasisTable {
    const key = `${degree}:${orders.join()}`;
    return remember(this.bases, key, () => {
      const element = lagrange(this.spec.cell, degree);
      this.checkRoom(element.nodes.length * this.weights.length);
      const variants = this.points.map((points) => tabulateExactly(element, points, orders));
      return { key, nodeCount: element.nodes.length, variants };
    });
  }

  // Each of these stores a table, and returns its offset in bytes within a variant.

  storeBasis({ key, variants }: BasisTable): number {
    return this.store(key, () => variants);
  }

  storeWeights(): number {
    return this.store("weights", () => this.points.map(() => this.weights));
  }

  storeNormals(): number {
    const cell = REFERENCE_CELLS[this.spec.cell];
    return this.store("normals", () => facetsOf(cell).map((facet) => facetNormal(cell, facet)));
  }

  /** The sum, over pairs of tables, of the integrals of their products. No table stands for 1. */
  storeIntegrals(pairs: readonly { test?: BasisTable; trial?: BasisTable }[]): number {
    const [rows, columns] = [pairs[0].test?.nodeCount ?? 1, pairs[0].trial?.nodeCount ?? 1];
    const integrate = (variant: number): Float64Array => {
      const integrals = new Float64Array(rows * columns);
      for (const { test, trial } of pairs) {
        const [left, right] = [test?.variants[variant], trial?.variants[variant]];
        this.weights.forEach((weight, q) => {
          for (let i = 0; i < rows; i++) {
            const scaled = weight * (left?.[q * rows + i] ?? 1);
            for (let j = 0; j < columns; j++)
              integrals[i * columns + j] += scaled * (right?.[q * columns + j] ?? 1);
          }
        });
      }
      return integrals;
    };
    const key = pairs.map(({ test, trial }) => `${test?.key}*${trial?.key}`).join("+");
    return this.store(key, () => range(this.points.length).map(integrate));
  }

  /** Everything stored, variant after variant. */
  pack(): Float64Array {
    const packed = new Float64Array(this.points.length * this.length);
    let offset = 0;
    for (const variant of range(this.points.length)) {
      for (const table of this.stored) {
        packed.set(table[variant], offset);
        offset += table[variant].length;
      }
    }
    return packed;
  }

  private store(key: string, make: () => readonly ArrayLike<number>[]): number {
    return remember(this.offsets, key, () => {
      const variants = make();
      this.checkRoom(variants[0].length);
      this.stored.push(variants);
      this.length += variants[0].length;
      return 8 * (this.length - variants[0].length);
    });
  }

  private checkRoom(entries: number): void {
    if (this.points.length * (this.length + entries) <= MAX_TABLE_ENTRIES) return;
    throw new InputError(
      "the kernel's tables would pass 256 MiB; lower the element's or the quadrature's degree",
    );
  }
}

/** Derivatives beyond the element's degree are exactly zero, not rounding noise. */
function tabulateExactly(
  element: Element,
  points: readonly (readonly number[])[],
  orders: readonly number[],
): Float64Array {
  const order = element.reference.isSimplex ? sumOf(orders) : Math.max(...orders);
  if (order > element.degree) return new Float64Array(points.length * element.nodes.length);
  return element.tabulate(points, orders);
}

/** The row of a table that is the same at every point of every variant. */
export function uniformRow({ nodeCount, variants }: BasisTable): number[] | undefined {
  const row = Array.from(variants[0].subarray(0, nodeCount));
  const isUniform = variants.every((table) =>
    table.every((value, k) => value === row[k % nodeCount]),
  );
  return isUniform ? row : undefined;
}
