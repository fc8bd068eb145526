import t from "tap";
import { solve, ufl } from "../../../dist/index.js";
import { near } from "../../support/checks.js";
import { box, gmsh, shuffledBox } from "../../support/meshes.js";
import { errorOf, inclusion, refusal, survivesCrashes } from "../../support/problems.js";
import { withRuntime } from "../../support/runtime.js";

const FAMILIES = {
  N1curl: {
    name: "ams",
    derivative: (u) => ufl`curl(${u})`,
    exact: {
      2: ufl`as_vector([1 - x[1], x[0]])`,
      3: ufl`as_vector([1 - x[1], x[0] + x[2], -x[1]])`,
    },
  },
  RT: {
    name: "ads",
    derivative: (u) => ufl`div(${u})`,
    exact: { 2: ufl`2*x + as_vector([1, 0])`, 3: ufl`2*x + as_vector([1, 0, -1])` },
  },
};

/** Solves for a field that the lowest degree holds. */
async function recover(runtime, source, family, options = {}) {
  const { degree = 1, stiffness = ufl`1`, mass = ufl`1`, isHeld = true, solver } = options;
  const { name, derivative: d, exact } = FAMILIES[family];
  const mesh = await runtime.mesh(source);
  const V = await mesh.space(family, degree);
  const [u, v, uh, field] = [V.trial(), V.test(), await V.function(), exact[mesh.dimension]];
  const a = (w) => ufl`(${stiffness}*inner(${d(w)}, ${d(v)}) + ${mass}*dot(${w}, ${v}))*dx`;
  const report = await solve(ufl`${a(u)} == ${a(field)}`, uh, {
    dirichlet: isHeld ? [{ facets: "boundary", value: field }] : [],
    solver: solver ?? { preconditioner: name, rtol: 1e-8 },
  });
  return { ...report, miss: await errorOf(uh, field) };
}

const run = (partitions, ...task) =>
  withRuntime({ partitions }, (runtime) => recover(runtime, ...task));

function check(t, { iterations, miss }, most, label) {
  t.ok(iterations <= most, `${label}: ${iterations} iterations`);
  near(t, miss, 0, `${label}: the closed form`, 1e-5);
}

for (const family of Object.keys(FAMILIES)) {
  t.test(`${family} is solved at every degree, on distorted and shuffled cells`, async (t) => {
    for (const [cell, count, degree, isHeld] of [
      ["triangle", 24, 1, true],
      ["triangle", 8, 3, false],
      ["tetrahedron", 5, 1, false],
      ["tetrahedron", 3, 2, true],
      ["tetrahedron", 2, 3, true],
    ]) {
      const source = gmsh(shuffledBox(cell, count, { jiggle: 0.15 }));
      check(t, await run(3, source, family, { degree, isHeld }), 55, `${cell}, degree ${degree}`);
    }
  });

  t.test(`the iterations for ${family} hardly grow with the mesh or the partitions`, async (t) => {
    const { iterations } = await run(2, box("tetrahedron", 6), family);
    check(t, await run(2, box("tetrahedron", 12), family), 1.5 * iterations, "8 times the cells");
    check(t, await run(13, box("tetrahedron", 6), family), 1.5 * iterations, "13 partitions");
    check(t, await run(9, box("triangle", 2), family), iterations, "empty partitions");
  });

  t.test(`${family} is solved with jumps, with any mass and with either sign`, async (t) => {
    for (const [label, options, most] of [
      ["a conductor", { mass: inclusion(1e4) }, 70],
      ["a soft core", { stiffness: inclusion(1e-3) }, 55],
      ["a faint mass", { mass: ufl`1e-3` }, 45],
      ["a heavy mass", { mass: ufl`1e7` }, 15],
      ["a negative form", { stiffness: ufl`-1`, mass: ufl`-1` }, 35],
    ])
      check(t, await run(2, box("triangle", 32), family, options), most, label);
  });

  t.test(`a crash changes no bit of ${family}`, (t) =>
    survivesCrashes(t, (runtime) => recover(runtime, box("tetrahedron", 3), family)),
  );
}

t.test("the default takes it for a large matrix, and the factors for a small one", async (t) => {
  const byDefault = (count, family) => run(2, box("tetrahedron", count), family, { solver: {} });
  t.has(await byDefault(12, "N1curl"), { method: "cg", preconditioner: "ams" });
  t.has(await byDefault(11, "RT"), { method: "cg", preconditioner: "ads" });
  t.has(await byDefault(3, "N1curl"), { method: "lu" });
});

t.test("a curl-curl problem with no mass, or none in the air, gets the direct answer", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const V = await (await runtime.mesh(box("tetrahedron", 4))).space("N1curl", 1);
    const [u, v, found, wanted] = [V.trial(), V.test(), await V.function(), await V.function()];
    for (const mass of [ufl`0`, ufl`(${inclusion(101)} - 1)`]) {
      const a = ufl`(dot(curl(${u}), curl(${v})) + ${mass}*dot(${u}, ${v}))*dx`;
      const equation = ufl`${a} == dot(as_vector([x[1], 0, x[0]*x[1]]), curl(${v}))*dx`;
      const by = (into, solver) =>
        solve(equation, into, { dirichlet: [{ facets: "boundary", value: 0 }], solver });
      await by(wanted, { method: "lu" });
      const { iterations } = await by(found, { preconditioner: "ams", rtol: 1e-8, reuse: false });
      check(t, { iterations, miss: await errorOf(found, wanted) }, 35, "the gauge");
    }
  }),
);

t.test("what it does not suit is refused by name", async (t) => {
  const source = box("triangle", 24);
  await t.rejects(run(2, source, "N1curl", { mass: ufl`-60` }), refusal(/not definite/));
  const solver = { preconditioner: "ams" };
  await t.rejects(run(2, source, "RT", { solver }), refusal(/one field of N1curl/));
});
