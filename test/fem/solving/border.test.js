import t from "tap";
import { assemble, solve, ufl } from "../../../dist/index.js";
import { near } from "../../support/checks.js";
import { box } from "../../support/meshes.js";
import { errorOf, failure, FLOW, onSquare, survivesCrashes } from "../../support/problems.js";
import { readTrace, scratchPath, withRuntime } from "../../support/runtime.js";

// Systems with Real fields. Each load is the form at a known solution that the spaces hold.

const HILL = ufl`(x[0]*x[0] + 2*x[0]*x[1])`;
const stiffness = (u, v) => ufl`inner(grad(${u}), grad(${v}))*dx`;
const elastic = (u, v) => ufl`inner(sym(grad(${u})), grad(${v}))*dx + div(${u})*div(${v})*dx`;
const SCALAR = {
  spaces: [
    ["P", 2],
    ["R", 0],
  ],
  wanted: [HILL, ufl`3`],
};
const SOLID = {
  spaces: [
    ["P", 2, [2]],
    ["R", 0, [2]],
  ],
  wanted: [FLOW.velocity, ufl`as_vector([1, 2])`],
};
const TURN = ufl`as_vector([-x[1], x[0]])`;

const mean = ([u, c], [v, d]) =>
  ufl`${stiffness(u, v)} + (inner(${c}, ${v}) + inner(${u}, ${d}))*dx`;
const translations = ([u, c], [v, d]) =>
  ufl`${elastic(u, v)} + (dot(${c}, ${v}) + dot(${u}, ${d}))*dx`;
const PROBLEMS = {
  "a mean": { ...SCALAR, a: mean, most: 22 },
  "a negative matrix": { ...SCALAR, a: (us, vs) => ufl`-(${mean(us, vs)})`, most: 22 },
  "the Real first": {
    spaces: SCALAR.spaces.toReversed(),
    wanted: SCALAR.wanted.toReversed(),
    a: (us, vs) => mean(us.toReversed(), vs.toReversed()),
    most: 22,
  },
  "a mean on the boundary, in other units": {
    ...SCALAR,
    a: ([u, c], [v, d]) => ufl`1e9*${stiffness(u, v)} + 1e9*(${c}*${v} + ${u}*${d})*ds`,
    most: 22,
  },
  "a mean beside a faint mass": {
    ...SCALAR,
    a: (us, vs) => ufl`${mean(us, vs)} + 1e-7*${us[0]}*${vs[0]}*dx`,
    most: 22,
  },
  "a mean beside a wall": { ...SCALAR, a: mean, isHeld: true, most: 22 },
  "a floating potential": {
    ...SCALAR,
    a: ([u, c], [v, d]) => ufl`${stiffness(u, v)} + 1e3*x[0]*(${u} - ${c})*(${v} - ${d})*ds`,
    isHeld: true,
    most: 32,
  },
  "a free body": {
    spaces: [...SOLID.spaces, ["R", 0]],
    wanted: [...SOLID.wanted, ufl`3`],
    a: ([u, c, r], [v, d, s]) =>
      ufl`${translations([u, c], [v, d])} + dot(${r}*${v} + ${s}*${u}, ${TURN})*dx`,
    most: 35,
  },
};

async function recover(mesh, { spaces, wanted, a, isHeld }, options) {
  const W = mesh.mixedSpace(await Promise.all(spaces.map((space) => mesh.space(...space))));
  const wh = await W.function();
  const wall = isHeld === "around" ? { facets: "boundary" } : { where: "near(x[0], 0)" };
  const dirichlet = isHeld ? [{ ...wall, space: W.sub(0), value: wanted[0] }] : [];
  const equation = ufl`${a(W.trials(), W.tests())} == ${a(wanted, W.tests())}`;
  const report = await solve(equation, wh, { dirichlet, ...options });
  const misses = await Promise.all(wh.split().map((part, i) => errorOf(part, wanted[i])));
  return { ...report, miss: Math.max(...misses) };
}

t.test("multigrid keeps its iterations, and every method finds the solution", (t) =>
  onSquare(16, {}, async (mesh) => {
    for (const [name, problem] of Object.entries(PROBLEMS)) {
      const { method, preconditioner, iterations, miss, error } = await recover(mesh, problem);
      t.same([method, preconditioner], ["gmres", "amg"], name);
      t.ok(iterations <= problem.most, `${name}: ${iterations} iterations`);
      t.ok(miss < 1e-7 && error < 1e-6, `${name}: off by ${miss}, and said to be by ${error}`);
    }
    for (const name of ["a mean", "a floating potential", "a free body"]) {
      for (const method of ["cg", "minres", "lu"]) {
        const { iterations, miss } = await recover(mesh, PROBLEMS[name], { solver: { method } });
        t.ok(
          iterations <= 2 * PROBLEMS[name].most,
          `${name} by ${method}: ${iterations} iterations`,
        );
        near(t, miss, 0, `${name} by ${method}`, 1e-7);
      }
    }
  }),
);

