/** Columns are dealt to partitions, and eliminated, in blocks of at most this many. */
const BLOCK_COLUMNS = 64;
/** A smaller front has panels of half that width, since making a panel is slower than applying it. */
const SMALL_FRONT = 600;
/** Blocks that are a multiple of this wide cut no strip. */
const BLOCK_GRAIN = 8;

/**
 * A front as the analysis foresees it: `width` columns of its own, and then its border. The unknowns are
 * named by their steps in the order of elimination.
 */
export class Shape {
  readonly size: number;
  /** The blocks of its own columns. The first is the narrow one. */
  readonly panelCount: number;
  private readonly panelWidth: number;
  parent?: Shape;
  readonly children: Shape[] = [];

  constructor(
    readonly number: number,
    readonly firstStep: number,
    readonly width: number,
    /** In rising order. */
    readonly border: Int32Array,
    /** It is here that the front's part in a solve begins, and that delayed columns arrive. */
    readonly firstRank: number,
    readonly rankCount: number,
  ) {
    this.size = width + border.length;
    this.panelCount = Math.ceil(
      width / (this.size < SMALL_FRONT ? BLOCK_COLUMNS / 2 : BLOCK_COLUMNS),
    );
    this.panelWidth = BLOCK_GRAIN * Math.ceil(width / this.panelCount / BLOCK_GRAIN);
  }

  /** The holder of the last panel, and so of the columns that the front delays. */
  get lastRank(): number {
    return this.holderOf(this.panelCount - 1);
  }

  isHeldBy(rank: number): boolean {
    return rank >= this.firstRank && rank < this.firstRank + this.rankCount;
  }

  /** Blocks are dealt back and forth, since earlier columns are longer. */
  holderOf(block: number): number {
    const turn = block % (2 * this.rankCount);
    return this.firstRank + Math.min(turn, 2 * this.rankCount - 1 - turn);
  }

  endOf(block: number): number {
    const beyond = block + 1 - this.panelCount;
    return Math.min(
      this.size,
      this.width + beyond * (beyond < 0 ? this.panelWidth : BLOCK_COLUMNS),
    );
  }

  holderOfColumn(column: number): number {
    const beyond = column - this.width;
    const blocks = Math.floor(beyond / (beyond < 0 ? this.panelWidth : BLOCK_COLUMNS));
    return this.holderOf(this.panelCount + blocks);
  }
}
