import { range } from "../../../base/arrays.js";
import { firstComponent } from "../../../linalg/accuracy/parts.js";
import { partsOf } from "../../../linalg/block-matrix.js";
import { anywhere, type Table } from "../../../linalg/groups.js";
import type { Arena } from "../../../linalg/heap.js";
import { type Border, termsOf } from "../../../linalg/operator.js";
import type { Peers } from "../../../messages/peers.js";
import type { Space } from "../../dofs/field.js";
import { hasPointDofs, polynomialDegreeOf } from "../../element/families.js";
import { type Component, nodePositions } from "../places.js";
import type { Anatomy } from "../setting.js";
import { NULL, resistanceTo } from "./null-test.js";

// The null vectors among the rigid motions of each piece: a constant in each component, and for a
// displacement a rotation in each plane. Supports may leave free only a sum of those, as a hinge does.
// So the products with the matrix are made orthogonal by Gram-Schmidt, and a sum is null where its
// product vanishes.

/** A motion that the user has declared null may be so only up to the error of the quadrature. */
export const DECLARED = { translation: 1e-6, rotation: 1e-10 } as const;
/** Motions are of order one, and less than this of one is rounding. */
const TRACE = 1e-10;

/** A field with one component for each axis is taken for a displacement. */
export const isDisplacement = ({ components }: Space, dimension: number): boolean =>
  components > 1 && components === dimension;

export interface Motion {
  readonly field: number;
  /** One for a translation, and the plane for a rotation. */
  readonly components: readonly number[];
  readonly isDeclared: boolean;
}

/** A motion, with the others that go with it, on the pieces where that is null. */
export interface Mode extends Motion {
  readonly vector: Float64Array;
  /** By piece. */
  readonly isNull: Table;
  /** The same for the pieces whose rows are empty. */
  readonly isEmpty: Table;
}

/** The declared come first, so that no other motion is mixed into them. */
function motionsOf(
  space: Space,
  field: number,
  dimension: number,
  declared: readonly Component[],
): Motion[] {
  const axes = range(space.components);
  const rotates = isDisplacement(space, dimension) && polynomialDegreeOf(space.dofmap.element) > 0;
  const planes = rotates ? axes.flatMap((b) => range(b).map((a) => [a, b])) : [];
  const own = declared.flatMap((mode) => (mode.field === field ? [mode.component] : []));
  return [...axes.map((axis) => [axis]), ...planes]
    .map((components) => ({
      field,
      components,
      isDeclared: components.every((c) => own.includes(c)),
    }))
    .sort((a, b) => Number(b.isDeclared) - Number(a.isDeclared));
}

function copyAxis(
  part: Float64Array,
  positions: Float64Array,
  [to, from, size, sign]: number[],
): void {
  for (let first = 0; first < part.length; first += size)
    part[first + to] = sign * positions[first + from];
}

interface Tried {
  readonly vector: Float64Array;
  /** With the matrix, on the field's own rows and over their sizes. */
  readonly product: Float64Array;
  /** Of the product. Zero where the vector is null. */
  readonly squares: Table;
}

/** The search among the motions of one field. Its methods are collective. */
class Search {
  private readonly tried: Tried[] = [];
  private readonly translations: Float64Array[] = [];
  private positions?: Float64Array;
  /** What the rows of a product are measured against. */
  private sizes?: Float64Array;

  constructor(
    private readonly peers: Peers,
    private readonly scratch: Arena,
    private readonly anatomy: Anatomy,
  ) {}

  async test(motion: Motion): Promise<Mode | undefined> {
    const { peers, anatomy } = this;
    const { pieces } = anatomy;
    const isRotation = motion.components.length > 1;
    const vector = isRotation ? await this.rotation(motion) : this.translation(motion);
    const product = await this.productOf(vector, motion.field);
    for (const other of this.tried) {
      const shares = (await pieces.dot(peers, product, other.product))
        .map((overlap, piece) => other.squares[piece] && overlap / other.squares[piece])
        .map((share) => (Math.abs(share) > TRACE ? share : 0));
      if (!shares.some(Boolean)) continue;
      pieces.subtract(product, shares, other.product);
      pieces.subtract(vector, shares, other.vector);
    }
    const tolerance = motion.isDeclared ? DECLARED[isRotation ? "rotation" : "translation"] : NULL;
    const [sizes, left] = [
      await pieces.largest(peers, vector),
      await pieces.largest(peers, product),
    ];
    const isSlack = left.map((size) => Number(size <= tolerance));
    const squares = (await pieces.dot(peers, product, product)).map((sum, piece) =>
      isSlack[piece] ? 0 : sum,
    );
    this.tried.push({ vector, product, squares });

    const isSuspect = isSlack.map((flag, piece) => Number(flag && sizes[piece] > TRACE));
    if (!(await anywhere(peers, isSuspect.includes(1)))) return undefined;
    const { shares, terms } = await resistanceTo(peers, anatomy, vector, motion.field);
    const isNull = isSuspect.map((flag, piece) => Number(flag && shares[piece] <= tolerance));
    if (!(await anywhere(peers, isNull.includes(1)))) return undefined;
    const kept = anatomy.arena.doubles(anatomy.operator.rows);
    pieces.scale(kept, isNull, vector);
    const isEmpty = isNull.map((flag, piece) => Number(flag && terms[piece] === 0));
    return { ...motion, vector: kept, isNull, isEmpty };
  }

