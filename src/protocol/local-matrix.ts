import { countUp } from "../base/arrays.js";
import {
  type Axis,
  type BlockMatrix,
  firstGlobal,
  flatLength,
  globalRows,
} from "../linalg/block-matrix.js";
import { localize } from "../linalg/direct/rows.js";
import type { Arena } from "../linalg/heap.js";
import { localCount } from "../linalg/index-map.js";
import type { Peers } from "../messages/peers.js";
import { type Access, sharedEntries } from "./entries.js";
import type { LocalMatrix, LocalRows } from "./views.js";

/** A matrix on one partition, stored or not. */
export interface HeldMatrix {
  readonly rows: readonly Axis[];
  readonly columns: readonly Axis[];
  /** The length that `x` needs, if that is more than the owned columns. */
  readonly room?: number;
  readonly stored?: BlockMatrix;
  /** Collective. Both vectors lie in the heap. */
  apply(peers: Peers, x: Float64Array, y: Float64Array): Promise<void>;
}

/** Collective. */
async function rowsOf(
  access: Access,
  peers: Peers,
  scratch: Arena,
  matrix: BlockMatrix,
  name: string,
): Promise<LocalRows> {
  const global = await globalRows(peers, scratch, matrix);
  const { columns, halo, first } = await localize(peers, global, flatLength(matrix.columns));
  const globalIndices = countUp(new Int32Array(localCount(halo.map)), first);
  columns.forEach((column, k) => (globalIndices[column] = global.columns[k]));
  const entries = sharedEntries(access, halo, `${name}.halo`);
  return {
    starts: global.starts,
    columns,
    values: global.values.slice(),
    firstRow: firstGlobal(matrix.rows),
    halo: Object.assign(entries, { globalIndices }),
  };
}

/** What a protocol's code gets for a matrix. */
export function localMatrix(
  access: Access,
  arena: Arena,
  matrix: HeldMatrix,
  name: string,
): LocalMatrix {
  const { channel } = access;
  const [ownedRows, ownedColumns] = [flatLength(matrix.rows), flatLength(matrix.columns)];
  return {
    ownedRows,
    ownedColumns,

    multiply(x, y) {
      const fits = (vector: unknown, length: number): boolean =>
        vector instanceof Float64Array && vector.length >= length;
      if (!fits(x, ownedColumns) || !fits(y, ownedRows))
        throw new RangeError(
          `${name}.multiply takes Float64Arrays of at least ${ownedColumns} and ${ownedRows} entries here`,
        );
      return channel.collective(`${name}.multiply`, (peers) =>
        arena.temporarily(async (scratch) => {
          const input = scratch.doubles(matrix.room ?? ownedColumns);
          const product = scratch.doubles(ownedRows);
          input.set(x.subarray(0, ownedColumns));
          await matrix.apply(peers, input, product);
          y.set(product);
        }),
      );
    },

    rows() {
      const { stored } = matrix;
      if (!stored) throw new Error(`${name} is an operator that stores no entries`);
      return channel.collective(`${name}.rows`, (peers) =>
        arena.temporarily((scratch) => rowsOf(access, peers, scratch, stored, name)),
      );
    },
  };
}
