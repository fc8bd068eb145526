import { gather, sumOf } from "../../base/arrays.js";
import type { Descent } from "../../mesh/adapt/descent.js";
import type { Families } from "../../mesh/adapt/families.js";
import type { CellValues, RowRule } from "../../mesh/adapt/transfer.js";
import {
  type Element,
  elementOn,
  isContinuous,
  isInsideCells,
  PIECEWISE_CONSTANT,
} from "../element/families.js";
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

/** The product of `size` neighbouring numbers of `a` and as many of `b`, which lie `stride` apart. */
function dot(
  a: Float64Array,
  inA: number,
  size: number,
  b: Float64Array,
  inB: number,
  stride: number,
): number {
  let sum = 0;
  for (let k = 0; k < size; k++) sum += a[inA + k] * b[inB + k * stride];
  return sum;
}

function interpolation(
  { placements }: Descent,
  element: Element,
  components: number,
): RowRule["merge"] {
  const size = element.nodes.length;
  // For each key, the last parent that a child has given it to.
  const givenTo = new Map<number, number>();
  return ({ cells, placed, rows: old }, parent, rows) => {
    for (let i = 0; i < cells.length; i++) {
      const matrix = restriction(element, placements, placed[i]);
      const { nodes, keys } = matrix;
      for (let k = 0; k < matrix.values.length; k++) {
        if (givenTo.get(keys[matrix.rows[k]]) === parent) continue;
        const start = (parent * size + nodes[matrix.rows[k]]) * components;
        const source = (cells[i] * size + matrix.columns[k]) * components;
        addNode(rows, start, matrix.values[k], old, source, components);
      }
      for (const key of keys) givenTo.set(key, parent);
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
  const [{ mass, inverse }, family] = [referenceMass(element), descent.families as Families];
  const [weighted, projected] = [0, 1].map(() => new Float64Array(size));
  const [missing, scale] = [0, 1].map(() => new Float64Array(components));
  const width = size * components;

  /** Adds one component of a child to the parent's moments, which gather in the parent's row. */
  const addMoments = (
    matrix: ReturnType<typeof prolongation>,
    old: Float64Array,
    from: number,
    rows: Float64Array,
    to: number,
  ): void => {
    for (let i = 0; i < size; i++) weighted[i] = dot(mass, i * size, size, old, from, components);
    for (let k = 0; k < matrix.values.length; k++)
      rows[to + matrix.columns[k] * components] +=
        matrix.share * matrix.values[k] * weighted[matrix.rows[k]];
  };

  return ({ cells, placed, rows: old }, parent, rows) => {
    for (let c = 0; c < components; c++) missing[c] = scale[c] = 0;
    for (let child = 0; child < cells.length; child++) {
      const matrix = prolongation(element, placements, placed[child]);
      const integrals = integralsOver(family.cells, cells[child]);
      for (let c = 0, from = cells[child] * width; c < components; c++, from++) {
        addMoments(matrix, old, from, rows, parent * width + c);
        missing[c] += dot(integrals, 0, size, old, from, components);
        for (let i = 0; i < size; i++)
          scale[c] = Math.max(scale[c], Math.abs(old[from + i * components]));
      }
    }
    const integrals = integralsOver(descent.cells, parent);
    for (let c = 0, to = parent * width; c < components; c++, to++) {
      for (let i = 0; i < size; i++)
        projected[i] = dot(inverse, i * size, size, rows, to, components);
      const constant = (missing[c] - dot(integrals, 0, size, projected, 0, 1)) / sumOf(integrals);
      const added = Math.abs(constant) > NEGLIGIBLE * scale[c] ? constant : 0;
      for (let i = 0; i < size; i++) rows[to + i * components] = projected[i] + added;
    }
  };
}

/** One entry of a prolongation, for one component of many children. */
function addEntry(
  children: Int32Array,
  parents: Int32Array,
  factor: number,
  { size, cellNodes, components, values }: CellValues,
  { row, column, component }: Record<"row" | "column" | "component", number>,
  rows: Float64Array,
): void {
  const [width, into] = [size * components, row * components + component];
  for (let n = 0; n < children.length; n++)
    rows[children[n] * width + into] +=
      factor * values[cellNodes[parents[n] * size + column] * components + component];
}

/**
 * Children interpolate their parent's function, which keeps it if the spaces nest. A parent interpolates its
 * children's, or keeps the integral if it shares nothing with its neighbours.
 */
export function ruleOfElement(descent: Descent, element: Element, components: number): RowRule {
  const { placements, sources } = descent;
  const merging = isInsideCells(element) && !isContinuous(element) ? projection : interpolation;
  let merge: RowRule["merge"] | undefined;
  return {
    split(placement, children, old, rows) {
      const { rows: nodes, columns, values } = prolongation(element, placements, placement);
      const parents = gather(sources, children);
      for (let k = 0; k < values.length; k++) {
        for (let component = 0; component < components; component++) {
          const place = { row: nodes[k], column: columns[k], component };
          addEntry(children, parents, values[k], old, place, rows);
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