t.test("a Real holds the pressure of a closed flow, and is itself zero", (t) =>
  onSquare(8, {}, async (mesh) => {
    const problem = {
      spaces: [
        ["P", 2, [2]],
        ["P", 1],
        ["R", 0],
      ],
      wanted: [FLOW.velocity, FLOW.pressure, ufl`1e-300`],
      a: ([u, p, c], [v, q, d]) =>
        ufl`${stiffness(u, v)} + (${c}*${q} + ${p}*${d} - ${p}*div(${v}) - div(${u})*${q})*dx`,
      isHeld: "around",
    };
    for (const solver of [{ preconditioner: "schur" }, { fields: ["lu", {}, {}] }, {}]) {
      const { iterations, miss, error } = await recover(mesh, problem, { solver });
      t.ok(iterations <= 55 && error < 1e-6, `${iterations} iterations, to ${error}`);
      near(t, miss, 0, JSON.stringify(solver), 1e-6);
    }
  }),
);

t.test("a motion that the border leaves free is found", (t) =>
  onSquare(4, {}, async (mesh) => {
    // The free rotation is about the weight's centre, and not the nodes'.
    const a = ([u, c], [v, d]) =>
      ufl`${elastic(u, v)} + x[0]*(dot(${c}, ${v}) + dot(${u}, ${d}))*dx`;
    await t.rejects(recover(mesh, { ...SOLID, a }), failure(/adding a rotation to field 0/));
    const twice = {
      spaces: [...SCALAR.spaces, ["R", 0]],
      wanted: [...SCALAR.wanted, ufl`1`],
      a: ([u, c, r], [v, d, s]) => mean([u, ufl`(${c} + ${r})`], [v, ufl`(${d} + ${s})`]),
    };
    await t.rejects(recover(mesh, twice), failure(/singular/));
  }),
);

t.test("a complex system may have a border, and one may be nothing else", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const mesh = await runtime.mesh(box("triangle", 12), { scalars: "complex" });
    const [V, R] = [await mesh.space("P", 2), await mesh.space("R", 0)];
    const W = mesh.mixedSpace([V, R]);
    const [[v, d], wh] = [W.tests(), await W.function()];
    const a = (u, c) =>
      ufl`(1 + 1j*x[0])*inner(grad(${u}), grad(${v}))*dx + (inner(${c}, ${v}) + inner(${u}, ${d}))*dx`;
    for (const solver of [{}, { method: "ldlt" }]) {
      const { iterations } = await solve(
        ufl`${a(...W.trials())} == ${a(ufl`1j*${HILL}`, ufl`(2 + 1j)`)}`,
        wh,
        { solver },
      );
      const [u, c] = wh.split();
      t.ok(iterations <= 32, `${iterations} iterations`);
      near(
        t,
        await assemble(ufl`(abs(${u} - 1j*${HILL}) + abs(${c} - 2 - 1j))*dx`),
        0,
        "both fields",
        1e-7,
      );
    }
    const alone = await R.function();
    await solve(
      ufl`2j*inner(${R.trial()}, ${R.test()})*dx == inner(2j*x[0], ${R.test()})*dx`,
      alone,
    );
    near(t, await assemble(ufl`real(${alone})*dx`), 0.5, "the mean of x");
  }),
);

t.test("an iteration sends partition 0 no whole vector", async (t) => {
  const longMessages = async (rtol) => {
    const trace = scratchPath("trace.jsonl");
    await onSquare(24, { trace, partitions: 2 }, (mesh) =>
      recover(mesh, PROBLEMS["a mean"], { solver: { rtol } }),
    );
    const isLong = ({ event, phase, bytes }) =>
      event === "send" && phase === "solve" && bytes > 8000;
    return readTrace(trace).events.filter(isLong).length;
  };
  const few = await longMessages(1e-4);
  t.ok(few > 0 && (await longMessages(1e-10)) <= few + 2);
});

t.test("empty partitions take part, and a crash changes no bit", async (t) => {
  const problem = PROBLEMS["a free body"];
  near(
    t,
    (await onSquare(1, { partitions: 5 }, (mesh) => recover(mesh, problem))).miss,
    0,
    "solved",
    1e-8,
  );
  const work = async (runtime) => recover(await runtime.mesh({ box: [6, 6] }), problem);
  await survivesCrashes(t, work, [0.3, 0.8]);
});
