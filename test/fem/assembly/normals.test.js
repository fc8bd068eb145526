import t from "tap";
import { DirichletBC, InputError, setBc, ufl } from "../../../dist/index.js";
import { near, range } from "../../support/checks.js";
import { box, gmsh, mapped, secondOrder, shuffledBox } from "../../support/meshes.js";
import { withRuntime } from "../../support/runtime.js";
import { reportOf } from "../../support/texts.js";

const onLayouts = async (work) => {
  for (const partitions of [1, 3]) await withRuntime({ partitions }, work);
};

/** A box whose top is bent to `height`, which second-order cells take exactly. */
const bent = (cell, height) =>
  gmsh(mapped(secondOrder(shuffledBox(cell, 2)), (x) => x.with(-1, x.at(-1) + height(x))));

t.test("a derivative of n is the curvature of the facet", (t) =>
  onLayouts(async (runtime) => {
    const top = { facets: { top: "x[1] > 0.99 + x[0]**2/2" } };
    for (const cell of ["triangle", "quadrilateral"]) {
      const mesh = await runtime.mesh(
        bent(cell, ([x]) => (x * x) / 2),
        { tags: top },
      );
      const over = (f) => mesh.assemble(`${f}*ds("top", degree=16)`);
      near(t, await over("div(n)"), -Math.PI / 4, `${cell}: the parabola turns by 45 degrees`);
      near(t, await over("dot(grad(n)*n, grad(n)*n)"), 0, "n does not change across the facet");
      near(t, await over("(div(x[0]*n) - n[0] + x[0]*(1 + x[0]**2)**-1.5)**2"), 0, "in a product");
      near(t, await mesh.assemble('div(n)*ds("top")'), -Math.PI / 4, "by the default rule", 1e-4);
      near(t, await mesh.assemble("(2*avg(div(n)))**2*dS"), 0, "two sides bend opposite ways");
      await t.rejects(over("grad(div(n))[0]"), /differentiated only once/);
      await t.rejects(mesh.assemble("div(n)*dx"), /only under ds and dS/);
    }

    const saddle = { facets: { top: "x[2] > 0.99 + x[0]*x[1]" } };
    const curvature = "2*x[0]*x[1]*(1 + x[0]**2 + x[1]**2)**-1.5";
    const twisted = await runtime.mesh(box("hexahedron", 2), {
      tags: { facets: { top: "near(x[2], 1)" } },
    });
    await twisted.move(["0", "0", "x[0]*x[1]*x[2]"]);
    for (const mesh of [
      twisted,
      await runtime.mesh(
        bent("tetrahedron", ([x, y]) => x * y),
        { tags: saddle },
      ),
    ]) {
      near(t, await mesh.assemble(`(div(n) - ${curvature})**2*ds("top")`), 0, "on a saddle");
      t.ok((await mesh.assemble('div(n)*ds("top")')) > 0.2);
    }

    const tilt = ([x, y]) => [x, 0.6 * (y + (x * x) / 2), 0.8 * (y + (x * x) / 2)];
    const sheet = await runtime.mesh(gmsh(mapped(secondOrder(shuffledBox("triangle", 2)), tilt)), {
      tags: { facets: { top: "x[1]/0.6 > 0.99 + x[0]**2/2" } },
    });
    near(t, await sheet.assemble('div(n)*ds("top", degree=16)'), -Math.PI / 4, "on a surface");

    const straight = await runtime.mesh(gmsh(shuffledBox("quadrilateral", 3, { jiggle: 0.3 })));
    t.equal(await straight.assemble("avg(div(n)**2 + grad(div(n))[0]**2)*dS"), 0, "straight edges");
  }),
);

async function imposed(mesh, [family, degree, shape], condition) {
  const V = await mesh.space(family, degree, shape);
  const w = await V.function();
  await setBc(w, [new DirichletBC(V, condition)]);
  return w;
}

