import { inGibibytes } from "../base/machine.js";
import { factorizeSparse, type GlobalRows } from "../linalg/direct/lu.js";
import type { Arena } from "../linalg/heap.js";
import { Mailbox } from "../messages/mailbox.js";
import type { Peers } from "../messages/peers.js";
import type { Letter, Message, MessageType } from "../messages/protocol.js";
import type { Channel } from "./channel.js";
import type { Factors, SparseRows } from "./context.js";
import { indicesOf, numbersOf } from "./numbers.js";
import { copyOfPlain } from "./plain.js";

/** The peers of a partition that is alone, on which a collective sends nothing. */
function alone(): Peers {
  const mailbox = new Mailbox();
  return {
    rank: 0,
    size: 1,
    send: (_, message) =>
      mailbox.put({
        envelope: { from: 0, type: message.type },
        message: copyOfPlain(message),
      } as Letter),
    receive: async <T extends MessageType>(from: number, type: T) =>
      (await mailbox.take(from, type)).message as Message<T>,
  };
}

function checkedRows(given: SparseRows): GlobalRows {
  const values = numbersOf(given?.values, 'the "values" of a matrix');
  const starts = indicesOf(
    given.starts,
    values.length + 1,
    'the "starts"',
    "places for a row to start",
  );
  const count = starts.length - 1;
  const columns = indicesOf(given.columns, count, 'the "columns"', "rows");
  const rises = starts.every((start, row) => (row === 0 ? start === 0 : start >= starts[row - 1]));
  if (!rises || starts[count] !== values.length || columns.length !== values.length)
    throw new RangeError(
      'the "starts" must rise from 0 to the number of "columns" and of "values"',
    );
  const lastRows = new Int32Array(count).fill(-1);
  for (let row = 0; row < count; row++) {
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      if (!Number.isFinite(values[k])) throw new RangeError(`row ${row} holds ${values[k]}`);
      if (lastRows[columns[k]] === row)
        throw new RangeError(`row ${row} has column ${columns[k]} twice`);
      lastRows[columns[k]] = row;
    }
  }
  return { starts, columns, values };
}

/** The sparse LU factors of one partition's own matrix, in `arena`. */
export function factorize(channel: Channel, arena: Arena, given: SparseRows): Promise<Factors> {
  const [rows, peers] = [checkedRows(given), alone()];
  const count = rows.starts.length - 1;
  return channel.inOrder("factorize", async () => {
    const result = await factorizeSparse(peers, arena, rows);
    if (result.kind === "too large")
      throw new RangeError(
        `the factors would take ${inGibibytes(result.bytes)}; use more partitions`,
      );
    if (result.kind !== "factored") throw new RangeError("the matrix to factorize is singular");
    return {
      solve(b, x) {
        if (![b, x].every((vector) => vector instanceof Float64Array && vector.length === count))
          throw new RangeError(`solve takes two Float64Arrays of ${count} entries`);
        return channel.inOrder("solve", () => result.solve(peers, b, x));
      },
    };
  });
}
