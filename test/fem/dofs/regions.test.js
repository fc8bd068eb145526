import fs from "node:fs";
import h5wasm from "h5wasm/node";
import t from "tap";
import { assemble, solve, start, ufl } from "../../../dist/index.js";
import { near, range } from "../../support/checks.js";
import { box, DIMENSIONS, gmsh, shuffledBox } from "../../support/meshes.js";
import { onEveryLayout, scratchPath, withRuntime } from "../../support/runtime.js";

const runtime = await start({ runtime: "simulated", partitions: 4, check: true, onWarning() {} });
t.teardown(() => runtime.stop());

const tags = {
  cells: { solid: "x[0] < 0.51", fluid: "x[0] > 0.49" },
  facets: { left: "near(x[0], 0)", right: "near(x[0], 1)", wall: "near(x[0], 0.5)" },
};
const functionOn = async (mesh, on, family = "P", degree = 2, shape = []) =>
  (await mesh.space(family, degree, shape, { on })).function();

/** The points and the arrays of a series' first step. */
async function arraysIn(file) {
  await h5wasm.ready;
  const [text, heavy] = [
    fs.readFileSync(file, "utf8"),
    new h5wasm.File(file.replace(".xdmf", ".h5"), "r"),
  ];
  const items = text.matchAll(/<(?:Geometry|Attribute Name="(\w+)")[^]*?\.h5:([^<\s]+)/g);
  const arrays = [...items].map(([, name = "points", path]) => [name, heavy.get(path).value]);
  heavy.close();
  return Object.fromEntries(arrays);
}

for (const cell of ["interval", "triangle", "quadrilateral", "tetrahedron", "hexahedron"]) {
  t.test(`on ${cell} cells, two regions are glued by a multiplier between them`, async (t) => {
    const [mesh, across] = [
      await runtime.mesh(gmsh(shuffledBox(cell, 2)), { tags }),
      DIMENSIONS[cell] - 1,
    ];
    const spaces = await Promise.all(
      ["solid", "fluid", "wall"].map((on) => mesh.space("P", 2, [], { on })),
    );
    t.same(
      spaces.map((V) => V.globalDofs),
      [3, 3, 1].map((layers) => layers * 5 ** across),
    );
    const W = mesh.mixedSpace(spaces);
    const [[u, w, flux], [v, z, q], all] = [W.trials(), W.tests(), await W.function()];
    const a = ufl`inner(grad(${u}), grad(${v}))*dx("solid") + 3*inner(grad(${w}), grad(${z}))*dx("fluid") + (${flux}*(${v} - ${z}) + (${u} - ${w})*${q})*dS("wall")`;
    await solve(ufl`${a} == 6*${z}*ds("right")`, all, {
      dirichlet: [{ space: W.sub(0), facets: "left", value: 1 }],
    });
    const [left, right, found] = all.split();
    near(t, await assemble(ufl`(${left} - 1 - 6*x[0])**2*dx("solid")`), 0, "the one", 1e-20);
    near(t, await assemble(ufl`(${right} - 3 - 2*x[0])**2*dx("fluid")`), 0, "the other", 1e-20);
    near(t, await assemble(ufl`${found}*dS("wall")`), -6, "the flux");
    const point = [0.5, 0.5, 0.25].slice(0, across + 1);
    for (const [f, wanted] of [
      [left, 4],
      [right, 4],
      [found, -6],
    ])
      near(t, await f.at(point), wanted, "on the border");
    near(t, await mesh.maximum(ufl`2*${left}`), 8, "an extreme is taken on the region");
  });
}

