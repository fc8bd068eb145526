import { readFileSync } from "node:fs";
import t from "tap";
import { WRITES_PER_SNAPSHOT } from "../../../dist/actors/recovery/journal.js";
import {
  assembleMatrix,
  assembleNestedMatrix,
  DirichletBC,
  interpolationMatrix,
  LinearSolver,
  nestMatrices,
  ufl,
} from "../../../dist/index.js";
import { range } from "../../support/checks.js";
import {
  denseOf,
  distance,
  randomize,
  solveDense,
  times,
  transposed,
} from "../../support/dense.js";
import { gmsh, GRADED_FOREST, shuffledBox } from "../../support/meshes.js";
import { onSquare, refusal, stokesOn } from "../../support/problems.js";
import { lagrangeOn, scratchPath, withRuntime } from "../../support/runtime.js";

const SHUFFLED = gmsh(shuffledBox("triangle", 3, { jiggle: 0.2 }));

async function onEachMesh(work) {
  for (const [source, partitions] of [
    [{ box: [1, 1] }, 4],
    [SHUFFLED, 1],
    [SHUFFLED, 5],
    [GRADED_FOREST, 3],
  ])
    await withRuntime({ partitions }, async (runtime) =>
      work(await runtime.mesh(source), `${partitions} partitions`),
    );
}

const convection = (u, v) => ufl`(inner(grad(${u}), grad(${v})) + (3*${u}.dx(0) + ${u})*${v})*dx`;
const oneSided = (u, v) => ufl`0.1*${u}('+').dx(0)*${v}('-').dx(1)*dS`;

t.test("transposes, their products and diagonals agree with dense matrices", (t) =>
  onEachMesh(async (mesh, label) => {
    const { V, Q, u, v, p, q, a } = await stokesOn(mesh, 1);
    a[0][0] = ufl`inner(grad(${u})*as_vector([1, 2]), ${v})*dx + ${u}[0]('+')*${v}[1]('-')*dS`;
    a[0][1] = ufl`${p}*${v}[0].dx(1)*dx`;
    for (const [A, rows, isSquare] of [
      [await assembleMatrix(a[0][0]), [V], true],
      [await assembleMatrix(ufl`div(${u})*${q}*dx`), [Q], false],
      [await assembleMatrix(a), [V, Q], true],
      [nestMatrices(await assembleNestedMatrix(a)), [V, Q], true],
    ]) {
      const [dense, transpose] = [await denseOf(A), await A.transpose()];
      t.equal(distance(await denseOf(transpose), transposed(dense)), 0, label);
      t.equal(distance(await denseOf(await transpose.transpose()), dense), 0, "twice");
      const x = await randomize(await Promise.all(rows.map((space) => space.function())));
      const wanted = times(transposed(dense), await x.values());
      for (const product of [await transpose.multiply(x), await A.multiplyTranspose(x)])
        t.ok(distance(await product.values(), wanted) < 1e-13, "a product");
      if (!isSquare) continue;
      await A.multiplyTranspose(x, x);
      t.ok(distance(await x.values(), wanted) < 1e-13, "in place");
      t.equal(await A.diagonal(x), x);
      t.same(
        [...(await x.values())],
        dense.map((row, i) => row[i]),
        "the diagonal",
      );
    }
  }),
);

t.test("a transpose is solved with, under other ghosts and once its source is freed", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [4, 3] });
    const { V, u, v, uh } = await lagrangeOn(mesh, 2);
    const A = await assembleMatrix(ufl`${convection(u, v)} + ${oneSided(u, v)}`);
    const [transpose, dense] = [await A.transpose(), transposed(await denseOf(A))];
    await A.free();
    const b = await randomize(await V.function());
    const wanted = solveDense(dense, await b.values());
    for (const [ghosts, options] of [
      ["vertex", { method: "lu" }],
      ["none", { method: "gmres", preconditioner: "amg" }],
      ["facet", { method: "bicgstab", preconditioner: "ilu" }],
    ]) {
      await mesh.setGhosts(ghosts);
      await uh.fill(0);
      await new LinearSolver(options).solve(transpose, b, uh);
      t.ok(distance(await uh.values(), wanted) < 1e-7, ghosts);
    }
    const file = scratchPath("transpose.mtx");
    await transpose.writeMatrixMarket(file);
    const entries = readFileSync(file, "utf8").trim().split("\n").slice(2);
    t.same(
      entries.map((line) => line.split(" ").map(Number)),
      dense.flatMap((row, i) => row.flatMap((value, j) => (value ? [[i + 1, j + 1, value]] : []))),
    );
  }),
);

t.test("a condition is applied to the empty block of a nested matrix's transpose", (t) =>
  onSquare(2, {}, async (mesh) => {
    const { V, Q, a, walls, uh, ph } = await stokesOn(mesh);
    const matrix = await nestMatrices(await assembleNestedMatrix(a)).transpose();
    await new DirichletBC(V, walls).apply(matrix);
    await new DirichletBC(Q, { where: "x[0] + x[1] == 0", value: 0 }).apply(matrix);
    const b = await randomize([await uh.copy(), await ph.copy()]);
    await new LinearSolver().solve(matrix, b, [uh, ph]);
    const product = await matrix.multiply([uh, ph]);
    t.ok(distance(await product.values(), await b.values()) < 1e-8);
  }),
);

