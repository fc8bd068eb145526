import t from "tap";
import {
  assemble,
  assembleMatrix,
  assembleVector,
  LinearSolver,
  protocolOperator,
  solve,
  ufl,
} from "../../dist/index.js";
import { crashAtEveryMessage } from "../../dist/testing/index.js";
import { ascending, near, range } from "../support/checks.js";
import { distance, randomize } from "../support/dense.js";
import { box, gmsh, GRADED_FOREST, shuffledBox } from "../support/meshes.js";
import { commandsOf } from "../support/partitions.js";
import { algebra, balls, ring, slabs } from "../support/protocols.js";
import { lagrangeOn, solvePoisson, withRuntime } from "../support/runtime.js";
import { protocolOf } from "./support.js";

const roleOf = (role, run) => protocolOf(() => {}, { [role]: run });
const FILE = gmsh(shuffledBox("triangle", 4, { jiggle: 0.2 }));

/** Compares the ghosts and the neighbours with a search of all pairs. */
async function checkBalls(t, mesh, partitions, radiusAt) {
  const centre = mesh.cell === "triangle" ? [1 / 3, 1 / 3] : [0.5, 0.5];
  const centres = (await mesh.evaluate("x", range(mesh.globalCells), [centre])).flat();
  const around = (a) =>
    range(centres.length).filter(
      (b) =>
        a !== b &&
        Math.hypot(...centres[a].map((x, k) => x - centres[b][k])) <
          radiusAt(centres[a]) + radiusAt(centres[b]),
    );
  for (const rank of range(partitions)) {
    const { owned, inputIndices } = (await mesh.view(rank)).cells;
    const own = [...inputIndices.subarray(0, owned)];
    const wanted = new Set(own.flatMap(around).filter((cell) => !own.includes(cell)));
    t.same(ascending(inputIndices.subarray(owned)), ascending(wanted));
    const { cells } = await mesh.cellNeighbours(rank);
    t.same(
      [...cells].map((cell) => inputIndices[cell]),
      own.flatMap(around),
    );
  }
}

t.test(
  "a ghost definition gives the ghosts of the all-pairs search, and follows what it reads",
  async (t) => {
    for (const [source, partitions] of [
      [FILE, 5],
      [GRADED_FOREST, 3],
    ]) {
      await withRuntime({ partitions, check: true }, async (runtime) => {
        const ghosts = { protocol: balls, input: { radius: "0.05 + 0.2*x[0]" } };
        const mesh = await runtime.mesh(source, { ghosts });
        await checkBalls(t, mesh, partitions, ([x]) => 0.05 + 0.2 * x);

        const [installed, { uh: radius }] = [await mesh.install(balls), await lagrangeOn(mesh, 1)];
        await mesh.setGhosts({ protocol: installed, input: { radius } });
        await radius.interpolate("0.07 + 0.11*x[1]");
        await checkBalls(t, mesh, partitions, ([, y]) => 0.07 + 0.11 * y);
        await installed.scale(1.7);
        await radius.free();
        await checkBalls(t, mesh, partitions, ([, y]) => 1.7 * (0.07 + 0.11 * y));
        const sent = commandsOf(runtime);
        await mesh.cellNeighbours(0);
        t.notOk(
          sent.some(({ name }) => name === "setGhosts"),
          "and only then",
        );
      });
    }
  },
);

t.test("dS takes such ghosts only if they have the cells across facets", async (t) => {
  for (const source of [FILE, GRADED_FOREST]) {
    await withRuntime({ partitions: 3 }, async (runtime) => {
      const mesh = await runtime.mesh(source);
      const wanted = await mesh.assemble("1*dS");
      await mesh.setGhosts({ protocol: balls, input: { radius: 0.6 } });
      near(t, await mesh.assemble("1*dS"), wanted, "the length of all interior facets");
      await mesh.setGhosts({ protocol: balls, input: { radius: 0.01 } });
      await t.rejects(mesh.assemble("1*dS"), /balls.ghosts leaves some out/);
    });
  }
});

