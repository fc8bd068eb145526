import fs from "node:fs";
import path from "node:path";
import { runScenario } from "../../dist/index.js";
import { scratchPath } from "./runtime.js";

/**
 * A time loop that passes through every phase. Each step depends on the one before. The tolerance
 * is loose, because further iterations would only repeat the same messages.
 */
export function heatScenario({
  cells = 4,
  steps = 2,
  degree = 2,
  writes = true,
  preconditioner = "amg",
  extra = "",
} = {}) {
  const file = scratchPath("heat.yaml");
  fs.writeFileSync(
    file,
    `mesh: { box: [${cells}, ${cells}] }
ghosts: facet
forms: |
  V = FunctionSpace(mesh, "P", ${degree})
  u, v, T, before = TrialFunction(V), TestFunction(V), Function(V), Function(V)
  t = Constant(0)
steps:
  - interpolate: sin(3*x[0]) + x[1]
    into: before
  - repeat: ${steps}
    steps:
      - set: { t: t + 0.1 }
      - solve: (u*v + 0.001*inner(grad(u), grad(v)))*dx == before*v*dx
        for: T
        solver: { preconditioner: ${preconditioner}, rtol: 0.01 }
        dirichlet: [{ where: "near(x[0], 0)", value: t }]
      - { copy: T, into: before }
      ${writes ? "- { write: heat.pvd, functions: [T], time: t }" : ""}
  - report: { heat: assemble(T*dx) }
${extra}`,
  );
  return file;
}

/** Runs a scenario, simulated by default. The report gains the content of every file written. */
export async function runWithFiles(file, options = {}) {
  const out = scratchPath("out");
  const report = await runScenario(file, { runtime: "simulated", out, onWarning() {}, ...options });
  const names = fs.existsSync(out) ? fs.readdirSync(out, { recursive: true }).sort() : [];
  const written = names
    .filter((name) => path.extname(name))
    .map((name) => [name, fs.readFileSync(path.join(out, name), "latin1")]);
  return { ...report, bits: JSON.stringify([report.digest, written]) };
}
