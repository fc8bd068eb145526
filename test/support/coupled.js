import fs from "node:fs";
import { scratchPath } from "./runtime.js";

/** Complex fields of every kind of space in one system, on a mesh that adapts and moves between its rounds. */
export function coupledScenario() {
  const file = scratchPath("coupled.yaml");
  fs.writeFileSync(
    file,
    `mesh: { box: [4, 2], cell: quadrilateral }
scalars: complex
partitions: 3
tags:
  cells: { solid: "x[0] < 0.51" }
  facets: { left: "near(x[0], 0)", bottom: "near(x[1], 0)", top: "near(x[1], 1)" }
forms: |
  V = FunctionSpace(mesh, "P", 2, periodic=[("bottom", "top")])
  W = V * FunctionSpace(mesh, "P", 1, on="solid") * FunctionSpace(mesh, "DG", 0, on="left") * FunctionSpace(mesh, "R", 0)
  (u, s, flux, c), (v, r, q, d), w, before = TrialFunctions(W), TestFunctions(W), Function(W), Function(W)
  z, t = Constant(1j), Constant(0)
  a = ((inner(grad(u), grad(v)) + z*u*v)*dx + (s - u)*(r - v)*dx("solid") + s*r*dx("solid")
       + (flux*v + (u - c - 0.01*flux)*q + (c - flux)*d)*ds("left"))
steps:
  - repeat: 3
    steps:
      - set: { z: z + 1, t: t + 1 }
      - { solve: "a == (before[0] + x[1])*v*dx", for: w }
      - { copy: w, into: before }
      - { adapt: { refine: "x[0] + x[1] < 0.5" }, when: t == 1 }
      - move: [0.01, 0]
      - { write: w.pvd, functions: [w], time: t }
      - { write: w.h5, functions: [w], time: t }
      - report: { level: "at(w[3], [0.5, 0.5])" }
`,
  );
  return file;
}
