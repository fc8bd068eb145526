import t from "tap";
import { KEPT_KERNELS } from "../../dist/program/kernels.js";
import {
  assemble,
  assembleMatrix,
  assembleVector,
  LinearProblem,
  NonlinearProblem,
  solve,
  start,
  ufl,
} from "../../dist/index.js";
import { near, range } from "../support/checks.js";
import { collectGarbage, commandsOf, heldBy } from "../support/partitions.js";
import {
  lagrangeOn,
  readTrace,
  scratchPath,
  solvePoisson,
  withRuntime,
} from "../support/runtime.js";

const onSquare = (work, options) =>
  withRuntime({ partitions: 3, ...options }, async (runtime) =>
    work(await runtime.mesh({ box: [4, 4] }), runtime),
  );
const isFreed = (what) => ({
  name: "InputError",
  code: "FREED",
  message: `${what} has been freed`,
});
const namesOf = (commands) => commands.map(({ name }) => name);
const fixed = { dirichlet: [{ facets: "boundary", value: 0 }] };

t.test("each handle gives back what it took", (t) =>
  onSquare(async (mesh, runtime) => {
    const empty = heldBy(runtime);
    const V = await mesh.space("P", 3);
    const uh = await V.function();
    const [a, L] = [ufl`${V.trial()}*${V.test()}*dx`, ufl`x[0]*${V.test()}*dx`];
    const [A, b] = [await assembleMatrix(a), await assembleVector(L)];
    const problem = new LinearProblem(ufl`2*${a}`, L, uh);
    await problem.solve();
    t.match(heldBy(runtime), { dofmaps: 1, functions: 2, matrices: 1, kernels: 3 });
    const left = [];
    for (const handle of [V, problem, a, A, b, uh]) {
      await handle.free();
      const { dofmaps, functions, matrices, kernels } = heldBy(runtime);
      left.push([dofmaps, functions, matrices, kernels].join());
    }
    t.same(left, ["1,2,1,3", "1,2,1,1", "1,2,1,0", "1,2,0,0", "1,1,0,0", "0,0,0,0"]);
    t.same(heldBy(runtime), empty, "to the byte");
    await mesh.free();
    t.match(heldBy(runtime), { meshes: 0, bytes: 0 });
  }),
);

t.test("a mesh takes with it all that is on it, and no other mesh's", (t) =>
  onSquare(async (mesh, runtime) => {
    const other = await runtime.mesh({ box: [3, 3] });
    const [kept, { V, uh }] = [await solvePoisson(other, 2, 1), await solvePoisson(mesh, 2, 1)];
    const A = await assembleMatrix(ufl`${V.trial()}*${V.test()}*dx`);
    const before = await kept.uh.values();
    await mesh.free();
    t.match(heldBy(runtime), { meshes: 1, functions: 1, matrices: 0 });
    const uses = [
      () => uh.values(),
      () => V.function(),
      () => A.toCsr(),
      () => mesh.view(0),
      () => kept.uh.interpolate(uh),
      () => mesh.topology.globalCount("edges"),
    ];
    for (const use of uses) await t.rejects(use, isFreed("the mesh"));
    for (const handle of [uh, V, A, mesh]) await handle.free();
    t.same(await kept.uh.values(), before);
  }),
);

t.test("using what has been freed is an error that names it", (t) =>
  onSquare(async (mesh) => {
    const W = await mesh.vectorSpace("P", 1);
    const [w, kept] = [await W.function("w"), await W.function()];
    const [part, form] = [w.sub(0), ufl`inner(${w}, ${w})*dx`];
    const [b, c] = [await assembleVector(ufl`${W.test()}[0]*dx`), mesh.constant(1, "c")];
    const A = await assembleMatrix(ufl`inner(${W.trial()}, ${W.test()})*dx`);
    const problem = new NonlinearProblem(ufl`inner(${kept}, ${W.test()})*dx`, kept);
    const scaled = ufl`2*${ufl`${c}*dx`}`;
    await Promise.all([assemble(form), assemble(scaled)]);
    await Promise.all([w, b, A, c, problem, W].map((handle) => handle.free()));
    for (const use of [
      () => w.values(),
      () => part.at([0, 0]),
      () => assemble(form),
      () => kept.copyFrom(w),
      () => mesh.write(scratchPath("w.pvd"), { w }),
    ])
      await t.rejects(use, isFreed('the Function "w"'));
    await t.rejects(() => b.values(), isFreed("the vector"));
    await t.rejects(() => A.multiply(kept), isFreed("the matrix"));
    await t.rejects(() => assemble(scaled), isFreed('the Constant "c"'));
    await t.rejects(() => problem.solve(), isFreed("the problem"));
    for (const use of [() => W.function(), () => W.dofs()])
      await t.rejects(use, isFreed("the space"));
    await form.free();
    await t.rejects(() => assemble(form), isFreed("the ufl template"));

    await kept.interpolate([1, 2]);
    const [, second] = kept.split();
    near(t, await (await second.collapse()).at([0.5, 0.5]), 2, "a Function outlives its space");
    await second.free();
    t.same(await kept.at([0, 0]), [1, 2], "and its parts");
  }),
);

