import t from "tap";
import { near } from "../../support/checks.js";
import { box } from "../../support/meshes.js";
import { withRuntime } from "../../support/runtime.js";
import { reportOf } from "../../support/texts.js";

const poisson = (condition) => `mesh: { box: [4, 4] }
tags: { facets: { held: "${condition}" } }
forms: |
  V = FunctionSpace(mesh, "P", 2)
  u, v, w = TrialFunction(V), TestFunction(V), Function(V)
steps:
  - { solve: "inner(grad(u), grad(v))*dx == v*dx", for: w, dirichlet: [{ facets: held, value: 0 }] }
  - report: { inside: "at(w, [0.25, 0.5])" }`;

t.test("a Dirichlet condition that fixes whole cells through a facet tag warns", async (t) => {
  for (const partitions of [1, 3]) {
    const half = await reportOf(poisson("x[0] < 0.51"), { partitions });
    t.equal(half.values.inside, 0);
    t.match(half.warnings, [/"held" has interior facets.* of 16 cells.*"boundary and"/]);
    const rim = await reportOf(poisson("boundary and x[0] < 0.51"), { partitions });
    t.ok(rim.values.inside > 0.05);
    t.same(rim.warnings, []);
  }
  const corner = await reportOf(poisson("near(x[0], 0) or near(x[1], 1)"));
  t.match(corner.warnings, [/of 1 cell;/], "the diagonal across a corner");
  t.same((await reportOf(poisson("near(x[0], 0.5)"))).warnings, [], "a line inside is meant");
});

t.test("boundary holds on exterior facets, and at their vertices and dofs", async (t) => {
  const tags = {
    facets: {
      outer: "boundary",
      inner: "not boundary",
      some: "boundary and x[0] < 0.26 or near(x[0], 0.75)",
    },
    vertices: { rim: "boundary and x[1] > 0.9" },
  };
  for (const partitions of [1, 3]) {
    await withRuntime({ partitions, onWarning() {} }, async (runtime) => {
      const mesh = await runtime.mesh(box("triangle", 4), { tags });
      const integrals = {
        '1*ds("outer")': 4,
        '1*dS("outer")': 0,
        '1*ds("inner")': 0,
        '1*dS("inner")': 6 + 4 * Math.SQRT2,
        '1*ds("some")': 1.5,
        '1*dS("some")': 1,
        '1*dP("rim")': 5,
      };
      for (const form in integrals) near(t, await mesh.assemble(form), integrals[form], form);
      const count = async (family, degree, where) =>
        (await (await mesh.space(family, degree)).locateDofs({ where })).length;
      t.equal(await count("P", 2, "boundary and x[0] < 0.51"), 17);
      t.equal(await count("P", 2, "not boundary"), 49);
      t.equal(await count("RT", 1, "boundary"), 16);
      for (const form of ["conditional(boundary, 1, 0)*dx", "1*ds(boundary)"])
        await t.rejects(mesh.assemble(form), /boundary is a condition for tags/);
      const cells = { cells: { edge: "boundary" } };
      await t.rejects(runtime.mesh(box("triangle", 1), { tags: cells }), /boundary is a condition/);
    });
  }
});