t.test("a ghost definition that fails leaves the ghosts as they were", async (t) => {
  await withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [4] }, { ghosts: "vertex" });
    const before = await mesh.view(0);
    const cases = [
      [() => new Map(), /it must return \{ exports \}/],
      [() => ({ exports: [[2, [0]]] }), /the partitions are 0 to 1, not 2/],
      [() => ({ exports: [[1, [2]]] }), /include 2, and the number of owned cells is 2/],
      [() => ({ exports: [], neighbours: () => [[1]] }), /"neighbours" must return a function/],
      [() => ({ exports: [], neighbours: () => () => [7] }), /the neighbours of cell 0 include 7/],
    ];
    for (const [run, message] of cases)
      await t.rejects(mesh.setGhosts(roleOf("ghosts", run)), message);
    await t.rejects(mesh.setGhosts(ring), /the protocol "ring" does not define "ghosts"/);
    await t.rejects(mesh.setGhosts({ protocol: balls, inputs: {} }), /unknown key "inputs"/);
    t.same(await mesh.view(0), before);

    await mesh.setGhosts(
      roleOf("ghosts", ({ mesh }) => ({ exports: [[0, range(mesh.cells.owned)]] })),
    );
    t.same(
      (await mesh.partitions()).map(({ ghostCells }) => ghostCells),
      [2, 0],
      "it need not be symmetric",
    );
    await t.rejects(mesh.cellNeighbours(0), /does not say which cells are neighbours/);
  });
});

t.test("a ghost definition cannot declare dofs, which it would not get", async (t) => {
  t.throws(
    () => roleOf("ghosts", { reads: ["u"], run: () => ({ exports: [] }) }),
    /ghosts: unknown key "reads".*"evaluates"/,
  );
});

t.test("a partitioner deals out the cells of a box, a file or a forest", async (t) => {
  for (const source of [{ box: [6, 5] }, FILE, GRADED_FOREST]) {
    await withRuntime({ partitions: 3, check: true }, async (runtime) => {
      const mesh = await runtime.mesh(source, {
        partitioner: { protocol: slabs, input: { axis: 1 } },
      });
      const heights = [];
      for (const rank of range(3)) {
        const { cells } = await mesh.view(rank);
        const centre = mesh.cell === "triangle" ? [1 / 3, 1 / 3] : [0.5, 0.5];
        heights.push((await mesh.evaluate("x[1]", [...cells.inputIndices], [centre])).flat());
      }
      t.equal(heights.flat().length, mesh.globalCells);
      t.ok(
        [0, 1].every(
          (rank) =>
            heights[rank].length > 0 && Math.max(...heights[rank]) < Math.min(...heights[rank + 1]),
        ),
      );
      const [own, usual] = [
        await solvePoisson(mesh, 2, 1),
        await solvePoisson(await runtime.mesh(source), 2, 1),
      ];
      near(t, await assemble(ufl`${own.uh}*dx`), await assemble(ufl`${usual.uh}*dx`), "a solution");
    });
  }
  await withRuntime({ partitions: 2 }, async (runtime) => {
    const open = (run) => runtime.mesh({ box: [4] }, { partitioner: roleOf("partitioner", run) });
    await t.rejects(
      open(() => [0]),
      /it has returned 1 owners for 2 cells/,
    );
    await t.rejects(
      open(() => [0, 0.5]),
      /include 0.5, and the number of partitions is 2/,
    );
    const mesh = await open(() => [1, 1]);
    t.same(
      (await mesh.partitions()).map(({ ownedCells }) => ownedCells),
      [0, 4],
    );
  });
});