t.test("on any layout, hybridized DG is exact for a quadratic, also with hanging facets", (t) =>
  onEveryLayout(async ({ load, label }) => {
    if (!label.endsWith("facet")) return;
    const mesh = await load({ forest: [1, 1], level: 1, refine: [{ where: "x[0] + x[1] < 0.6" }] });
    const W = mesh.mixedSpace([
      await mesh.space("DG", 2),
      await mesh.space("DG", 2, [], { on: ufl`dS + ds` }),
    ]);
    const [[u, trace], [v, test], w, f] = [
      W.trials(),
      W.tests(),
      await W.function(),
      ufl`x[0]**2 + x[0]*x[1]`,
    ];
    const g = ufl`60/h*(${u} - ${trace})*(${v} - ${test}) - dot(grad(${u}), n)*(${v} - ${test}) - dot(grad(${v}), n)*(${u} - ${trace})`;
    for (const refine of ["x[0] > 0.5 and x[1] > 0.5", false]) {
      await solve(
        ufl`inner(grad(${u}), grad(${v}))*dx + (${g}("+") + ${g}("-"))*dS + ${g}*ds == -2*${v}*dx`,
        w,
        {
          dirichlet: [{ space: W.sub(1), facets: "boundary", value: f }],
        },
      );
      near(
        t,
        await assemble(ufl`(${w}[0] - ${f})**2*dx + (${w}[1] - ${f})**2*dS`),
        0,
        label,
        1e-20,
      );
      await mesh.adapt({ refine });
    }
  }),
);

t.test("the gradient on facets is tangential, so the circle's Laplacian converges", async (t) => {
  const errors = [];
  for (const count of [8, 16]) {
    const mesh = await runtime.mesh(box("quadrilateral", count));
    await mesh.move(
      "(2*x - as_vector([1, 1]))*max(abs(2*x[0] - 1), abs(2*x[1] - 1))/sqrt((2*x[0] - 1)**2 + (2*x[1] - 1)**2 + 1e-300) - x",
    );
    const V = await mesh.space("P", 1, [], { on: "boundary" });
    const [u, v, uh] = [V.trial(), V.test(), await V.function()];
    await solve(ufl`(inner(grad(${u}), grad(${v})) + ${u}*${v})*ds == 5*x[0]*x[1]*${v}*ds`, uh);
    near(t, await assemble(ufl`dot(grad(${uh}), n)**2*ds`), 0, "no part across", 1e-25);
    errors.push(Math.sqrt(await assemble(ufl`(${uh} - x[0]*x[1])**2*ds`)));
  }
  near(t, Math.log2(errors[0] / errors[1]), 2, "at the rate 2", 0.05);
});

for (const cell of ["triangle", "hexahedron"]) {
  t.test(`on ${cell} cells, fields on regions outlast adapting and a checkpoint`, async (t) => {
    const mesh = await runtime.mesh(box(cell, 2), { tags });
    const kinds = {
      a: ["solid", "P", 2, `dx("solid")`],
      b: ["fluid", "DG", 2, `dx("fluid")`],
      c: ["wall", "P", 2, `dS("wall")`],
      d: ["left", "DG", 2, `ds("left")`],
    };
    const fieldsOf = async (on) =>
      Object.fromEntries(
        await Promise.all(
          Object.entries(kinds).map(async ([name, kind]) => [
            name,
            await functionOn(on, ...kind.slice(0, 3)),
          ]),
        ),
      );
    const [fields, f] = [await fieldsOf(mesh), ufl`x[1]**2 + x[0]*x[-1]`];
    const check = async (all, when) => {
      for (const [name, field] of Object.entries(all))
        near(
          t,
          await assemble(ufl`(${field} - ${f})**2*${ufl([kinds[name][3]])}`),
          0,
          `${name} ${when}`,
          1e-25,
        );
    };
    for (const field of Object.values(fields)) await field.interpolate(f);
    await mesh.adapt({ refine: "x[0] + x[1] < 0.8" });
    await mesh.adapt({ refine: "x[0] > 0.5 and x[1] > 0.5" });
    await check(fields, "refined");
    await mesh.adapt({ coarsen: "x[0] < 0.5" });
    await check(fields, "coarsened");
    const file = scratchPath("regions.h5");
    await mesh.write(file, fields);
    await withRuntime({ partitions: 2 }, async (other) => {
      const again = await other.mesh({ file });
      const read = await fieldsOf(again);
      await again.read(file, read);
      await check(read, "read");
      await t.rejects(
        again.read(file, { a: await functionOn(again, "fluid") }),
        /on the cells "solid", and here it is .* on the cells "fluid"/,
      );
    });
  });
}