t.test("free takes its turn, and `await using` calls it", async (t) => {
  const runtime = await start({ runtime: "simulated", partitions: 2 });
  const { uh, V } = await lagrangeOn(await runtime.mesh({ box: [2] }), 1);
  const calls = [uh.interpolate(3), uh.values(), uh[Symbol.asyncDispose](), uh.values()];
  const [, earlier, , later] = await Promise.allSettled(calls);
  t.same([...earlier.value], [3, 3, 3]);
  t.equal(later.reason.code, "FREED");
  await runtime[Symbol.asyncDispose]();
  await t.rejects(V.function(), { code: "STOPPED" });
  await t.resolves(V.free(), "after the end there is nothing left to free");
});

/** Makes and lets go of everything. `release` is given each handle, and `pause` ends each round. */
async function churn(runtime, release, pause) {
  const { uh: total } = await lagrangeOn(await runtime.mesh({ box: [3, 3] }), 1);
  const round = async (i) => {
    const mesh = await runtime.mesh({ box: [2 + (i % 3), 2] });
    const { V, uh } = await solvePoisson(mesh, 2, i + 1);
    const A = await assembleMatrix(ufl`${V.trial()}*${V.test()}*dx`);
    const b = await A.multiply(uh);
    if (i % 4 === 0) await mesh.setGhosts("vertex");
    const copy = await total.collapse();
    await total.interpolate(ufl`${uh}`);
    await total.interpolate(ufl`${total} + ${copy}`);
    for (const handle of [A, b, copy, uh, mesh]) await release(handle);
  };
  for (const i of range(12)) {
    await round(i);
    await pause();
  }
  return { digest: await runtime.digest(), values: await total.values() };
}

t.test("dropped handles are freed, and neither the digest nor the trace shows it", async (t) => {
  const run = async (release, pause, options) => {
    const trace = scratchPath("trace.jsonl");
    const outcome = await withRuntime({ partitions: 3, trace, ...options }, async (runtime) => ({
      ...(await churn(runtime, release, pause)),
      ...runtime.faults,
      held: options?.runtime ? runtime.driver.runner.scheduler.journal.live.size : heldBy(runtime),
    }));
    return { ...outcome, events: JSON.stringify(readTrace(trace).events) };
  };
  const [all, nothing] = [[], () => undefined];
  const kept = await run((handle) => all.push(handle), nothing);
  const dropped = await run(nothing, collectGarbage);
  const freed = await run((handle) => handle.free(), nothing);
  t.match(kept.held, { meshes: 13, matrices: 12 });
  t.ok(
    dropped.held.meshes <= 3 && dropped.held.matrices <= 2 && dropped.held.functions <= 7,
    JSON.stringify(dropped.held),
  );
  t.match(freed.held, { meshes: 1, matrices: 0, functions: 1 });
  t.ok(dropped.events === kept.events, "every event is the same, and at the same virtual time");

  const faults = [{ kind: "crash", partition: 1, phase: "solve", after: 900 }];
  const crashed = [
    await run(nothing, collectGarbage, { faults }),
    await run((handle) => all.push(handle), nothing, { faults }),
  ];
  t.ok(crashed[0].events === crashed[1].events, "also through a recovery");
  const threads = await run(nothing, collectGarbage, { faults, runtime: "threads", threads: 2 });
  t.ok(threads.held < 60, `on threads, the journal has ${threads.held} resources left`);
  t.same([crashed[0].recoveries, threads.recoveries], [1, 1]);
  for (const { digest, values } of [dropped, freed, ...crashed, threads])
    t.same([digest, values], [kept.digest, kept.values]);
});

t.test("the digest covers the last values of a freed Function", async (t) => {
  const digestAfter = (value) =>
    onSquare(async (mesh, runtime) => {
      const { uh } = await lagrangeOn(mesh, 1);
      await uh.interpolate(value);
      await uh.free();
      return runtime.digest();
    });
  t.not(await digestAfter(1), await digestAfter(2));
});

