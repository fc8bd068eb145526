// Random problems with bounds and rollers. Each must meet the conditions of Karush, Kuhn and Tucker, agree with
// a direct solver on other partitions, and keep its bits through a crash.
import t from "tap";
import { seededRandom } from "../dist/base/random.js";
import { near, range } from "../test/support/checks.js";
import { reportOf } from "../test/support/texts.js";

const SEEDS = Number(process.env.HALOFEM_BOUNDS_SEEDS ?? 12);

/** A block on a bumpy floor. A wall holds it sideways, and it may hang from its top or lie loose. */
function scenarioOf(seed, solver = "{}") {
  const random = seededRandom(seed);
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const [slant, isLoose] = [pick(0, 0.3), pick(true, false)];
  const mesh = pick(
    "box: [9, 6]",
    "box: [8, 5], cell: quadrilateral",
    'forest: [2, 1], level: 2, refine: [{ where: "x[1] < 0.2", levels: 1 }]',
  );
  const [equation, residual] = pick(["a == L", "F"], ["G == 0", "G"]);
  const top = isLoose ? "" : ", { facets: top, along: n, value: -0.1*c }";
  return `
mesh: { ${mesh} }
tags: { facets: { wall: "near(x[0], 0)", foot: "near(x[1], 0)", top: "near(x[1], 1)" } }
forms: |
  V = VectorFunctionSpace(mesh, "P", ${pick(1, 2, 3)})
  u, v, w, force, gap = TrialFunction(V), TestFunction(V), Function(V), Function(V), Function(V)
  c, unit = Constant(1), ${pick(1, 1e9, 1e-6)}
  a = unit*inner(2*sym(grad(u)) + ${pick(0, 2, 200)}*div(u)*Identity(2), grad(v))*dx
  L = -unit*c*${pick(0.1, 0.001)}*v[1]*${pick("dx", 'ds("top")')}
  F = action(a, w) - L
  G = F + unit*div(w)**3*div(v)*dx
  floor = ${pick(0, 0.02)}*sin(${pick(3, 25)}*x[0]) - ${pick(0, 0.2)}*(x[0] - ${pick(0, 0.6)})**2 - ${pick(0, 0.03)}
  isAway = x[0] > ${slant}*x[1] + 1e-9 and x[1] < 0.99
steps:
  - move: ["${slant}*x[1]", 0]
  - each: { c: [1, 2, 0.3] }
    steps:
      - solve: ${equation}
        for: w
        dirichlet: [{ facets: wall, along: n, value: 0 }${top}]
        bounds: { ${pick("facets: foot, ", "")}lower: [-inf, "floor - x[1]"] }
        solver: ${solver}
  - { assemble: ${residual}, into: force }
  - interpolate: conditional(isAway, 1, 0)*as_vector([force[0], force[1]])/unit
    into: force
  - interpolate: as_vector([force[1]*(w[1] - floor + x[1]), 0])
    into: gap
  - report:
      size: sqrt(assemble(dot(w, w)*dx))
      sideways: maximum(abs(force[0]))
      pull: minimum(force[1])
      work: maximum(abs(gap[0]))
`;
}

t.setTimeout(SEEDS * 60_000);

for (const seed of range(SEEDS)) {
  t.test(`seed ${seed}`, async (t) => {
    const text = scenarioOf(seed);
    const clean = await reportOf(text, { partitions: 3 });
    const { size, sideways, pull, work } = clean.values;
    t.same(clean.warnings, []);
    // A hanging node's mean of two forces says nothing of its gap.
    const misses = [sideways, Math.min(0, pull), text.includes("forest") ? 0 : work];
    for (const miss of misses) near(t, miss, 0, "the forces", 1e-7);
    const direct = await reportOf(scenarioOf(seed, "{ method: lu }"), { partitions: 1 });
    near(t, direct.values.size / size, 1, "a direct solver", 1e-6);
    const faults = [{ kind: "crash", partition: 1, phase: "solve", after: 50 + 37 * (seed % 8) }];
    const crashed = await reportOf(text, { partitions: 3, faults });
    t.same([crashed.digest, crashed.faults.recoveries], [clean.digest, 1]);
  });
}
