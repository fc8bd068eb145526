// The layouts of fronts and factors. A symmetric or Hermitian matrix has one side, its lower
// triangle. Any other has a second: the upper triangle, transposed.

import { Ints, Pointer } from "./arrays";
import { Kind } from "./frontal-numbers";

/** A strip has as many rows as fit in this many bytes, which are two vectors. */
export const STRIP_BYTES: usize = 32;

export function lanes<T>(): i32 {
  return <i32>(16 / sizeof<T>());
}

export function stripRows<T>(): i32 {
  return 2 * lanes<T>();
}

export function wholeStrips<T>(rows: i32): i32 {
  return (rows + stripRows<T>() - 1) & -stripRows<T>();
}

/**
 * The front at work, as `src/linalg/direct/front.ts` fills it in. A column is stored from its diagonal
 * down, side after side. A gap of one strip before each takes what whole tiles write beyond it.
 */
@final
@unmanaged
export class Front {
  kind: Kind;
  isHermitian: i32;
  sides: i32;
  size: i32;
  /** The address of each column's diagonal on each side, or 0 if another partition holds it. */
  table: Ints;
  /** Which unknown each row stands for, and then each column if there are two sides. */
  labels: Ints;
  /** A column of zeros and its gaps, which takes the updates of columns that are not wanted. */
  spare: usize;
  /** The pivots so far that are positive, negative and zero. A complex one goes by its real part. */
  positives: i32;
  negatives: i32;
  zeros: i32;

  /** Indexed by the front's rows. */
  @inline
  column<T>(index: i32, side: i32): Pointer<T> {
    return changetype<Pointer<T>>(this.table[index * this.sides + side]).from(-index);
  }

  @inline
  labelsOf(side: i32): Ints {
    return this.labels.from(side * this.size);
  }
}

/**
 * Some pivots' part of `L D Uᵀ`. Labels follow the counts, then D, then each side in strips: those of
 * the triangle, and those of the rest. A strip is stored column by column, and padded with zeros.
 */
@final
@unmanaged
export class Panel {
  pivots: i32;
  /** The rows below the pivots', in whole strips. The padding has the label 0. */
  rest: i32;
  sides: i32;
  /** Of one side's strips. */
  sideBytes: u32;

  @inline
  labelsOf(side: i32): Ints {
    return changetype<Ints>(this).from(4 + side * (this.pivots + this.rest));
  }

  /** Each pivot, and the entry that couples it with the next one, or 0. */
  @inline
  diagonal<T>(): Pointer<T> {
    return changetype<Pointer<T>>((this.labelsOf(this.sides).address(0) + 15) & ~15);
  }

  @inline
  triangle<T>(side: i32): usize {
    const first = (this.diagonal<T>().address(2 * this.pivots) + 15) & ~15;
    return first + <usize>side * this.sideBytes;
  }

  @inline
  below<T>(side: i32): usize {
    return this.triangle<T>(side + 1) - <usize>(this.rest * this.pivots) * sizeof<T>();
  }
}

/** `memory.copy` leaves WebAssembly, which costs more than a short column does. */
export function copyEntries<T>(target: Pointer<T>, source: Pointer<T>, count: i32): void {
  let i = 0;
  for (; i + lanes<T>() <= count; i += lanes<T>()) {
    v128.store(target.address(i), v128.load(source.address(i)));
  }
  for (; i < count; i++) target[i] = source[i];
}
