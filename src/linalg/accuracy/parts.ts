import { range, sumOf } from "../../base/arrays.js";
import type { Peers } from "../../messages/peers.js";
import { type Axis, partsOf, realAxes } from "../block-matrix.js";
import { shareSizes } from "../complex.js";
import { anywhere, Groups, type Table } from "../groups.js";
import type { Arena } from "../heap.js";
import { type LinearOperator, termsOf } from "../operator.js";

/**
 * A part that is below this share of what the others would make of it is measured against that share.
 * A component that is zero has no size of its own.
 */
const NEGLIGIBLE = 1e-4;
/** A solution that has decayed below this is as good as zero. */
const SMALLEST = 2 ** -800;

function fillComponents(components: Int32Array, first: number, width: number): void {
  for (let c = 0; c < width; c++)
    for (let dof = c; dof < components.length; dof += width) components[dof] = first + c;
}

/** The number of a field's first component, counted through all fields. The parts of a complex field share theirs. */
export function firstComponent(axes: readonly Axis[], field: number): number {
  const before = axes.slice(0, axes[field]?.isImaginary ? field - 1 : field);
  return sumOf(realAxes(before).map(({ components }) => components));
}

/** For each entry of a flat vector, its component. */
function componentsOf(arena: Arena, { axes, rows }: LinearOperator): Int32Array {
  const components = arena.reserve(Int32Array, rows);
  partsOf(axes, components).forEach((part, field) =>
    fillComponents(part, firstComponent(axes, field), axes[field].components),
  );
  return components;
}

function splitByComponent(
  arena: Arena,
  operator: LinearOperator,
  pieces: Groups,
  width: number,
): Groups {
  if (width === 1) return pieces;
  const [labels, own] = [componentsOf(arena, operator), pieces.labels];
  for (let dof = 0; dof < labels.length; dof++)
    labels[dof] = own[dof] < 0 ? -1 : own[dof] * width + labels[dof];
  return new Groups(arena, labels, pieces.count * width, pieces.shared * width);
}

/** What a solution is judged by. A part is one component on one piece of the matrix. */
export class Parts {
  readonly all: Groups;
  /** For each row, the size of its terms if its own component is 1. */
  readonly rowSizes: Float64Array;
  /** For each part, the least of those. */
  leastRowSizes: Table = new Float64Array();
  /** Whether any component appears in another's rows. */
  isCoupled = false;
  /** For each component: how large each part must be to match it in the sum of its rows, if it is 1. */
  private readonly pulls: Table[] = [];

  private constructor(
    arena: Arena,
    private readonly operator: LinearOperator,
    readonly pieces: Groups,
    /** The number of components. Part `piece * width + component` has that component. */
    readonly width: number,
  ) {
    this.all = splitByComponent(arena, operator, pieces, width);
    this.rowSizes = arena.doubles(operator.rows);
  }

  /** Collective. */
  static async create(
    peers: Peers,
    arena: Arena,
    operator: LinearOperator,
    pieces: Groups,
  ): Promise<Parts> {
    const width = firstComponent(operator.axes, operator.axes.length);
    const parts = new Parts(arena, operator, pieces, width);
    await arena.temporarily((scratch) => parts.measureRows(peers, scratch));
    return parts;
  }

  pieceOf(part: number): number {
    return Math.floor(part / this.width);
  }

  /** 1 for the parts of one component, and 0 for the others. */
  flagsOf(component: number): Table {
    return this.all.tabulate((part) => Number(part % this.width === component));
  }

  /** The largest of each piece's entries. */
  byPiece(table: Table): Table {
    const largest = new Float64Array(this.pieces.count);
    for (let part = 0; part < table.length; part++)
      largest[this.pieceOf(part)] = Math.max(largest[this.pieceOf(part)], table[part]);
    return largest;
  }

  /** Collective. Whether two components each appear in the other's rows, on any piece. */
  areMutual(peers: Peers, a: number, b: number): Promise<boolean> {
    const { pulls, width } = this;
    const strengths = this.pieces.tabulate(
      (piece) => pulls[a][piece * width + b] * pulls[b][piece * width + a],
    );
    return anywhere(
      peers,
      strengths.some((strength) => strength > NEGLIGIBLE ** 2),
    );
  }