t.test("adding forms one by one gives the matrix of their sum", (t) =>
  onEachMesh(async (mesh, label) => {
    const { V, u, v } = await lagrangeOn(mesh, 2);
    const dirichlet = [new DirichletBC(V, { where: "x[0] < 0.4", value: 0 })];
    const forms = [convection(u, v), ufl`${u}*${v}*ds`, oneSided(u, v), ufl`x[0]*${u}*${v}*dx`];
    const total = forms.reduce((sum, form) => ufl`${sum} + ${form}`);
    const options = { dirichlet, diagonal: 3 };
    for (const [order, each, last] of [
      [forms, {}, {}],
      [forms.toReversed(), options, options],
      [[2, 0, 3, 1].map((k) => forms[k]), {}, options],
    ]) {
      const into = await assembleMatrix(order[0], each);
      for (const form of order.slice(1))
        await assembleMatrix(form, { into, add: true, ...(form === order[3] ? last : each) });
      const whole = await assembleMatrix(total, last);
      t.ok(distance(await denseOf(into), await denseOf(whole)) < 1e-13, label);
      t.same((await into.toCsr()).columns, (await whole.toCsr()).columns, "and its pattern");
    }
  }),
);

t.test("a sum gains the blocks that it lacks, and a transpose can be added to", (t) =>
  onEachMesh(async (mesh, label) => {
    const { V, Q, a } = await stokesOn(mesh, 1);
    const [[laplace, gradient], [divergence]] = a;
    const A = await assembleMatrix(
      [
        [null, null],
        [divergence, null],
      ],
      { spaces: [V, Q] },
    );
    const into = await A.transpose();
    await assembleMatrix(
      [
        [laplace, gradient],
        [divergence, null],
      ],
      { into, add: true },
    );
    const wanted = await assembleMatrix([
      [laplace, ufl`2*${gradient}`],
      [divergence, null],
    ]);
    t.ok(distance(await denseOf(into), await denseOf(wanted)) < 1e-13, label);
    await assembleMatrix(a, { into });
    t.equal(
      distance(await denseOf(into), await denseOf(await assembleMatrix(a))),
      0,
      "overwriting",
    );
  }),
);

t.test("matrices with patterns of their own survive snapshots and crashes", async (t) => {
  const run = (faults) =>
    withRuntime({ partitions: 3, faults }, async (runtime) => {
      const mesh = await runtime.mesh(GRADED_FOREST);
      const { V, u, v, uh } = await lagrangeOn(mesh, 2);
      const A = await assembleMatrix(convection(u, v));
      await assembleMatrix(oneSided(u, v), { into: A, add: true });
      const transpose = await A.transpose();
      const P = await interpolationMatrix(await mesh.space("DG", 1), V);
      await uh.interpolate("sin(x[0])");
      const [b, c] = [await uh.copy(), await P.multiplyTranspose(uh)];
      for (const round of range(3)) {
        for (let i = 0; i < WRITES_PER_SNAPSHOT / 2; i++)
          await A.multiply(await P.multiply(c, uh), b);
        await new LinearSolver({ method: "gmres", preconditioner: "amg" }).solve(transpose, b, uh);
        await P.multiplyTranspose(uh, c);
        if (round === 1) await mesh.setGhosts("vertex");
      }
      return [await runtime.digest(), runtime.faults.recoveries];
    });
  const [digest] = await run([]);
  for (const [phase, after] of [
    ["assemble", 30],
    ["evaluate", 60],
    ["evaluate", 130],
  ])
    t.same(await run([{ kind: "crash", partition: 1, phase, after }]), [digest, 1], phase);
});

t.test("what does not fit is refused", (t) =>
  onSquare(2, {}, async (mesh) => {
    const { a, uh, ph } = await stokesOn(mesh);
    const [A, B] = [await assembleMatrix(a[0][0]), await assembleMatrix(a[1][0])];
    const [nest, gone] = [nestMatrices([[A], [B]]), await B.transpose()];
    await gone.free();
    for (const [call, message] of [
      [() => B.diagonal(), /same spaces/],
      [() => A.diagonal(ph), /"into" is .* is needed/],
      [() => B.multiplyTranspose(uh), /x is .* is needed/],
      [() => gone.transpose(), /freed/],
      [() => assembleMatrix(a[0][0], { add: true }), /"add" needs "into"/],
      [() => assembleMatrix(a[0][0], { into: B, add: true }), /the test function is/],
      [() => assembleMatrix([[a[0][0]], [null]], { into: nest, add: true }), /nested/],
    ])
      await t.rejects(async () => call(), refusal(message), String(call));
  }),
);
