// The battery of element.test.js, continued on meshes with shuffled vertices and scattered cells.
import t from "tap";
import { seededRandom } from "../../../dist/base/random.js";
import { assemble, solve, ufl } from "../../../dist/index.js";
import { near, range } from "../../support/checks.js";
import { elementsOn, heldDegree, isVector } from "../../support/elements.js";
import { DIMENSIONS, gmsh, mapped, secondOrder, shuffledBox } from "../../support/meshes.js";
import { withRuntime } from "../../support/runtime.js";

const isContinuous = (family) => /^(P|Bubble)/.test(family);

/** What the family keeps continuous across a facet. */
function conformingJump(family, u) {
  if (isContinuous(family)) return ufl`jump(${u})`;
  if (family === "CR" || family === "CR1+Bubble") return ufl`facet_avg(jump(${u}))`;
  return family.includes("curl") ? ufl`jump(${u}) - jump(${u}, n)*n("+")` : ufl`jump(${u}, n)`;
}

async function noiseIn(V) {
  const [u, random] = [await V.function(), seededRandom(V.globalDofs)];
  await u.setValues(range(V.globalDofs).map(() => 2 * random() - 1));
  await u.distributeConstraints();
  return u;
}

async function checkConformity(t, mesh, family, degree) {
  const V = await mesh.space(family, degree);
  const [u, again] = [await noiseIn(V), await V.function()];
  const measure = ufl`dS(degree=3)`;
  const whole = await assemble(ufl`jump(${u})**2*${measure}`);
  if (!isContinuous(family)) t.ok(whole > 1e-4, "it may jump");
  if (family !== "DG")
    near(
      t,
      await assemble(ufl`${conformingJump(family, u)}**2*${measure}`),
      0,
      "it conforms",
      1e-20 * (1 + whole),
    );
  await again.interpolate(u);
  const [first, second] = [await u.values(), await again.values()];
  near(
    t,
    Math.max(...first.map((dof, i) => Math.abs(dof - second[i]))),
    0,
    "interpolation is a projection",
    1e-11,
  );
  return u;
}

for (const [cell, dimension] of Object.entries(DIMENSIONS)) {
  const source = gmsh(shuffledBox(cell, dimension === 3 ? 2 : 3));
  t.test(`every element on ${cell} cells`, (t) =>
    withRuntime({ partitions: 3, check: dimension < 3 }, async (runtime) => {
      const mesh = await runtime.mesh(source, { partitioner: "scatter" });
      for (const [family, degree] of elementsOn(cell)) {
        t.comment(`${family} of degree ${degree}`);
        const u = await checkConformity(t, mesh, family, degree);
        if (heldDegree(family, degree) < 0) continue;
        const power = (shift) =>
          ufl`(${shift} + dot(x, as_vector(${[0.5, -0.3, 0.2].slice(0, dimension)})))**${heldDegree(family, degree)}`;
        const exact = isVector(family)
          ? ufl`as_vector(${range(dimension).map((i) => power(i + 1))})`
          : power(1);
        await u.interpolate(exact);
        const error = ufl`((${u} - ${exact})**2 + grad(${u} - ${exact})**2)*dx(degree=3)`;
        near(t, await assemble(error), 0, "it holds its polynomials", 1e-20);
      }
    }),
  );
}

const bend = ([x, y, z]) => [
  x + 0.1 * y * y,
  y + 0.15 * x * (1 - x),
  ...(z === undefined ? [] : [z + 0.1 * x * y]),
];

