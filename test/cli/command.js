import { spawn } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const read = (file, encoding = "utf8") =>
  fs.readFileSync(path.resolve(ROOT, file), encoding);
export const MANIFEST = JSON.parse(read("package.json"));
export const BIN = path.join(ROOT, MANIFEST.bin.halofem);

/** Resolves with the status and the output. The promise's `child` is the process. */
function launch(cwd, command, args, env) {
  // The test runner's loaders would slow every start.
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env, NODE_OPTIONS: "" } });
  const output = { stdout: "", stderr: "" };
  for (const name of Object.keys(output)) {
    child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
  }
  const ended = new Promise((resolve) => {
    child.on("close", (status) => resolve({ status, ...output }));
  });
  return Object.assign(ended, { child });
}

export const node = (cwd, ...args) => launch(cwd, process.execPath, args);

/** The script has the command `halofem`, and its two parts in `$NODE` and `$BIN`. */
export const inShell = (cwd, script) =>
  launch(cwd, "sh", ["-c", `halofem() { "$NODE" "$BIN" "$@"; }; ${script}`], {
    NODE: process.execPath,
    BIN,
  });

export const halofem = (cwd, ...args) => node(cwd, BIN, ...args);

export const STRIP = read("test/fixtures/gmsh/strip-4.1-ascii.msh");

/** T = x/k on a strip of length 2. */
export const SCENARIO = `mesh: { file: strip.msh }
partitions: 2
forms: |
  V = FunctionSpace(mesh, "P", 1)
  u, v, T = TrialFunction(V), TestFunction(V), Function(V)
  k = Constant(2.5)
  a = k*inner(grad(u), grad(v))*dx
  L = v*ds("right")
steps:
  - solve: a == L
    for: T
    dirichlet: [{ facets: left, value: 0 }]
  - report:
      mean: assemble(T*dx)/2
  - write: T.pvd
    functions: [T]
expect:
  mean: { value: 0.4 }
`;

/** A folder with `s.yaml` and its mesh. */
export const project = (t, scenario = SCENARIO, mesh = STRIP) =>
  t.testdir({ "s.yaml": scenario, "strip.msh": mesh });
