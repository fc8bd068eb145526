// Needs Debian's python3-scipy, and fails without it.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import t from "tap";
import { assembleMatrix, ufl } from "../dist/index.js";
import { range } from "../test/support/checks.js";
import { lagrangeOn, scratchPath, withRuntime } from "../test/support/runtime.js";

const READER = fileURLToPath(new URL("read_matrix.py", import.meta.url));

function toDense({ rowCount, columnCount, starts, columns, values }) {
  return range(rowCount).map((i) => {
    const row = Array(columnCount).fill(0);
    for (let k = starts[i]; k < starts[i + 1]; k++) row[columns[k]] += values[k];
    return row;
  });
}

t.test("SciPy reads every bit of a rectangular block matrix with tiny and huge entries", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [3, 2] });
    const [{ u }, { u: p, v: q }] = [await lagrangeOn(mesh, 2, [2]), await lagrangeOn(mesh, 1)];
    const matrix = await assembleMatrix([[ufl`1e-30*div(${u})*${q}*dx`, ufl`1e30*${p}*${q}*ds`]]);
    const file = scratchPath("matrix.mtx");
    await matrix.writeMatrixMarket(file);
    const rows = JSON.parse(execFileSync("/usr/bin/python3", [READER, file]));
    t.same([rows.length, rows[0].length], [12, 70 + 12]);
    t.ok(rows.every((row) => row.some(Boolean)));
    t.strictSame(rows, toDense(await matrix.toCsr()));
  }),
);
