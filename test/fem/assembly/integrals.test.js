import t from "tap";
import { assemble, assembleVector, ufl } from "../../../dist/index.js";
import { near, sum } from "../../support/checks.js";
import { box, DIMENSIONS, gmsh, shuffledBox } from "../../support/meshes.js";
import { lagrangeOn, withRuntime } from "../../support/runtime.js";

for (const [cell, dimension] of Object.entries(DIMENSIONS)) {
  t.test(`both sides of a facet agree on its points and normal, on ${cell} cells`, (t) =>
    withRuntime({ partitions: 3 }, async (runtime) => {
      const mesh = await runtime.mesh(gmsh(shuffledBox(cell, 3, { jiggle: 0.2 })), {
        partitioner: "scatter",
      });
      const X = await (await mesh.vectorSpace("DG", 1)).function();
      await X.interpolate("x");
      near(t, await assemble(ufl`(jump(${X})**2 + avg(n)**2)*dS`), 0, "points", 1e-24);
      const k = await (await mesh.space("DG", 0)).function();
      await k.interpolate("1 + sin(9*x[0])");
      const flux = await assemble(ufl`jump(${k}*x, n)*dS + ${k}*dot(x, n)*ds`);
      near(
        t,
        flux,
        dimension * (await assemble(ufl`${k}*dx`)),
        "Gauss's theorem, cell by cell",
        1e-12,
      );
    }),
  );

  t.test(`a vertex counts once, on ${cell} cells`, (t) =>
    withRuntime({ partitions: 5 }, async (runtime) => {
      const tags = { vertices: { left: "near(x[0], 0)", right: "near(x[0], 1)" } };
      const mesh = await runtime.mesh(box(cell, 2), {
        tags,
        partitioner: "scatter",
        ghosts: "vertex",
      });
      t.equal(await mesh.assemble("1*dP"), 3 ** dimension);
      t.equal(await mesh.assemble('(1 + x[0])*dP(("left", "right"))'), 3 ** dimension);
      const { v } = await lagrangeOn(mesh, 2);
      const values = await (await assembleVector(ufl`2*${v}*dP("right")`)).values();
      t.same(
        [sum(values), values.filter(Boolean).length],
        [2 * 3 ** (dimension - 1), 3 ** (dimension - 1)],
      );
    }),
  );
}

t.test("the + side has the lower tag, or else comes first in the input", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const normalWith = async (cells) =>
      (await runtime.mesh({ box: [2] }, { tags: { cells } })).assemble('n("+")[0]*dS');
    const [left, right] = ["x[0] <= 0.5", "x[0] >= 0.5"];
    t.equal(await normalWith({}), 1);
    t.equal(await normalWith({ 10: left, 9: right }), -1, "numbers by value");
    t.equal(await normalWith({ steel: left, air: right }), -1, "names by their letters");
    t.equal(await normalWith({ steel: right }), -1, "any tag before none");
    t.equal(await normalWith({ 1: "x[0] >= 0" }), 1, "equal tags");
  }),
);

t.test("the first dS form adds the ghosts, and Functions keep their values", async (t) => {
  const run = (options, ghosts) =>
    withRuntime({ partitions: 3, check: true, ...options }, async (runtime) => {
      const mesh = await runtime.mesh({ box: [3, 3] }, { ghosts });
      const fields = [];
      for (const [family, degree] of [
        ["P", 1],
        ["P", 3],
        ["DG", 1],
      ]) {
        fields.push(await (await mesh.space(family, degree)).function());
        await fields.at(-1).interpolate("sin(5*x[0]*x[1])");
      }
      const kinks = await assemble(ufl`jump(grad(as_vector(${fields})), n)**2*dS`);
      return { kinks, digest: await runtime.digest(), recoveries: runtime.faults.recoveries };
    });
  const early = await run({}, "facet");
  t.same(await run({}), early);
  const faults = [
    { kind: "crash", partition: 1, phase: "ghosts" },
    { kind: "crash", partition: 2, phase: "mesh", after: 40 },
  ];
  t.has(await run({ faults, onWarning() {} }), { kinks: early.kinks, digest: early.digest });
});

t.test("what has no single value on a facet is refused", (t) =>
  withRuntime({ partitions: 1 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [1, 1] });
    const [p, k] = [
      await (await mesh.space("P", 1)).function(),
      await (await mesh.space("DG", 0)).function(),
    ];
    const refuses = (form, reason) =>
      t.rejects(mesh.assemble(form), { name: "InputError", reason });
    await refuses(ufl`${k}*dS`, /discontinuous function has two values/);
    await refuses(ufl`${p}.dx(0)*dS`, /derivative has two values/);
    await refuses("n[0]*dS", /normal has two values/);
    await refuses("h*dS", /CellDiameter has two values/);
    await refuses(ufl`jump(${k})*dx`, /only under dS/);
    await refuses(ufl`avg(${k})("+")*dS`, /twice/);
    await refuses(ufl`${k}("left")*dS`, /"\+" and "-", not "left"/);
    await refuses("n[0]*dP", /only under ds and dS/);
    t.equal(await assemble(ufl`${p}*x[0]*dS`), 0);
    const bare = await runtime.mesh({ box: [1, 1] }, { ghosts: "none" });
    await t.rejects(bare.assemble("1*dS"), { name: "InputError", reason: /"ghosts" is "none"/ });
    await t.rejects(mesh.space("RT", 0), { reason: /from 1 to 3/ });
    await t.rejects(mesh.vectorSpace("N1curl", 1), { reason: /vectors already/ });
    await t.rejects((await runtime.mesh(box("quadrilateral", 1))).space("BDM", 1), {
      reason: /needs triangles or tetrahedra/,
    });
  }),
);

t.test("Dx and perp", (t) =>
  withRuntime({ partitions: 1 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [1, 1] });
    t.same(await mesh.at("perp(Dx(x*x[0], 0))", [0.5, 0.25]), [-0.25, 1]);
  }),
);
