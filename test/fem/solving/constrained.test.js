import t from "tap";
import { near } from "../../support/checks.js";
import { freeCell, heldByMultiplier, hybridized } from "../../support/constrained.js";
import { failure, onSquare, refusal } from "../../support/problems.js";
import { solvePoisson, withRuntime } from "../../support/runtime.js";

t.test("multigrid takes no more iterations on a periodic cell than on a free body", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    for (const isSolid of [false, true]) {
      const free = await freeCell(runtime, [56, 56], { isSolid });
      const { iterations, miss } = await freeCell(runtime, [56, 56], { isSolid, isPeriodic: true });
      t.ok(iterations <= free.iterations + 1, `${iterations} beside ${free.iterations}`);
      near(t, miss, 0, "the closed form", 1e-2);
    }
    const undeclared = freeCell(runtime, [4, 4], { isPeriodic: true, isDeclared: false });
    await t.rejects(undeclared, failure(/adding a constant to the unknown changes nothing/));
  }),
);

t.test("a hybridized method is condensed to its facets", async (t) => {
  const solver = { preconditioner: "condensation" };
  await withRuntime({ partitions: 3 }, async (runtime) => {
    for (const hasFlux of [false, true]) {
      const { iterations, miss } = await hybridized(runtime, [12, 12], { hasFlux, solver });
      t.ok(iterations <= 26, `${iterations} iterations`);
      near(t, miss, 0, "the closed form", 1e-7);
    }
  });
  const plain = onSquare(2, {}, (mesh) => solvePoisson(mesh, 1, 1, { solver }));
  await t.rejects(plain, refusal(/"condensation" needs a field that lies inside the cells/));
});

t.test("a multiplier on facets holds a body, though most partitions own none of it", (t) =>
  withRuntime({ partitions: 4 }, async (runtime) => {
    const { iterations, miss } = await heldByMultiplier(runtime, [24, 24], {
      preconditioner: "schur",
    });
    t.ok(iterations <= 72, `${iterations} iterations`);
    near(t, miss, 0, "the closed form", 1e-5);
  }),
);