  private translation({ field, components: [component] }: Motion): Float64Array {
    const { parts, operator } = this.anatomy;
    const vector = this.scratch.reserve(Float64Array, operator.room);
    parts.all.fill(vector, parts.flagsOf(firstComponent(operator.axes, field) + component));
    // A complex component has two fields.
    this.keepFields(vector, (other) => other === field);
    return vector;
  }

  private keepFields(flat: Float64Array, isKept: (field: number) => boolean): void {
    partsOf(this.anatomy.operator.axes, flat).forEach((part, field) => {
      if (!isKept(field)) this.scratch.kernels.call("clear", part, part.byteLength);
    });
  }

  /** About the centre of each piece, and of order one. */
  private async rotation({ field, components: [a, b] }: Motion): Promise<Float64Array> {
    const { peers, scratch, anatomy } = this;
    const { operator, pieces, mesh } = anatomy;
    const { dofmap, components: size } = operator.axes[field];
    this.positions ??= await nodePositions(peers, mesh, dofmap);
    const vector = scratch.doubles(operator.room);
    const part = partsOf(operator.axes, vector)[field];
    copyAxis(part, this.positions, [a, b, size, -1]);
    copyAxis(part, this.positions, [b, a, size, 1]);
    for (const axis of [a, b]) {
      const shift = (this.translations[axis] ??= this.translation({
        field,
        components: [axis],
        isDeclared: false,
      }));
      const counts = await pieces.dot(peers, shift, shift);
      const sums = await pieces.dot(peers, shift, vector);
      pieces.subtract(
        vector,
        sums.map((sum, piece) => sum && sum / counts[piece]),
        shift,
      );
    }
    const sizes = await pieces.largest(peers, vector);
    pieces.scale(
      vector,
      sizes.map((each) => each && 1 / each),
      vector,
    );
    return vector;
  }

  /** The rows of a border count too, since they may hold some sums of the motions and not others. */
  private async productOf(vector: Float64Array, field: number): Promise<Float64Array> {
    const { operator, parts } = this.anatomy;
    const { axes, rows, border } = operator;
    const product = this.scratch.reserve(Float64Array, rows);
    await operator.apply(this.peers, vector, product);
    this.sizes ??= border ? await this.sizesWithBorder(border, field) : parts.rowSizes;
    this.scratch.kernels.overRows("divideEntries", rows, product, product, this.sizes);
    const isOwn = (other: number): boolean =>
      firstComponent(axes, other) === firstComponent(axes, field);
    this.keepFields(product, (other) => isOwn(other) || !!border?.outer.includes(other));
    return product;
  }

  /** A row of the border is measured by its terms in the field that moves. */
  private async sizesWithBorder({ outer }: Border, field: number): Promise<Float64Array> {
    const { peers, scratch } = this;
    const { operator, parts } = this.anatomy;
    const [sizes, ones, terms] = [
      scratch.copy(parts.rowSizes),
      ...range(2).map(() => scratch.doubles(operator.rows)),
    ];
    partsOf(operator.axes, ones)[field].fill(1);
    await termsOf(peers, scratch, operator, ones, terms);
    const [own, given] = [sizes, terms].map((flat) => partsOf(operator.axes, flat));
    for (const other of outer) own[other].set(given[other]);
    return sizes;
  }
}

/** Collective. The rigid motions that the matrix does not see. */
export async function findRigidModes(
  peers: Peers,
  anatomy: Anatomy,
  declared: readonly Component[],
): Promise<Mode[]> {
  const { operator, mesh, arena } = anatomy;
  const modes: Mode[] = [];
  for (const [field, space] of operator.axes.entries()) {
    if (!hasPointDofs(space.dofmap.element)) continue;
    await arena.temporarily(async (scratch) => {
      const search = new Search(peers, scratch, anatomy);
      for (const motion of motionsOf(space, field, mesh.description.dimension, declared)) {
        const mode = await search.test(motion);
        if (mode) modes.push(mode);
      }
    });
  }
  return modes;
}