for (const cell of ["triangle", "quadrilateral", "tetrahedron", "hexahedron"]) {
  t.test(`elements conform on curved ${cell} cells`, (t) =>
    withRuntime({ partitions: 2 }, async (runtime) => {
      const mesh = await runtime.mesh(gmsh(mapped(secondOrder(shuffledBox(cell, 2)), bend)), {
        partitioner: "scatter",
      });
      for (const [family, degree] of elementsOn(cell).filter((element) => element[1] === 2)) {
        const u = await checkConformity(t, mesh, family, degree);
        if (!isVector(family)) continue;
        const flux = ufl`dot(${u}, n)*ds(degree=16) + jump(${u}, n)*dS(degree=16)`;
        near(
          t,
          await assemble(ufl`div(${u})*dx(degree=16)`),
          await assemble(flux),
          `Gauss's theorem in ${family}`,
          1e-8,
        );
      }
      // The bend's Jacobian has the determinant 1 - 0.03 y (1 - 2x), whose integral is 1.
      near(t, await mesh.assemble("1*dx"), 1, "volume", 1e-13);
      const cells = mesh.globalCells;
      near(t, await mesh.assemble("1/CellVolume(mesh)*dx"), cells, "CellVolume");
      const facets = { triangle: 8, quadrilateral: 8, tetrahedron: 48, hexahedron: 24 }[cell];
      near(t, await mesh.assemble("1/FacetArea(mesh)*ds(degree=10)"), facets, "FacetArea", 1e-6);
    }),
  );
}

for (const cell of ["quadrilateral", "hexahedron"]) {
  t.test(`elements conform across the hanging entities of moved ${cell} cells`, (t) =>
    withRuntime({ partitions: 3, check: true }, async (runtime) => {
      const mesh = await runtime.mesh(gmsh(shuffledBox(cell, 2, { jiggle: 0.2, seed: 3 })));
      for (const reach of [0.7, 0.4])
        await mesh.adapt({ refine: `abs(x[0] - 0.4) + x[1] < ${reach} and dot(x, x) < 0.4` });
      await mesh.move("0.1*x[0]*x");
      for (const family of ["N1curl", "RT"])
        for (const degree of cell === "hexahedron" ? [1, 2] : [1, 3])
          await checkConformity(t, mesh, family, degree);
      await checkConformity(t, mesh, "P1+Bubble", 2);
    }),
  );
}

t.test("on a curve in space, derivatives are along it", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const helix = mapped(secondOrder(shuffledBox("interval", 40)), ([s]) => [
      Math.cos(3 * s),
      Math.sin(3 * s),
      4 * s,
    ]);
    const mesh = await runtime.mesh(gmsh(helix));
    const V = await mesh.space("P", 2);
    const [u, v, uh] = [V.trial(), V.test(), await V.function()];
    await solve(ufl`inner(grad(${u}), grad(${v}))*dx == ${v}*dx`, uh, {
      dirichlet: [{ facets: "boundary", value: 0 }],
    });
    near(t, await assemble(ufl`${uh}*dx`), 5 ** 3 / 12, "a string of length 5", 1e-6);
  }),
);

t.test("nested mixed and tensor spaces keep their parts apart", (t) =>
  withRuntime({ partitions: 2, check: true }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [2, 2] });
    const inner = mesh.mixedSpace([await mesh.space("N1curl", 2), await mesh.space("DG", 0)]);
    const W = mesh.mixedSpace([await mesh.tensorSpace("P", 1), inner]);
    t.same([W.shape, W.globalDofs, W.sub(1).globalDofs], [[7], 36 + 48 + 8, 56]);
    const w = await W.function();
    await solve(
      ufl`inner(${W.trial()}, ${W.test()})*dx == inner(as_vector([1, 2, x[0], 4, x[1], 6, 7]), ${W.test()})*dx`,
      w,
    );
    await w
      .sub(0)
      .sub(1)
      .interpolate(ufl`${w.sub(1).sub(1)} + x[1]`);
    const rounded = async (f) =>
      JSON.stringify(await f.at([0.25, 0.75]), (_, x) =>
        typeof x === "number" ? +x.toFixed(9) : x,
      );
    t.equal(await rounded(w.sub(0)), "[[1,7.75],[0.25,4]]");
    t.equal(await rounded(await w.sub(1).collapse()), "[0.75,6,7]");
  }),
);