  /** What to measure errors against, given the size of each part. */
  scalesOf(sizes: Table): Table {
    const [scales, natural] = [
      sizes.map((size) => size && Math.max(size, SMALLEST)),
      sizes.slice(),
    ];
    this.propagate((part, pulls, first) => {
      const pull = sumOf(pulls.map((each, k) => (each < Infinity ? each * natural[first + k] : 0)));
      if (NEGLIGIBLE * pull <= 2 * scales[part]) return false;
      [scales[part], natural[part]] = [NEGLIGIBLE * pull, pull];
      return true;
    });
    return scales;
  }

  /** 1 for the parts that a load of these sizes reaches. On the others, the solution is zero. */
  reachedBy(loads: Table): Table {
    const reached = loads.map((load) => Number(load > 0));
    this.propagate((part, pulls, first) => {
      if (reached[part] || !pulls.some((pull, k) => pull > 0 && reached[first + k])) return false;
      reached[part] = 1;
      return true;
    });
    return reached;
  }

  /** Visits the parts of each piece, until `update` changes none. */
  private propagate(update: (part: number, pulls: number[], first: number) => boolean): void {
    const { width, pulls } = this;
    for (let first = 0; this.isCoupled && first < this.all.count; first += width) {
      const own = range(width).map((k) => pulls.map((table) => table[first + k]));
      for (let sweep = 1; sweep < width; sweep++)
        if (!own.map((each, k) => update(first + k, each, first)).includes(true)) break;
    }
  }

  /** Collective. */
  private async measureRows(peers: Peers, scratch: Arena): Promise<void> {
    const { all, rowSizes, operator, width } = this;
    const { rows } = operator;
    const { kernels } = scratch;
    const work = scratch.doubles(rows);
    const foreign: Float64Array[] = [];
    for (const component of range(width)) {
      const [flags, terms] = [this.flagsOf(component), scratch.reserve(Float64Array, rows)];
      all.fill(work, flags);
      await termsOf(peers, scratch, operator, work, terms);
      all.subtract(
        rowSizes,
        flags.map((flag) => -flag),
        terms,
      );
      if (width === 1) continue;
      all.scale(
        terms,
        flags.map((flag) => 1 - flag),
        terms,
      );
      foreign.push(terms);
    }
    if (realAxes(operator.axes).length > 1) await this.addSchurTerms(peers, scratch, foreign);
    // A multiplier of a pressure is one step further away.
    if (operator.border) {
      const own = scratch.copy(rowSizes);
      await this.addSchurTerms(peers, scratch, foreign);
      for (let row = 0; row < rows; row++) rowSizes[row] = own[row] || rowSizes[row];
    }
    shareSizes(operator, rowSizes);
    work.fill(1);
    const sums = foreign.length > 0 ? await all.dot(peers, rowSizes, work) : [];
    for (const terms of foreign)
      this.pulls.push(
        (await all.dot(peers, terms, work)).map((sum, part) => sum && sum / sums[part]),
      );
    this.isCoupled =
      width > 1 &&
      (await anywhere(
        peers,
        this.pulls.some((table) => table.some(Boolean)),
      ));
    kernels.overRows("divideEntries", rows, work, work, rowSizes);
    this.leastRowSizes = (await all.largest(peers, work)).map((inverse) => inverse && 1 / inverse);
  }

  /** Collective. A pressure is absent from its own rows, and reaches them through the velocity. */
  private async addSchurTerms(
    peers: Peers,
    scratch: Arena,
    foreign: readonly Float64Array[],
  ): Promise<void> {
    const { all, rowSizes, operator } = this;
    const { rows } = operator;
    const [own, moved, terms] = [
      scratch.copy(rowSizes),
      scratch.doubles(rows),
      scratch.doubles(rows),
    ];
    for (const [component, forces] of foreign.entries()) {
      scratch.kernels.overRows("divideEntries", rows, moved, forces, own);
      await termsOf(peers, scratch, operator, moved, terms);
      all.subtract(
        rowSizes,
        this.flagsOf(component).map((flag) => -flag),
        terms,
      );
    }
  }
}
