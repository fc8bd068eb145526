// The limits that a shell or a batch system sets, and output that goes nowhere.
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import t from "tap";
import { BIN, halofem, inShell, project, ROOT, SCENARIO } from "./command.js";

const skip = process.platform !== "linux" && "only Linux shows a process its limits";
const EIGHT_GIB = "ulimit -v 8388608";

t.test("a run fits into 8 GiB of addresses, with the same bits", { skip }, async (t) => {
  const folder = project(t, SCENARIO.replace("T.pvd", "T.h5"));
  const flags = "run s.yaml --json --partitions 6 --threads 3";
  const [free, limited] = [
    await halofem(folder, ...flags.split(" ")),
    await inShell(folder, `${EIGHT_GIB}; halofem ${flags}`),
  ];
  t.has(limited, { status: 0, stderr: "" });
  t.equal(JSON.parse(limited.stdout).digest, JSON.parse(free.stdout).digest);
});

t.test("under that limit too, a run ends with the process that began it", { skip }, async (t) => {
  const loop = "  - { repeat: 1e9, steps: [{ write: U.pvd }] }\nexpect:";
  const folder = project(t, SCENARIO.replace("expect:", loop));
  const statuses = [];
  for (const signal of ["SIGKILL", "SIGINT"]) {
    const run = inShell(folder, `${EIGHT_GIB}; exec "$NODE" "$BIN" run s.yaml --out ${signal}`);
    while (run.child.exitCode === null && !fs.existsSync(path.join(folder, signal, "U.pvd")))
      await setTimeout(10);
    run.child.kill(signal);
    // The output closes only once no process has it open.
    statuses.push((await run).status);
  }
  t.same(statuses, [null, 130]);
});

t.test("a limit that leaves no room is named", { skip }, async (t) => {
  const folder = project(t);
  const many = "halofem run s.yaml --partitions 32 --threads 32";
  for (const [limit, pattern] of [
    ["ulimit -n 48", /^error: the limit of 48 open files \(ulimit -n\).*fewer threads\n$/],
    ["ulimit -v 3145728", /^error: the limit of 3.0 GiB on address space \(ulimit -v\).*\n$/],
  ])
    t.match(await inShell(folder, `${limit}; ${many}`), { status: 2, stderr: pattern });

  const library = JSON.stringify(path.join(ROOT, "dist/index.js"));
  fs.writeFileSync(
    path.join(folder, "main.mjs"),
    `const { start } = await import(${library});
    await start({ partitions: 2 }).catch(({ code, message }) => console.log(code, message));`,
  );
  t.match(await inShell(folder, `${EIGHT_GIB}; "$NODE" main.mjs`), {
    stdout: /^OUT_OF_MEMORY .*ulimit -v.*--disable-wasm-trap-handler/,
  });
});

t.test("a thread that finds no file descriptor ends the run", { skip }, async (t) => {
  const at = (file) => JSON.stringify(path.join(ROOT, "dist", file));
  const folder = t.testdir({
    "main.mjs": `import { startPool } from ${at("hosts/threads/pool.js")};
      import { startWith } from ${at("api/runtime.js")};
      import fs from "node:fs";
      while (fs.openSync("/dev/null") < 1000);
      const runtime = await startWith({ partitions: 12, threads: 12 }, { pool: startPool(12) });
      await runtime.mesh({ box: [4] }).catch(({ message }) => console.log(message));`,
  });
  t.match(await inShell(folder, 'ulimit -n 1024; "$NODE" main.mjs'), {
    status: 0,
    stdout: /^a thread cannot start .*ulimit -n/,
  });
});

t.test("what cannot fit into memory is refused before it grows", { skip }, async (t) => {
  const average = `forms: u = Function(FunctionSpace(mesh, "DG", 0))\nsteps: [{ average: u, into: u }]`;
  const cases = [
    ["mesh: { box: [20000, 20000] }\npartitions: 256", "the mesh"],
    ['mesh: { forest: [1, 1], refine: [{ where: "x[0] < 0.6", levels: 20 }] }', "the forest"],
    [`mesh: { box: [160, 160] }\nghosts: { overlap: 1000 }\n${average}`, "the lists of about"],
  ];
  for (const [text, what] of cases) {
    const folder = t.testdir({ "s.yaml": text });
    // The limit stands for a small machine, whatever this one has.
    t.match(await inShell(folder, `${EIGHT_GIB}; halofem run s.yaml --threads 2`), {
      status: 2,
      stderr: new RegExp(
        `^error: s.yaml:\\d+:\\d+: ${what}.* would need at least .* GiB of memory`,
      ),
    });
  }
});

t.test("a forest that is only deep is not refused", async (t) => {
  const near = (axis) => `abs(x[${axis}] - 0.3) < CellDiameter(mesh)`;
  const where = `${near(0)} and ${near(1)} or CellDiameter(mesh) > 0.01`;
  const folder = t.testdir({
    "s.yaml": `mesh: { forest: [1, 1], refine: [{ where: "${where}", levels: 24 }] }`,
  });
  t.has(await halofem(folder, "run", "s.yaml"), { status: 0, stderr: "" });
});

t.test("a run whose reader has left still writes its files", async (t) => {
  const warnings = "faults: [{ kind: drop, rate: 0 }, { kind: duplicate, rate: 0 }]\n";
  const lossy = "  - { write: T.pvd }\n  - { write: last.pvd }\nexpect:";
  const folder = project(t, warnings + SCENARIO.replace("expect:", lossy));
  t.equal((await halofem(folder, "run", "s.yaml")).stderr.match(/^warning/gm).length, 3);
  const child = spawn(process.execPath, [BIN, "run", "s.yaml", "--out", "unread"], { cwd: folder });
  child.stdout.destroy();
  child.stderr.destroy();
  t.same(await once(child, "exit"), [0, null]);
  t.ok(fs.existsSync(path.join(folder, "unread/last.pvd")));
});

t.test("a report that cannot be written is an error", { skip }, async (t) => {
  const folder = project(t, SCENARIO.replace(/ {2}- write.*\n.*\n/, ""));
  for (const command of [
    "halofem run s.yaml --json > /dev/full",
    "halofem --help > /dev/full",
    "ulimit -f 1; halofem run s.yaml --json --partitions 8 > cut.json",
  ])
    t.match(await inShell(folder, command), {
      status: 2,
      stderr: /^error: cannot write to standard output: E(NOSPC|FBIG)/,
    });
});
