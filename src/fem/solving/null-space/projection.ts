import { sumOf } from "../../../base/arrays.js";
import { invert } from "../../../linalg/dense.js";
import type { Groups, Table } from "../../../linalg/groups.js";
import type { Peers } from "../../../messages/peers.js";

/** Collective. For each direction, a linear function of a flat vector on each piece. */
export type Measure = (peers: Peers, x: Float64Array) => Promise<Table[]>;

/** A flat vector, on the pieces that `isNull` flags. */
export interface Direction {
  readonly vector: Float64Array;
  readonly isNull: Table;
}

/** The inner products with some vectors. */
export function productsWith(pieces: Groups, vectors: readonly Float64Array[]): Measure {
  return async (peers, x) => {
    const products: Table[] = [];
    for (const vector of vectors) products.push(await pieces.dot(peers, vector, x));
    return products;
  };
}

/** On each piece, moves a vector along some directions until as many measures of it are zero. */
export class Projection {
  private constructor(
    private readonly pieces: Groups,
    private readonly directions: readonly Direction[],
    private readonly measure: Measure,
    /** By piece: what each direction is to take for each measure. */
    private readonly inverses: ReadonlyMap<number, Float64Array[]>,
  ) {}

  /** Collective. */
  static async create(
    peers: Peers,
    pieces: Groups,
    directions: readonly Direction[],
    measure: Measure,
  ): Promise<Projection> {
    const columns: Table[][] = [];
    for (const { vector } of directions) columns.push(await measure(peers, vector));
    const inverses = new Map<number, Float64Array[]>();
    for (let piece = 0; piece < pieces.count; piece++) {
      const isActive = directions.map(({ isNull }) => isNull[piece] > 0);
      if (!isActive.includes(true)) continue;
      const entry = (i: number, j: number): number =>
        isActive[i] && isActive[j] ? columns[j][i][piece] : Number(i === j);
      inverses.set(piece, invert(isActive.map((_, i) => isActive.map((_, j) => entry(i, j)))));
    }
    return new Projection(pieces, directions, measure, inverses);
  }

  /** Collective. */
  async apply(peers: Peers, x: Float64Array): Promise<void> {
    const { pieces, inverses } = this;
    const measures = await this.measure(peers, x);
    this.directions.forEach(({ vector, isNull }, i) => {
      const shareOf = (piece: number): number =>
        sumOf(
          measures.map((each, j) => (inverses.get(piece) as Float64Array[])[i][j] * each[piece]),
        );
      pieces.subtract(
        x,
        isNull.map((flag, piece) => flag && shareOf(piece)),
        vector,
      );
    });
  }
}
