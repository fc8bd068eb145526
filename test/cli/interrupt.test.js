import fs from "node:fs";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import t from "tap";
import { WriteGate } from "../../dist/io/write-gate.js";
import { halofem, inShell, project, SCENARIO } from "./command.js";

async function interrupt(t, run, isUnderWay) {
  t.teardown(() => run.child.kill("SIGKILL"));
  while (run.child.exitCode === null && !isUnderWay()) await setTimeout(10);
  run.child.kill("SIGINT");
  t.same(await run, { status: 130, stdout: "", stderr: "interrupted\n" });
}

const ENDLESS_WRITING = SCENARIO.replace(
  "expect:",
  `  - repeat: 1000000000
    steps: [{ set: { k: k + 1 } }, { write: T.pvd, functions: [T], time: k }]
expect:`,
);

for (const runtime of ["threads", "simulated"]) {
  t.test(`Ctrl-C leaves whole files only, on the runtime "${runtime}"`, async (t) => {
    const folder = project(t, ENDLESS_WRITING);
    const at = (...names) => path.join(folder, ...names);
    const run = halofem(folder, "run", "s.yaml", "--runtime", runtime, "--trace", "trace.jsonl");
    await interrupt(t, run, () => fs.existsSync(at("out/T/000005.pvtu")));

    for (const file of ["T.pvd", ...fs.readdirSync(at("out/T")).map((name) => `T/${name}`)]) {
      const text = fs.readFileSync(at("out", file), "latin1");
      t.ok(/\.(pvd|pvtu|vtu)$/.test(file) && text.endsWith("</VTKFile>\n"), file);
    }
    t.same(fs.readdirSync(at("out")).sort(), ["T", "T.pvd"]);
    const lines = fs.readFileSync(at("trace.jsonl"), "utf8").split("\n");
    t.equal(lines.pop(), "");
    t.doesNotThrow(() => lines.map((line) => JSON.parse(line)));
  });
}

// A lone partition waits for no message, so nothing interrupts these million iterations.
const LONG_SOLVE = `mesh: { box: [1000000] }
partitions: 1
forms: |
  V = FunctionSpace(mesh, "P", 1)
  u, v, T = TrialFunction(V), TestFunction(V), Function(V)
steps:
  - solve: u.dx(0)*v.dx(0)*dx == v*dx
    for: T
    dirichlet: [{ where: "near(x[0], 0)", value: 0 }]
    solver: { preconditioner: none, maxIterations: 100000000 }
`;

t.test("Ctrl-C stops a simulation in the middle of a solve", async (t) => {
  const folder = project(t, LONG_SOLVE);
  const trace = path.join(folder, "trace.jsonl");
  const run = halofem(folder, "run", "s.yaml", "--runtime", "simulated", "--trace", trace);
  let polls = 0;
  // The solve may begin before the trace gets its later lines.
  const isDistributed = () =>
    fs.existsSync(trace) && fs.readFileSync(trace, "utf8").includes("ownVertices");
  await interrupt(t, run, () => isDistributed() && ++polls > 100);
});

const HEAVY_FORM = `mesh: { box: [1, 1, 1], cell: hexahedron }
forms: |
  V = VectorFunctionSpace(mesh, "P", 8)
  u, v, w = TrialFunction(V), TestFunction(V), Function(V)
steps:
  - solve: (inner(sym(grad(u)), sym(grad(v))) + div(u)*div(v) + inner(u, v))*dx == v[0]*dx
    for: w
    solver: { matrixFree: false }
  - write: after.pvd
`;

t.test("Ctrl-C does not wait for the compiler, and leaves no lock", async (t) => {
  const folder = project(t, HEAVY_FORM);
  const out = path.join(folder, "out");
  const run = inShell(
    folder,
    'HALOFEM_CACHE=off exec "$NODE" "$BIN" run s.yaml --trace out/trace.jsonl',
  );
  let polls = 0;
  // The trace, and the locks of that and of the series. Compiling comes next.
  const hasBegun = () => fs.existsSync(out) && fs.readdirSync(out).length === 3;
  await interrupt(t, run, () => hasBegun() && ++polls > 100);
  t.same(fs.readdirSync(out), ["trace.jsonl"]);
  const trace = fs.readFileSync(path.join(out, "trace.jsonl"), "utf8");
  t.notMatch(trace, '"ended"', "the thread was ended where it stood");
});

t.test("a thread cannot be ended while it writes, and writes nothing afterwards", async (t) => {
  const writer = new WriteGate();
  const closer = new WriteGate(writer.buffer);
  writer.hold(() => {
    writer.hold(() => undefined);
    t.notOk(closer.tryToClose());
  });
  t.ok(closer.tryToClose());
  t.throws(() => writer.hold(() => t.fail("it wrote")), /stopped/);
});
