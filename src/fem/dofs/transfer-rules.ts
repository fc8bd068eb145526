import { gather, sumOf } from "../../base/arrays.js";
import type { Descent } from "../../mesh/adapt/descent.js";
import type { Families } from "../../mesh/adapt/families.js";
import type { CellValues, RowRule } from "../../mesh/adapt/transfer.js";
import { type Element, elementOn, familyOf, PIECEWISE_CONSTANT } from "../element/families.js";
import { prolongation, referenceMass, restriction } from "../element/nesting.js";
import { basisIntegrals } from "./cell-integrals.js";

// A cell's row has its dofs by node, and then by component.

/** A smaller error in an integral, as a share of the values, is rounding. To mend it would spoil whole numbers. */
const NEGLIGIBLE = 1e-13;

/** Adds `factor` times a node's values to another node's. */
function addNode(
  to: Float64Array,
  start: number,
  factor: number,
  from: Float64Array,
  source: number,
  components: number,
): void {
  for (let c = 0; c < components; c++) to[start + c] += factor * from[source + c];
}

function interpolation(
  { placements }: Descent,
  element: Element,
  components: number,
): RowRule["merge"] {
  const size = element.nodes.length;
  const seen = new Set<number>();
  return ({ cells, placed, rows: old }, parent, rows) => {
    seen.clear();
    for (let i = 0; i < cells.length; i++) {
      const matrix = restriction(element, placements, placed[i]);
      const { nodes, keys } = matrix;
      for (let k = 0; k < matrix.values.length; k++) {
        if (seen.has(keys[matrix.rows[k]])) continue;
        const start = (parent * size + nodes[matrix.rows[k]]) * components;
        const source = (cells[i] * size + matrix.columns[k]) * components;
        addNode(rows, start, matrix.values[k], old, source, components);
      }
      for (const key of keys) seen.add(key);
    }
  };
}

/**
 * The L2 projection on the reference cell. Where the cells are curved, distorted or have been moved, a
 * constant then makes up what is missing of the integral.
 */
function projection(descent: Descent, element: Element, components: number): RowRule["merge"] {
  const [{ placements, description }, size] = [descent, element.nodes.length];
  const integralsOver = basisIntegrals(description, element);
  const [weighted, moments] = [0, 1].map(() => new Float64Array(size * components));
  const [missing, scale] = [0, 1].map(() => new Float64Array(components));
  const multiply = (matrix: Float64Array, x: Float64Array, y: Float64Array): void => {
    for (let i = 0; i < size; i++)
      for (let j = 0; j < size; j++)
        addNode(y, i * components, matrix[i * size + j], x, j * components, components);
  };
  const rowOf = (rows: Float64Array, cell: number): Float64Array =>
    rows.subarray(cell * size * components, (cell + 1) * size * components);

  return ({ cells, placed, rows: old }, parent, rows) => {
    const [{ mass, inverse }, family] = [referenceMass(element), descent.families as Families];
    for (const sums of [moments, missing, scale]) sums.fill(0);
    cells.forEach((cell, child) => {
      const [matrix, own] = [prolongation(element, placements, placed[child]), rowOf(old, cell)];
      multiply(mass, own, weighted.fill(0));
      for (let k = 0; k < matrix.values.length; k++) {
        const factor = matrix.share * matrix.values[k];
        addNode(
          moments,
          matrix.columns[k] * components,
          factor,
          weighted,
          matrix.rows[k] * components,
          components,
        );
      }
      const integrals = integralsOver(family.cells, cell);
      for (let i = 0; i < size; i++)
        addNode(missing, 0, integrals[i], own, i * components, components);
      own.forEach(
        (value, k) => (scale[k % components] = Math.max(scale[k % components], Math.abs(value))),
      );
    });
    const [result, integrals] = [rowOf(rows, parent), integralsOver(descent.cells, parent)];
    multiply(inverse, moments, result);
    for (let i = 0; i < size; i++)
      addNode(missing, 0, -integrals[i], result, i * components, components);
    const volume = sumOf(integrals);
    missing.forEach((integral, c) => {
      if (Math.abs(integral / volume) > NEGLIGIBLE * scale[c])
        for (let k = c; k < result.length; k += components) result[k] += integral / volume;
    });
  };
}

/** One entry of a prolongation, for many children. `rows` begin at the place that it adds to. */
function addEntry(
  children: Int32Array,
  parents: Int32Array,
  factor: number,
  { size, cellNodes, components, values }: CellValues,
  [node, component]: readonly number[],
  rows: Float64Array,
): void {
  const width = size * components;
  for (let n = 0; n < children.length; n++)
    rows[children[n] * width] +=
      factor * values[cellNodes[parents[n] * size + node] * components + component];
}

/** Children get the same function. A parent's is interpolated, or keeps the integral if it may jump. */
export function ruleOfElement(descent: Descent, element: Element, components: number): RowRule {
  const { placements, sources } = descent;
  const merging = familyOf(element).continuity === "L2" ? projection : interpolation;
  let merge: RowRule["merge"] | undefined;
  return {
    split(placement, children, old, rows) {
      const { rows: nodes, columns, values } = prolongation(element, placements, placement);
      const parents = gather(sources, children);
      for (let k = 0; k < values.length; k++) {
        for (let c = 0; c < components; c++) {
          const [into, from] = [nodes[k] * components + c, columns[k]];
          addEntry(children, parents, values[k], old, [from, c], rows.subarray(into));
        }
      }
    },
    merge: (...given) => (merge ??= merging(descent, element, components))(...given),
  };
}

/** What a number on a cell stands for, which says how it is shared out and how it is combined. */
export const CELL_VALUE_KINDS = ["density", "amount", "label"] as const;

export type CellValueKind = (typeof CELL_VALUE_KINDS)[number];

/** Each new cell's share in the volume of the old cell that it is a child of. */
function sharesOfVolume({ description, cells, sources, placed }: Descent): Float64Array {
  const integralsOver = basisIntegrals(
    description,
    elementOn(description.cell, PIECEWISE_CONSTANT),
  );
  const shares = new Float64Array(sources.length);
  // The children of one cell lie together.
  for (let first = 0, end = 1; first < sources.length; first = end++) {
    if (placed[first] < 0) continue;
    while (placed[end] >= 0 && sources[end] === sources[first]) end++;
    const own = shares.subarray(first, end);
    own.forEach((_, k) => (own[k] = integralsOver(cells, first + k)[0]));
    const volume = sumOf(own);
    own.forEach((_, k) => (own[k] /= volume));
  }
  return shares;
}

/** A density is a field of `DG` 0. An amount is divided by volume, and added up. A label is the first child's. */
export function ruleOfCellValues(descent: Descent, kind: CellValueKind, width: number): RowRule {
  const { description, sources } = descent;
  if (kind === "density")
    return ruleOfElement(descent, elementOn(description.cell, PIECEWISE_CONSTANT), width);
  const shares = kind === "amount" ? sharesOfVolume(descent) : undefined;
  return {
    split(_, children, { values: old }, rows) {
      for (const cell of children)
        addNode(rows, cell * width, shares?.[cell] ?? 1, old, sources[cell] * width, width);
    },
    merge({ cells, rows: old }, parent, rows) {
      for (const cell of shares ? cells : [cells[0]])
        addNode(rows, parent * width, 1, old, cell * width, width);
    },
  };
}
