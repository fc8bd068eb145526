import fs from "node:fs";
import path from "node:path";
import t from "tap";
import * as halofem from "../../dist/index.js";
import { node } from "../cli/command.js";
import { near } from "../support/checks.js";
import { lagrangeOn, scratchPath, withRuntime } from "../support/runtime.js";

const { assemble, assembleMatrix, assembleVector, DirichletBC, solve, start, ufl } = halofem;

async function problemOn(runtime) {
  const mesh = await runtime.mesh({ box: [4] });
  const { V, u, v, uh } = await lagrangeOn(mesh, 1);
  const [a, L] = [ufl`dot(grad(${u}), grad(${v}))*dx`, ufl`2*${v}*dx`];
  const bc = new DirichletBC(V, { facets: "boundary", value: 1 });
  const [A, b] = [await assembleMatrix(a), await assembleVector(L)];
  return { runtime, mesh, V, u, v, uh, a, L, bc, A, b };
}

const withProblem = (work) =>
  withRuntime({ partitions: 2 }, async (runtime) => work(await problemOn(runtime)));

t.test(
  "a failure that nobody awaits ends the program, and one that is caught does not",
  async (t) => {
    const program = (call) => `import { start } from "halofem";
    const runtime = await start({ partitions: 1, runtime: "simulated" });
    const mesh = await runtime.mesh({ box: [2] });
    ${call};
    await runtime.stop();`;
    const folder = t.testdir({
      "lost.js": program('mesh.assemble("nothing*dx")'),
      "caught.js": program('mesh.assemble("nothing*dx").catch(() => {})'),
    });
    t.match(await node(folder, "lost.js"), {
      status: 1,
      stderr: /unknown name "nothing"[^]*lost\.js:4/,
    });
    t.has(await node(folder, "caught.js"), { status: 0, stderr: "" });
  },
);

for (const kind of ["simulated", "threads"]) {
  t.test(`calls made before stop() finish in their order, ${kind}`, async (t) => {
    const runtime = await start({ partitions: 2, runtime: kind });
    const { mesh, V, uh, a, A } = await problemOn(runtime);
    const files = ["u.pvd", "A.mtx"].map(scratchPath);
    void uh.interpolate(1);
    const before = [uh.collapse(), halofem.sparsityPattern(a), V.vertexToDof()];
    void uh.interpolate(2);
    const copied = (await before[0]).values();
    before.push(uh.collapse(), halofem.sparsityPattern(a));
    void mesh.write(files[0], { uh });
    void A.writeMatrixMarket(files[1]);
    const stopping = runtime.stop();
    const late = t.rejects(uh.values(), { code: "STOPPED" });
    const freeing = A.free();
    await stopping;
    t.same(files.map(fs.existsSync), [true, true]);
    t.same([...(await copied)], [1, 1, 1, 1, 1], "a copy is of the values at its call");
    await Promise.all([...before, late, freeing, runtime.stop()]);
  });
}

t.test("a call sees the arguments that it was given", (t) =>
  withProblem(async ({ runtime, mesh, V, uh, a, L, bc, b }) => {
    await uh.interpolate("x[0]");
    const spoil = (value) => {
      if (ArrayBuffer.isView(value)) value.fill(77);
      else if (Array.isArray(value) || value?.constructor === Object)
        for (const key of Object.keys(value)) value[key] = spoil(value[key]);
      else return typeof value === "number" ? 77 : null;
      return value;
    };
    const target = await V.function();
    const calls = [
      [(point) => uh.at(point), () => [0.25]],
      [(points) => mesh.locate(points), () => [[0.3], [0.9]]],
      [([cells, at]) => mesh.evaluate("x", cells, at), () => [[1], [[0.5]]]],
      [(list) => mesh.at(list, [0.5]), () => [1, 2]],
      [(list) => mesh.at(ufl`as_vector(${list})`, [0.5]), () => [1, 2]],
      [(data) => mesh.exchangeCellData(data), () => [Buffer.of(1, 2), Float64Array.of(3, 4)]],
      [(where) => V.locateDofs(where), () => ({ facets: ["boundary"] })],
      [(options) => mesh.topology.entities("cells", options), () => ({ partition: 1 })],
      [(shape) => mesh.space("P", 1, shape).then((W) => W.shape), () => [2]],
      [(source) => runtime.mesh(source).then((other) => other.globalCells), () => ({ box: [3] })],
      [(list) => Promise.all([halofem.setBc(b, list), b.values()]), () => [bc]],
      [(forms) => assembleMatrix(forms).then((A) => A.toCsr()), () => [[a]]],
      [
        (options) => solve(ufl`${a} == ${L}`, target, options).then(() => target.values()),
        () => ({ dirichlet: [{ facets: ["boundary"], value: 3 }] }),
      ],
    ];
    for (const [call, make] of calls) {
      const given = make();
      const result = call(given);
      spoil(given);
      t.same(await result, await call(make()), String(call));
    }
    const loop = [];
    loop.push(loop, loop);
    await t.rejects(mesh.locate(loop), halofem.InputError, "a list that holds itself");
  }),
);