t.test("a field is refused outside its region, with a point and a remedy", async (t) => {
  const mesh = await runtime.mesh(box("triangle", 2), { tags });
  const [u, flux, trace, whole] = await Promise.all(
    [["solid"], ["left"], ["left", "DG"], [undefined]].map((kind) => functionOn(mesh, ...kind)),
  );
  await u.interpolate("1 + x[0]");
  const refuses = (form, message) => t.rejects(assemble(form), message);
  await refuses(
    ufl`${u}*dx`,
    /lives on the cells "solid" is used outside them, at \(0.\d+, 0.\d+\); narrow the measure, as in dx\("solid"\)/,
  );
  await refuses(ufl`${u}*ds`, /is used outside them/);
  await refuses(ufl`${u}*dS`, /narrow dS/);
  await refuses(ufl`${u}.dx(0)("+")*dS("wall")`, /taken on the side "\+"/);
  await refuses(ufl`${flux}*dx`, /under dx; it stands under ds and dS only/);
  await refuses(ufl`${flux}*ds`, /the facets "left" is used outside them/);
  await t.rejects(whole.interpolate(u), /extend it with by_tag\(\{"solid": f\}, default=0\)/);
  await t.rejects(flux.interpolate(trace), /has no value on their rims/);
  await t.rejects(flux.interpolate(ufl`${flux}.dx(1)`), /has a gradient only under ds and dS/);
  await t.rejects(mesh.adapt({ refine: ufl`${u} > 1` }), /is used outside them/);
  await t.rejects(mesh.evaluate(u, range(8), [[0.2, 0.2]]), /is outside the cells "solid"/);
  await t.rejects(
    assemble(ufl`at(${flux}, [0.1, 0.5])*dx`),
    /\(0.1, 0.5\) is outside the facets "left", where the field lives/,
  );
  t.equal(await u.at([0.7, 0.5]), undefined);
  await t.rejects(mesh.space("N1curl", 1, [], { on: "left" }), /a space on facets is "P" or "DG"/);
  await t.rejects(mesh.space("P", 1, [], { on: "slid" }), /unknown cell tag "slid"/);
  await mesh.tag("cells", "none", "x[0] > 2");
  await t.rejects(
    mesh.space("P", 1, [], { on: "none" }),
    /a space on the cells "none" has no dofs there/,
  );

  near(
    t,
    await assemble(ufl`${u}.dx(0)("-")*dS("wall") + ${u}*ds("left")`),
    2,
    "its own side and its own boundary",
  );
  near(
    t,
    await assemble(ufl`by_tag({"solid": ${u}}, default=2)*dx`),
    0.625 + 1,
    "by_tag extends it",
  );
  await whole.interpolate(u, { cells: "solid" });
  near(t, await whole.at([0.5, 0.3]), 1.5, "into the cells of its region");
  await u.interpolate(ufl`by_tag({"solid": 3})`);
  const [trial, test] = [whole.space.trial(), whole.space.test()];
  await solve(ufl`inner(grad(${trial}), grad(${test}))*dx == Constant(0)*${test}*dx`, whole, {
    dirichlet: [{ facets: "wall", value: u }],
  });
  near(t, await whole.at([0.9, 0.3]), 3, "as a Dirichlet value on its border");
});

t.test(
  "fields on facets are written on a grid of those, and others are zero outside their cells",
  async (t) => {
    const mesh = await runtime.mesh(box("tetrahedron", 2), { tags });
    const [u, flux] = [await functionOn(mesh, "solid"), await functionOn(mesh, "wall", "DG", 3)];
    await u.interpolate(1);
    await flux.interpolate("x[1]**3");
    const file = scratchPath("both.xdmf");
    await mesh.write(file, { u, flux });
    const [cells, facets] = await Promise.all(
      [file, file.replace(".xdmf", "-facets.xdmf")].map((name) => arraysIn(name)),
    );
    t.equal(cells.u.filter((value) => value === 1).length, cells.u.length / 2);
    t.equal(cells.u.filter((value) => value === 0).length, cells.u.length / 2);
    t.equal(facets.flux.length, 8 * 6, "each facet once");
    t.ok(facets.flux.every((value, k) => Math.abs(value - facets.points[3 * k + 1] ** 3) < 1e-13));
    await mesh.write(file.replace(".xdmf", "-alone.pvd"), { flux });
    t.notOk(
      fs.existsSync(file.replace(".xdmf", "-alone-facets.pvd")),
      "alone, they take the file's own name",
    );
  },
);