t.test("an operator equals the matrix of its form, and is solved with", async (t) => {
  for (const [source, partitions] of [
    [box("quadrilateral", 5), 3],
    [GRADED_FOREST, 4],
    [box("quadrilateral", 1), 3],
  ]) {
    await withRuntime({ partitions }, async (runtime) => {
      const mesh = await runtime.mesh(source);
      const [{ V, u, v, uh }, density] = [await lagrangeOn(mesh, 1), mesh.constant(2)];
      const operator = protocolOperator(V, { protocol: algebra, input: { density } });
      const x = await V.function();
      await randomize([x]);
      density.value = 3;
      const M = await assembleMatrix(ufl`3*${u}*${v}*dx`);
      const [found, wanted] = [await operator.multiply(x), await M.multiply(x)];
      t.ok(distance(await found.values(), await wanted.values()) < 1e-14);

      const b = await assembleVector(ufl`3*(1 + x[0]*x[1])*${v}*dx`);
      const blind = protocolOperator(V, {
        protocol: algebra,
        input: { density, hasDiagonal: false },
      });
      const solves = [
        [operator, {}, {}, "jacobi"],
        [blind, { method: "cg" }, {}, "jacobi"],
        [operator, {}, { preconditionerMatrix: M }, "amg"],
        [
          operator,
          { preconditioner: algebra },
          { preconditionerMatrix: M },
          "algebra.preconditioner",
        ],
      ];
      for (const [A, options, more, preconditioner] of solves) {
        await uh.fill(0);
        t.has(await new LinearSolver(options).solve(A, b, uh, more), { preconditioner });
        t.ok((await assemble(ufl`(${uh} - 1 - x[0]*x[1])**2*dx`)) < 1e-16);
      }
      density.value = 6;
      await new LinearSolver().solve(operator, b, uh);
      near(
        t,
        await assemble(ufl`${uh}*dx`),
        (await mesh.assemble("(1 + x[0]*x[1])*dx")) / 2,
        "with the values of the moment",
      );
      await t.rejects(new LinearSolver({ method: "lu" }).solve(operator, b, uh), {
        code: "UNSUITABLE_SOLVER",
      });
      await t.rejects(
        new LinearSolver({ preconditioner: algebra }).solve(operator, b, uh),
        /stores no entries/,
      );
    });
  }
});

t.test(
  "an operator that couples all cells is one piece, and a singular one is refused",
  async (t) => {
    await withRuntime({ partitions: 3 }, async (runtime) => {
      const Q = await (await runtime.mesh({ box: [9] })).space("DG", 0);
      const shifted = roleOf("operator", ({ peers }, shift) => async (x, y) => {
        const total = await peers.allReduce(
          "sum",
          x.reduce((a, b) => a + b, 0),
        );
        x.forEach((value, i) => (y[i] = value + (shift * total) / 9));
      });
      const [b, x] = [await Q.function(), await Q.function()];
      await b.setValues([1e6, 0, 0, 0, 0, 0, 0, 0, 1e-6]);
      await new LinearSolver().solve(protocolOperator(Q, { protocol: shifted, input: 2 }), b, x);
      near(t, (await x.values())[4], (-2 * 1e6) / 27, "by the formula of Sherman and Morrison");
      const singular = protocolOperator(Q, { protocol: shifted, input: -1 });
      await t.rejects(new LinearSolver().solve(singular, b, x), { name: "SolveError" });
    });
  },
);

t.test("a preconditioner takes the iterations of the built-in one that it copies", async (t) => {
  await withRuntime({ partitions: 3 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [6, 6] });
    const reportWith = async (solver) =>
      (await solvePoisson(mesh, 2, ufl`exp(x[0])`, { solver })).report;
    const [own, jacobi] = [
      await reportWith({ preconditioner: algebra }),
      await reportWith({ preconditioner: "jacobi" }),
    ];
    t.has(own, {
      method: "cg",
      preconditioner: "algebra.preconditioner",
      iterations: jacobi.iterations,
    });
    const identity = roleOf("preconditioner", () => (r, z) => z.set(r));
    t.has(
      await reportWith({ preconditioner: identity }),
      { method: "gmres" },
      "unless it says that it is symmetric",
    );
    await t.rejects(
      reportWith({ preconditioner: roleOf("preconditioner", () => (r) => r) }),
      /must write into its second argument/,
    );
    await t.rejects(
      reportWith({ preconditioner: roleOf("preconditioner", () => 1) }),
      /must return a function/,
    );
    await t.rejects(reportWith({ preconditioner: roleOf("preconditioner", () => () => {}) }), {
      name: "SolveError",
    });
  });
});

t.test("it stands inside other solvers, and serves Newton's method", async (t) => {
  await withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [4, 4] });
    const { V, v, uh } = await lagrangeOn(mesh, 1);
    const F = ufl`(${uh}**3 + ${uh} - 2)*${v}*dx == 0`;
    await solve(F, uh, { solver: { preconditioner: { method: "cg", preconditioner: algebra } } });
    near(t, await assemble(ufl`${uh}*dx`), 1, "the root");

    const W = mesh.mixedSpace([V, V]);
    const [[a, b], [p, q], w] = [W.trials(), W.tests(), await W.function()];
    const equation = ufl`((2*${a} + ${b})*${p} + (${a} + 3*${b})*${q})*dx == (4*${p} + 7*${q})*dx`;
    const fields = [algebra, { protocol: algebra, input: { weight: uh } }];
    const report = await solve(equation, w, { solver: { preconditioner: "fieldsplit", fields } });
    t.equal(report.preconditioner, "fieldsplit(algebra.preconditioner, algebra.preconditioner2)");
    near(t, await assemble(ufl`(${w}[0] + 10*${w}[1])*dx`), 21, "the solution");
  });
});