t.test("n in a Dirichlet value is each facet's own normal for RT and N1curl", (t) =>
  onLayouts(async (runtime) => {
    const facets = "boundary";
    for (const cell of ["triangle", "tetrahedron"]) {
      const mesh = await runtime.mesh(gmsh(shuffledBox(cell, 2, { jiggle: 0.2 })));
      for (const place of [{ facets }, { where: "boundary" }]) {
        const w = await imposed(mesh, ["RT", 2], { ...place, value: "(2 + x[0])*n" });
        near(t, await mesh.assemble(ufl`(dot(${w}, n) - 2 - x[0])**2*ds`), 0, `RT, ${cell}`, 1e-20);
      }
      const [value, tangential] =
        cell === "triangle"
          ? ["3*perp(n)", (w) => ufl`dot(${w}, perp(n)) - 3`]
          : ["x - dot(x, n)*n", (w) => ufl`cross(${w} - x, n)`];
      const w = await imposed(mesh, ["N1curl", 2], { facets, value });
      near(t, await mesh.assemble(ufl`${tangential(w)}**2*ds`), 0, `N1curl, ${cell}`, 1e-20);
    }
  }),
);

t.test("at a node, n is the unit mean over the facets that the condition holds", (t) =>
  onLayouts(async (runtime) => {
    const tags = { facets: { right: "near(x[0], 1)", middle: "near(x[0], 0.5)" } };
    for (const cell of ["triangle", "quadrilateral", "hexahedron"]) {
      const mesh = await runtime.mesh(box(cell, 2), { tags });
      const shape = [cell === "hexahedron" ? 3 : 2];
      for (const place of [{ facets: "right" }, { where: "near(x[0], 1)" }]) {
        const w = await imposed(mesh, ["P", 2, shape], { ...place, value: "n" });
        near(
          t,
          await mesh.assemble(ufl`(${w} - n)**2*ds("right")`),
          0,
          `up to the corners, ${cell}`,
        );
      }
      const inside = { facets: "middle", value: "n" };
      await t.rejects(imposed(mesh, ["P", 1, shape], inside), InputError);
    }
    const square = await runtime.mesh(box("triangle", 2));
    const w = await imposed(square, ["P", 1], { facets: "boundary", value: "n[0]" });
    near(t, await w.at([1, 1]), Math.SQRT1_2, "at a corner");
    const broken = await imposed(square, ["DG", 1], { where: "near(x[0], 0)", value: "n[0]" });
    t.same(new Set(await broken.values()), new Set([0, -1]), "DG");
    const ends = await imposed(await runtime.mesh(box("interval", 3)), ["P", 1], {
      facets: "boundary",
      value: "n[0]",
    });
    t.same(await ends.at([[0], [1]]), [-1, 1]);

    const spokes = range(7).map((k) => [
      Math.cos((2 * Math.PI * k) / 7),
      Math.sin((2 * Math.PI * k) / 7),
    ]);
    const cells = range(7).map((k) => [7, k, (k + 1) % 7]);
    const disc = await runtime.mesh(gmsh({ cell: "triangle", points: [...spokes, [0, 0]], cells }));
    const radial = await imposed(disc, ["P", 1, [2]], { facets: "boundary", value: "n" });
    near(t, await disc.assemble(ufl`(${radial} - x)**2*dx`), 0, "on a polygon it is radial", 1e-20);
  }),
);

t.test("a scenario imposes a normal flux, in a mixed space and on a forest", async (t) => {
  const flux = await reportOf(`mesh: { box: [4, 4] }
forms: |
  W = FunctionSpace(mesh, "RT", 1)*FunctionSpace(mesh, "DG", 0)
  u, v, w = TrialFunction(W), TestFunction(W), Function(W)
steps:
  - solve: dot(u, v)*dx == v[2]*dx
    for: w
    dirichlet: [{ facets: boundary, space: W.sub(0), value: 2*n }]
  - report: { flux: assemble(div(w.sub(0))*dx) }`);
  near(t, flux.values.flux, 8, "twice the perimeter");
  const forest =
    await reportOf(`mesh: { forest: [1, 1, 1], level: 1, refine: [{ where: "x[1] < 0.5" }] }
tags: { facets: { right: "boundary and near(x[0], 1)" } }
forms: |
  V = VectorFunctionSpace(mesh, "P", 1)
  u, v = Function(V), TestFunction(V)
steps:
  - { solve: "inner(grad(u), grad(v))*dx == 0", for: u, dirichlet: [{ facets: right, value: 3*n }] }
  - report: { mean: "assemble(u[0]*dx)" }`);
  near(t, forest.values.mean, 3, "the value spreads", 1e-7);
});