for (const cell of ["quadrilateral", "hexahedron"]) {
  t.test(`on ${cell} cells, a region has one value on a border with a step in size`, async (t) => {
    for (const [on, degree] of ["solid", "fluid"].flatMap((on) => [
      [on, 1],
      [on, 2],
    ])) {
      const mesh = await runtime.mesh(box(cell, 2), { tags });
      await mesh.adapt({ refine: "x[0] < 0.5" });
      const [f, g] = [await functionOn(mesh, on, "P", degree), await functionOn(mesh, "wall")];
      await f.interpolate("1 + x[1]");
      await g.interpolate(f);
      for (const value of [f, ufl`${f}("+")`, ufl`${f}("-")`, g])
        near(t, await assemble(ufl`${value}*dS("wall")`), 1.5, `${on}, degree ${degree}`);
    }
  });
}

t.test("a coarse region takes its own discontinuous fields beside finer cells", async (t) => {
  const mesh = await runtime.mesh(box("quadrilateral", 2), { tags });
  await mesh.adapt({ refine: "x[0] < 0.5" });
  const [f, broken] = [await functionOn(mesh, "fluid"), await functionOn(mesh, "fluid", "DG", 1)];
  await broken.interpolate("1 + x[1]");
  await f.interpolate(ufl`${broken}`);
  near(t, await assemble(ufl`${f}*dS("wall")`), 1.5, "on the border");
});

t.test("the facets that refinement adds take their values from those around them", async (t) => {
  for (const [cell, family, degree] of [
    ["quadrilateral", "P", 2],
    ["quadrilateral", "DG", 1],
    ["tetrahedron", "P", 3],
  ]) {
    for (const on of [ufl`dS + ds`, ufl`dS`]) {
      const mesh = await runtime.mesh(box(cell, 2));
      const f = await functionOn(mesh, on, family, degree);
      await f.interpolate(1);
      await mesh.adapt({ refine: true });
      near(t, await assemble(ufl`(${f} - 1)**2*dS`), 0, `${family} on ${cell}`, 1e-25);
    }
  }
});

t.test(
  "on random forests, a field on a region is the whole one's there, from any side",
  async (t) => {
    for (const seed of range(6)) {
      const [cell, degree] = [seed % 2 ? "hexahedron" : "quadrilateral", 1 + (seed % 3)];
      const part = `x[0] < 0.68 and x[1] > 0.32 or x[0] > 0.66 and x[1] < 0.34`;
      const mesh = await runtime.mesh(box(cell, 3), {
        tags: { cells: { part }, facets: { rim: "near(x[1], 1/3)" } },
      });
      const [f, g] = [
        await functionOn(mesh, "part", "P", degree),
        await functionOn(mesh, "rim", "P", degree),
      ];
      const exact = ufl`(1 + x[0] + 2*x[1])**${degree}`;
      await f.interpolate(exact);
      for (const round of range(3 - (seed % 2))) {
        await mesh.adapt({ refine: `random(${seed + 10 * round}) < 0.15`, coarsen: round === 2 });
        await g.interpolate(f);
        const misses = [ufl`${f}("+")`, ufl`${f}("-")`, g].map(
          (value) => ufl`(${value} - ${exact})**2`,
        );
        near(
          t,
          await assemble(ufl`sum(${misses})*dS("rim") + (${f} - ${exact})**2*dx("part")`),
          0,
          `seed ${seed}`,
          1e-22,
        );
      }
    }
  },
);
