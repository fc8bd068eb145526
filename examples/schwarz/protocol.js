// The additive Schwarz preconditioner (Dryja and Widlund, 1987), with one layer of overlap. A subdomain is a
// partition's own rows and the rows that those reach. Each is solved exactly, and the solutions are added.
import { defineProtocol } from "halofem/protocol";
import * as z from "zod";

/** Collective. The subdomain's rows, in the order of `halo`, with their columns by global number. */
async function fetchRows(peers, { starts, columns, values, halo }) {
  const rows = Array.from({ length: halo.owned }, (_, row) => ({
    columns: columns.subarray(starts[row], starts[row + 1]).map((k) => halo.globalIndices[k]),
    values: values.subarray(starts[row], starts[row + 1]),
  }));
  for (const { partition, indices } of halo.exports)
    peers.send(partition, { type: "Rows", rows: Array.from(indices, (row) => rows[row]) });
  for (const { partition, indices } of halo.imports) {
    const arrived = await peers.receive(partition, "Rows");
    indices.forEach((row, i) => (rows[row] = arrived.rows[i]));
  }
  return rows;
}

/** Leaves out the columns beyond the subdomain, which holds its solution to zero there. */
function restrict(rows, globalIndices) {
  const local = new Map(Array.from(globalIndices, (global, index) => [global, index]));
  const matrix = { starts: [0], columns: [], values: [] };
  for (const { columns, values } of rows) {
    columns.forEach((global, k) => {
      if (!local.has(global)) return;
      matrix.columns.push(local.get(global));
      matrix.values.push(values[k]);
    });
    matrix.starts.push(matrix.columns.length);
  }
  return matrix;
}

const row = z.object({ columns: z.instanceof(Int32Array), values: z.instanceof(Float64Array) });

export default defineProtocol({
  name: "schwarz",
  url: import.meta.url,
  messages: { Rows: z.object({ rows: z.array(row) }) },
  preconditioner: {
    isSymmetric: true,
    async run({ peers, matrix, factorize }) {
      const own = await matrix.rows();
      const { halo } = own;
      const factors = await factorize(restrict(await fetchRows(peers, own), halo.globalIndices));
      const local = new Float64Array(halo.owned + halo.ghost);
      return async (residual, correction) => {
        local.set(residual);
        await halo.scatterForward(local);
        await factors.solve(local, local);
        await halo.scatterReverse(local, "add");
        correction.set(local.subarray(0, halo.owned));
      };
    },
  },
});
