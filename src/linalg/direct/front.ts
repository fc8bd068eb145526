import { concatenate } from "../../base/arrays.js";
import { bytesOfNumber, kindOf, type Numbers } from "./numbers.js";
import type { Pool } from "./pool.js";
import type { FrontKernels } from "./signatures.js";

// One partition's share of a front, in the layouts of `kernels/frontal-block.ts`.

const STRIP_BYTES = 32;
/** The integers of a `Front` there. */
const FIELDS = { kind: 0, size: 3, table: 4, labels: 5, spare: 6, signs: 7, end: 10 };
/** An update is cut into calls of this many columns, so that V8 can swap in optimised code. */
const BATCH_COLUMNS = 512;

const roundUp = (value: number, grain: number): number => Math.ceil(value / grain) * grain;

/** Consecutive columns of a front. */
export interface Block {
  readonly from: number;
  readonly to: number;
  readonly address: number;
  readonly bytes: number;
}

/** Some pivots' part of the factors. */
export interface Panel {
  readonly address: number;
  readonly bytes: number;
  readonly pivots: number;
}

/** The front at work. Each takes the place of the last, whose remaining blocks outlive it. */
export class Front {
  size = 0;
  /** In the order of their columns. */
  blocks: Block[] = [];
  private readonly header: number;
  /** The bytes of a number. */
  private readonly unit: number;
  private table = 0;
  private tableBytes = 0;
  private labels = 0;
  private places = 0;

  constructor(
    private readonly kernels: FrontKernels,
    private readonly pool: Pool,
    private readonly sides: number,
    numbers: Numbers,
  ) {
    this.unit = bytesOfNumber(numbers);
    this.header = pool.take(4 * FIELDS.end);
    kernels.clear(this.header, 4 * FIELDS.end);
    pool.ints.set(
      [kindOf(numbers), Number(numbers.isHermitian), sides],
      this.header / 4 + FIELDS.kind,
    );
  }

  /** How many pivots of all fronts so far are positive, negative and zero. */
  get signs(): Int32Array {
    return this.pool.ints.slice(this.header / 4 + FIELDS.signs, this.header / 4 + FIELDS.end);
  }

  begin(size: number): void {
    const { pool, sides, unit } = this;
    if (this.table > 0) pool.giveBack(this.table, this.tableBytes);
    const list = 4 * roundUp(size, 4);
    this.tableBytes = (2 * sides + 1) * list + unit * size + STRIP_BYTES;
    this.table = pool.take(this.tableBytes);
    this.kernels.clear(this.table, this.tableBytes);
    this.labels = this.table + sides * list;
    this.places = this.labels + sides * list;
    this.size = size;
    this.blocks = [];
    const [ints, at] = [pool.ints, this.header / 4];
    ints[at + FIELDS.size] = size;
    ints[at + FIELDS.table] = this.table;
    ints[at + FIELDS.labels] = this.labels;
    ints[at + FIELDS.spare] = this.places + list;
  }

  /** Where the labels of the rows begin in the pool's integers, or on side 1 those of the columns. */
  labelsAt(side: number): number {
    return this.labels / 4 + side * this.size;
  }

  /** The same for the list of rows that `add` reads. */
  get placesAt(): number {
    return this.places / 4;
  }

  /** The labels from `from` to `to`, side after side. */
  labelsBetween(from: number, to: number): Int32Array {
    const labels = new Int32Array(this.sides * (to - from));
    for (let side = 0; side < this.sides; side++) {
      const at = this.labelsAt(side);
      labels.set(this.pool.ints.subarray(at + from, at + to), side * (to - from));
    }
    return labels;
  }

  setLabels(from: number, labels: Int32Array): void {
    const count = labels.length / this.sides;
    for (let side = 0; side < this.sides; side++) {
      const own = labels.subarray(side * count, (side + 1) * count);
      this.pool.ints.set(own, this.labelsAt(side) + from);
    }
  }

  /** Of the columns `from` to `to`, in a front of `size`. */
  bytesOf(from: number, to: number, size: number): number {
    return this.sides * (to - from) * (STRIP_BYTES + (this.unit * (2 * size - from - to + 1)) / 2);
  }

  /** Makes room for columns, which start as `content` or as zeros. */
  hold(from: number, to: number, content?: Uint8Array): void {
    const bytes = this.bytesOf(from, to, this.size) + STRIP_BYTES;
    const address = this.pool.take(bytes);
    this.kernels.clear(address, bytes);
    this.kernels.placeColumns(from, to, this.header, address);
    if (!content) return void this.blocks.push({ from, to, address, bytes });
    this.pool.view(address, content.length).set(content);
    this.blocks.unshift({ from, to, address, bytes });
  }

  /** Gives up all columns before `end`, and returns a copy of those from `kept` on. */
  release(kept: number, end: number): Uint8Array | undefined {
    const { pool, size, sides } = this;
    const parts: Uint8Array[] = [];
    while (this.blocks.length > 0 && this.blocks[0].to <= end) {
      const { from, to, address, bytes } = this.blocks.shift() as Block;
      if (to > kept) {
        const first = Math.max(from, kept);
        const start = address + this.bytesOf(from, first, size);
        parts.push(pool.view(start, this.bytesOf(first, to, size)).slice());
        pool.ints.fill(0, this.table / 4 + sides * first, this.table / 4 + sides * to);
      }
      pool.giveBack(address, bytes);
    }
    return kept < end ? concatenate(Uint8Array, parts) : undefined;
  }

  addEntries(from: number, to: number, starts: number, places: number, values: number): void {
    this.kernels.addEntries(from, to, this.header, starts, places, values);
  }

  /** Adds columns of a remainder of `size` rows, to the rows listed at `placesAt`. */
  add(from: number, to: number, address: number, size: number): void {
    this.kernels.addColumns(from, to, this.header, address, size, this.places);
  }

  /** Eliminates what it can of the columns `first` to `end`, if anything. */
  eliminate(first: number, end: number, threshold: number, isLast: boolean): Panel | undefined {
    const { kernels, pool, header, sides, unit } = this;
    const [width, height, strip] = [end - first, this.size - first, STRIP_BYTES / unit];
    const benchBytes = unit * ((sides * width + 2) * (height + 2 * strip) + 3 * width + 4 * strip);
    const bench = pool.take(benchBytes);
    const pivots = kernels.eliminatePanel(first, end, header, bench, threshold, Number(isLast));
    let panel: Panel | undefined;
    if (pivots > 0) {
      const rest = roundUp(height - pivots, strip);
      const strips = Math.ceil(pivots / strip);
      const triangle = (strip * strips * (strips - 1)) / 2 + pivots;
      const sideBytes = STRIP_BYTES * triangle + unit * rest * pivots;
      const head = roundUp(16 + 4 * sides * (pivots + rest), 16) + roundUp(2 * unit * pivots, 16);
      const bytes = head + sides * sideBytes;
      panel = { address: pool.keep(bytes), bytes, pivots };
      kernels.storePanel(header, bench, panel.address, sideBytes);
    }
    pool.giveBack(bench, benchBytes);
    return panel;
  }

  /** Applies a panel whose rest begins at `start` to the columns `from` to `to`. */
  update({ address, pivots }: Panel, start: number, from: number, to: number): void {
    const bytes = STRIP_BYTES * (pivots + 1);
    const work = this.pool.take(bytes);
    for (let first = from; first < to; first += BATCH_COLUMNS) {
      const end = Math.min(to, first + BATCH_COLUMNS);
      this.kernels.updateColumns(first, end, this.header, address, start, work);
    }
    this.pool.giveBack(work, bytes);
  }
}
