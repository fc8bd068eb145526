import t from "tap";
import { eigen, ufl } from "../dist/index.js";
import { checkAgainstDense, EIGENPROBLEMS, pose } from "../test/support/eigenproblems.js";
import { lagrangeOn, withRuntime } from "../test/support/runtime.js";

function requestsFor(all, most) {
  const middle = all[all.length >> 1];
  const counts = [1, 2, Math.min(most, 11), most];
  return [
    ...[...counts, most + 1].map((count) => ({ count })),
    ...counts.map((count) => ({ count, solver: { method: "lobpcg" } })),
    ...[middle, 1.07 * middle, 0, 1e3 * all.at(-1)].map((near) => ({ count: 3, near })),
    { count: all.length, near: 0.9 * middle },
    ...[0, 1.0001 * middle].map((above) => ({ count: 3, above })),
  ];
}

for (const [i, [name, problem]] of Object.entries(EIGENPROBLEMS).entries()) {
  const partitions = 2 + (i % 2);
  t.test(`${name} has the spectrum of its dense matrices, on ${partitions} partitions`, (t) =>
    withRuntime({ partitions, onWarning() {} }, (runtime) =>
      checkAgainstDense(t, runtime, problem, requestsFor),
    ),
  );
}

t.test("two hundred modes of a square are all there, as the shift moves up through them", (t) =>
  withRuntime({ partitions: 1 }, async (runtime) => {
    const mesh = { box: [30, 30], cell: "quadrilateral" };
    const { solve } = await pose(runtime, { ...EIGENPROBLEMS["a square with double modes"], mesh });
    const cosines = Array.from({ length: 29 }, (_, k) => Math.cos(((k + 1) * Math.PI) / 30));
    const line = cosines.map((cosine) => (5400 * (1 - cosine)) / (2 + cosine));
    const wanted = line.flatMap((a) => line.map((b) => a + b)).sort((a, b) => a - b);
    const { values } = await solve({ count: 200 });
    t.ok(values.every((value, i) => Math.abs(value / wanted[i] - 1) < 1e-11));
  }),
);

t.test("multigrid serves a free solid, and gives way to the factors in rubber", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const { u, v } = await lagrangeOn(await runtime.mesh({ box: [21, 21, 21] }), 1, [3]);
    const solve = (lambda) =>
      eigen(
        ufl`(2*inner(sym(grad(${u})), grad(${v})) + ${lambda}*div(${u})*div(${v}))*dx == dot(${u}, ${v})*dx`,
        { count: 7 },
      );
    for (const [lambda, methods] of [
      [1.5, ["lobpcg"]],
      [1e4, ["lobpcg", "krylov-schur"]],
    ]) {
      const { values, report } = await solve(lambda);
      t.same(
        report.attempts.map(({ method }) => method),
        methods,
      );
      t.same(values.map(Math.sign), [0, 0, 0, 0, 0, 0, 1]);
    }
  }),
);

t.test(
  "a thin plate that nothing holds gets multigrid, and a loose tolerance an honest error",
  (t) =>
    withRuntime({ partitions: 2, onWarning() {} }, async (runtime) => {
      const { solve } = await pose(runtime, {
        ...EIGENPROBLEMS["a free bar of steel"],
        mesh: { box: [12, 12, 1], cell: "hexahedron", to: [1, 1, 0.005] },
        space: (mesh) => mesh.space("P", 2, [3]),
      });
      const { values, report } = await solve({
        count: 7,
        solver: { method: "lobpcg", rtol: 1e-2 },
      });
      const error = Math.abs(values[6] / (await solve({ count: 7 })).values[6] - 1);
      t.ok(error < Math.min(0.1, report.error), "the first that bends", {
        error,
        report,
      });
    }),
);