t.test("the log of a long loop stays short", (t) =>
  onSquare(async (mesh, runtime) => {
    const { uh } = await lagrangeOn(mesh, 1);
    await mesh.setGhosts({ overlap: 1.5 });
    const lengths = [];
    for (const i of range(40)) {
      await uh.interpolate(ufl`${uh} + ${i}*x[0]`);
      await mesh.move(ufl`as_vector([sin(${uh}), 0])/1e4`);
      lengths.push(runtime.driver.runner.scheduler.journal.replay().length);
    }
    t.ok(Math.max(...lengths.slice(20)) <= Math.max(...lengths.slice(0, 20)), lengths.join());
  }),
);

t.test("a new number in a template loads no new kernel", (t) =>
  onSquare(async (mesh, runtime) => {
    const { u, v, uh } = await lagrangeOn(mesh, 2);
    const sent = commandsOf(runtime);
    for (const [i, k] of [0.3, 1, -1, 2, 1e-9, 7.5].entries()) {
      // The solution is k x² + 1, which the space holds.
      const exact = ufl`${k}*x[0]**2 + 1`;
      const equation = ufl`${k * k}*inner(grad(${u}), grad(${v}))*dx == -2*${k}**3*${v}*dx`;
      await solve(equation, uh, {
        dirichlet: [{ where: ufl`near(x[0], ${1}) or x[0] < ${k * 1e-20 + 1e-9}`, value: exact }],
      });
      near(t, (await assemble(ufl`${uh}/${k}*dx`)) * k, k / 3 + 1, `k = ${k}`, 1e-8);
      await uh.interpolate(k);
      if (i === 0) t.ok(namesOf(sent.splice(0)).includes("loadKernel"));
    }
    t.notOk(namesOf(sent).includes("loadKernel"));
    near(
      t,
      await mesh.assemble(ufl`x[0]**${3}*x[${1}]*dx(degree=${4})`),
      1 / 8,
      "numbers that shape a form still do",
    );
  }),
);

t.test("the kernels that are held have a bound", (t) =>
  onSquare(
    async (mesh, runtime) => {
      const { uh } = await lagrangeOn(mesh, 1);
      for (const i of range(KEPT_KERNELS + 3)) await uh.interpolate(`${i}`);
      await uh.interpolate("0");
      t.same(await uh.at([0, 0]), 0, "the first is loaded again");
      t.ok(heldBy(runtime).kernels <= KEPT_KERNELS + 1);
    },
    { partitions: 1 },
  ),
);

t.test("a caught SolveError rebuilds nothing, and leaves nothing behind", (t) =>
  onSquare(async (mesh, runtime) => {
    const { u, v, uh } = await lagrangeOn(mesh, 2);
    await uh.interpolate("x[0]*(1 - x[0])");
    const before = await uh.values();
    const laplace = ufl`inner(grad(${u}), grad(${v}))*dx == ${v}*dx`;
    const failures = {
      NOT_CONVERGED: () =>
        solve(laplace, uh, { ...fixed, solver: { preconditioner: "none", maxIterations: 2 } }),
      SINGULAR: () => solve(ufl`${u}*${v}*ds == ${v}*dx`, uh, { solver: { method: "lu" } }),
      NOT_FINITE: () => solve(ufl`ln(${uh} - 9)*${v}*dx == 0`, uh),
      UNSUITABLE_SOLVER: () =>
        solve(ufl`(${u} + ${u}.dx(0))*${v}*dx == ${v}*dx`, uh, { solver: { method: "cg" } }),
      NOT_A_NULL_SPACE: () => solve(laplace, uh, { ...fixed, zeroMean: uh }),
      INVERTED_CELL: () => mesh.move("as_vector([-2*x[0], 0])"),
    };
    const failAll = async () => {
      for (const [code, fail] of Object.entries(failures)) await t.rejects(fail, { code }, code);
    };
    await failAll();
    const [held, sent] = [heldBy(runtime), commandsOf(runtime)];
    await failAll();
    t.same(await uh.values(), before);
    t.same(heldBy(runtime), held);
    const ordinary = [
      "assembleSystem",
      "solveSystem",
      "newtonStep",
      "findNotFinite",
      "move",
      "copy",
      "save",
      "readValues",
    ];
    t.same(
      namesOf(sent).filter((name) => !ordinary.includes(name)),
      [],
    );
    t.equal(runtime.driver.runner.scheduler.dispatcher.epoch, 0);
  }),
);
