import { range } from "../../../base/arrays.js";
import { partsOf } from "../../../linalg/block-matrix.js";
import type { Table } from "../../../linalg/groups.js";
import { largestMagnitude } from "../../../linalg/norms.js";
import { termsOf } from "../../../linalg/operator.js";
import type { Peers } from "../../../messages/peers.js";
import type { Anatomy } from "../setting.js";

/** A product this far below its terms is zero up to rounding. */
export const NULL = 1e-13;

/**
 * Collective. For each piece, the largest share of a row's terms that the product with `vector` leaves,
 * and whether it has any terms. The vector lies in one field, and the terms are those of `envelope`.
 */
export function resistanceTo(
  peers: Peers,
  { arena, operator, pieces }: Anatomy,
  vector: Float64Array,
  field: number,
  envelope = vector,
): Promise<{ shares: Table; terms: Table }> {
  return arena.temporarily(async (scratch) => {
    const { axes, rows, room } = operator;
    const [product, terms] = range(2).map(() => scratch.doubles(rows));
    const input = scratch.doubles(room);
    input.set(vector.subarray(0, rows));
    await operator.apply(peers, input, product);
    await termsOf(peers, scratch, operator, envelope, terms);
    const products = partsOf(axes, product);
    for (const [other, sizes] of partsOf(axes, terms).entries()) {
      if (other === field) continue;
      // A row of another field may hold nothing but rounding.
      const floor = 4 * Number.EPSILON * (await largestMagnitude(peers, scratch, sizes));
      products[other].set(products[other].map((value) => Math.max(0, Math.abs(value) - floor)));
    }
    scratch.kernels.overRows("divideEntries", rows, product, product, terms);
    return {
      shares: await pieces.largest(peers, product),
      terms: await pieces.largest(peers, terms),
    };
  });
}