t.test("and each Constant as it was, also one of another runtime", (t) =>
  withProblem(({ mesh, V, uh, a, v }) =>
    withProblem(async (other) => {
      const c = mesh.constant(0);
      const dirichlet = [new DirichletBC(V, { facets: "boundary", value: c })];
      const problem = new halofem.LinearProblem(a, ufl`8*${c}*${v}*dx`, uh, { dirichlet });
      const results = [1, 2, 3].map((value) => {
        c.value = -1;
        c.value = value;
        t.equal(c.value, value);
        void problem.solve();
        return Promise.all([uh.at([0.5]), other.mesh.assemble(ufl`${c}*dx`)]);
      });
      c.value = 9;
      for (const [i, [middle, integral]] of (await Promise.all(results)).entries()) {
        near(t, middle, 2 * (i + 1), "the load and the condition");
        near(t, integral, i + 1, "on the other runtime");
      }
      near(t, await mesh.assemble(ufl`${c}*dx`), 9, "a later call");
    }),
  ),
);

t.test("a condition is applied to a vector alone", (t) =>
  withProblem(async ({ bc, b }) => {
    await bc.apply(null, b);
    t.same([...(await b.values())].sort(), [0.5, 0.5, 0.5, 1, 1]);
  }),
);

t.test("an error begins at the caller's line, and its advice is true", (t) =>
  withProblem(async ({ runtime, mesh, V, u, v, uh, a, L, bc, A, b }) => {
    const freed = await V.function();
    await freed.free();
    const [promise, bad] = [V.function(), ufl`sin(cos(exp(sqrt(1 + nothing))))*${v}*dx`];
    const missing = path.join(scratchPath("nowhere"), "file");
    const mistakes = [
      () => start({ partitions: 0 }),
      () => runtime.mesh({ file: missing }),
      () => halofem.runScenario(missing),
      () => halofem.readTrace(missing),
      () => mesh.space("P", 99),
      () => mesh.mixedSpace([V, 1]),
      () => mesh.constant([1, [2]]),
      () => (mesh.constant(1).value = [1, 2]),
      () => mesh.assemble('1*ds("wall")'),
      () => mesh.write("a.txt"),
      () => mesh.read(`${missing}.h5`, { uh }),
      () => mesh.move("-2*x*x[0]"),
      () => mesh.locate(),
      () => mesh.pushForward(99, [[0]]),
      () => mesh.pullBack(0, [[0, 0]]),
      () => mesh.topology.entities("faces"),
      () => mesh.topology.boundary({ ghost: 1 }),
      () => V.sub(3),
      () => V.vertexToDof({ partition: 9 }),
      () => uh.interpolate([1, 2]),
      () => uh.interpolate(() => NaN),
      () => uh.copyFrom(V),
      () => uh.setValues([1]),
      () => freed.collapse(),
      () => b.setValues(1),
      () => A.multiply(V),
      () => A.writeMatrixMarket(""),
      () => assemble(L),
      () => assembleVector(a),
      () => assembleMatrix(L),
      () => halofem.assembleNestedMatrix([[L]]),
      () => halofem.sparsityPattern(L),
      () => halofem.discreteGradient(V, V),
      () => halofem.applyLifting(b, L, [bc]),
      () => halofem.setBc(b, bc),
      () => halofem.setDiagonal(b, [bc]),
      () => halofem.coefficientsOf(bad),
      () => bc.apply(null),
      () => new DirichletBC(V, { facets: "boundary", value: 0, space: V }),
      () => new DirichletBC(V, { facets: "boundary", value: "sin(cos(exp(nothing)))" }),
      () => new halofem.LinearProblem(a, bad, uh),
      () => new halofem.NonlinearProblem(bad, uh),
      () => new halofem.LinearSolver({ method: "best" }),
      () => new halofem.NewtonSolver({ rtol: "small" }),
      () => new halofem.LinearSolver({ method: "lu" }).solve(A, b, uh),
      () => solve(ufl`${a} == ${L}`, u),
      () => solve(ufl`${a} == ln(-x[0])*${v}*dx`, uh, { dirichlet: [bc] }),
    ];
    const errorOf = (mistake) =>
      (async () => mistake())().then(
        () => ({}),
        (error) => error,
      );
    const lines = fs.readFileSync(new URL(import.meta.url), "utf8").split("\n");
    for (const mistake of mistakes) {
      const error = await errorOf(mistake);
      const [, line] =
        /\n +at .*calls\.test\.js:(\d+)/y.exec(error.stack.slice(String(error).length)) ?? [];
      t.ok(
        error instanceof halofem.HalofemError && lines[line - 1]?.includes(mistake),
        `${mistake}`,
        { stack: error.stack },
      );
      t.notMatch(error.message, /await|"space"\?/);
    }
    for (const mistake of [
      () => solve(ufl`${a} == ${L}`, promise),
      () => uh.copyFrom(promise),
      () => A.multiply(promise),
      () => mesh.write("u.pvd", { u: promise }),
      () => mesh.assemble(ufl`${promise}*dx`),
      () => mesh.mixedSpace([V, promise]),
      () => assembleMatrix(a, { into: promise }),
      () => new DirichletBC(V, { facets: "boundary", value: promise }),
    ])
      t.match((await errorOf(mistake)).message, /is an "await" missing/, `${mistake}`);
  }),
);