t.test("it is set up again only when the matrix or its input has changed", async (t) => {
  let setUps = 0;
  const counting = protocolOf(({ state }) => void state.n++, {
    state: () => ({ n: 0 }),
    preconditioner: { reads: ["f"], run: () => (setUps++, (r, z) => z.set(r)) },
  });
  await withRuntime({ partitions: 1 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [4] });
    const [{ V, u, v, uh }, installed] = [await lagrangeOn(mesh, 1), await mesh.install(counting)];
    const [f, k, load] = [await V.function(), mesh.constant(1), mesh.constant(1)];
    const solver = { preconditioner: { protocol: installed, input: { f } } };
    const counts = [];
    for (const change of [
      () => {},
      () => load.value++,
      () => k.value++,
      () => f.fill(1),
      () => installed.run(),
      () => load.value++,
    ]) {
      await change();
      await solve(ufl`${k}*${u}*${v}*dx == ${load}*x[0]*${v}*dx`, uh, { solver });
      counts.push(setUps);
    }
    t.same(counts, [1, 1, 2, 3, 4, 4]);
  });
});

t.test("with check, a role that is not deterministic is caught", async (t) => {
  await withRuntime({ partitions: 2, check: true }, async (runtime) => {
    const isCaught = (call) => t.rejects(call, { code: "NOT_DETERMINISTIC" });
    const mesh = await runtime.mesh({ box: [80] });
    const solveWith = (run) =>
      solvePoisson(mesh, 1, 1, { solver: { preconditioner: roleOf("preconditioner", run) } });
    const scaling = (factor) => (r, z) => z.set(r.map((value) => value * factor()));
    await isCaught(solveWith(() => scaling(Math.random)));
    await isCaught(solveWith((_, __, factor = Math.random()) => scaling(() => factor)));
    await isCaught(solveWith((_, __, calls = 0) => scaling(() => ++calls)));
    const some = (count) => range(count).filter(() => Math.random() < 0.5);
    await isCaught(
      mesh.setGhosts(roleOf("ghosts", ({ peers }) => ({ exports: [[1 - peers.rank, some(40)]] }))),
    );
    const partitioner = roleOf("partitioner", () => range(40).map(() => Math.round(Math.random())));
    await isCaught(runtime.mesh({ box: [80] }, { partitioner }));
  });
});

async function allRoles(runtime) {
  const mesh = await runtime.mesh(box("quadrilateral", 2), { partitioner: slabs });
  const [installed, { V, u, v, uh }] = [await mesh.install(balls), await lagrangeOn(mesh, 1)];
  await uh.fill(0.2);
  await mesh.setGhosts({ protocol: installed, input: { radius: uh } });
  await installed.scale(1.5);
  const ghosts = (await mesh.view(0)).cells.ghost;
  const operator = protocolOperator(V, { protocol: algebra, input: { density: 1 } });
  const [b, preconditionerMatrix] = [
    await operator.multiply(uh),
    await assembleMatrix(ufl`${u}*${v}*dx`),
  ];
  const [solver, x] = [
    new LinearSolver({ preconditioner: algebra, rtol: 1e-3 }),
    await V.function(),
  ];
  const reports = [];
  for (const scale of [1, 2]) {
    await b.scale(scale);
    reports.push(await solver.solve(operator, b, x, { preconditionerMatrix }));
  }
  return { ghosts, reports, digest: await runtime.digest() };
}

t.test("all roles give the same bits on threads, and after a crash", async (t) => {
  const clean = await withRuntime({ partitions: 2 }, allRoles);
  t.equal(clean.ghosts, 2);
  t.same(await withRuntime({ partitions: 2, runtime: "threads" }, allRoles), clean);
  t.same((await crashAtEveryMessage(allRoles, { partitions: 2, every: 7 })).failures, []);
});
