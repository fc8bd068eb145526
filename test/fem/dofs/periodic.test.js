import t from "tap";
import { seededRandom } from "../../../dist/base/random.js";
import { assemble, solve, start, ufl } from "../../../dist/index.js";
import { near, range } from "../../support/checks.js";
import { code } from "../../support/language.js";
import { box, DIMENSIONS, gmsh, mapped, shuffledBox } from "../../support/meshes.js";
import { scratchPath, withRuntime } from "../../support/runtime.js";

const runtime = await start({ runtime: "simulated", partitions: 3, check: true });
t.teardown(() => runtime.stop());

const sidesOf = (dimension) =>
  Object.fromEntries(
    range(dimension).flatMap((k) => [0, 1].map((end) => [`x${k}${end}`, `near(x[${k}], ${end})`])),
  );
const pairsOf = (dimension) => range(dimension).map((k) => [`x${k}0`, `x${k}1`]);
const cell = (source, dimension, on = runtime) =>
  on.mesh(source, { tags: { facets: sidesOf(dimension) }, partitioner: "scatter" });
const dimOf = (mesh, V) => mesh.at(ufl`${V}.dim()`, range(mesh.dimension).fill(0.25));

async function randomIn(V) {
  const [f, random] = [await V.function(), seededRandom(5)];
  await f.setValues(range(V.globalDofs).map(() => random() - 0.5));
  await f.distributeConstraints();
  return f;
}

/** The largest jump of what the family keeps continuous, between opposite points of the unit box. */
async function jumpOf(f, family, dimension) {
  const random = seededRandom(2);
  let largest = 0;
  for (const axis of range(dimension)) {
    const points = range(12).map(() => range(dimension).map(() => random()));
    const [low, high] = await Promise.all(
      [0, 1].map((x) => f.at(points.map((p) => p.with(axis, x)))),
    );
    const counts = (k) => (/curl/.test(family) ? k !== axis : !/RT|BDM/.test(family) || k === axis);
    const jumps = low.flatMap((value, i) =>
      [value].flat().map((x, k) => counts(k) * Math.abs(x - [high[i]].flat()[k])),
    );
    t.ok(Math.max(...low.flat().map(Math.abs)) > 1e-3, "the sides are not simply zero");
    largest = Math.max(largest, ...jumps);
  }
  return largest;
}

// Dofs for each square or cube of a torus.
const ON_TORUS = {
  interval: { P3: 3 },
  triangle: { P1: 1, P4: 16, N1curl2: 10, RT2: 10, BDM1: 6 },
  quadrilateral: { P3: 9, N1curl2: 8, RT2: 8 },
  tetrahedron: { P3: 27, N1curl2: 38, RT2: 54 },
  hexahedron: { P3: 27, N1curl2: 24, RT2: 24 },
};
const elementOf = (name) => [name.slice(0, -1), Number(name.at(-1))];

for (const [type, counts] of Object.entries(ON_TORUS)) {
  t.test(`${type} cells in any order close up into a torus`, async (t) => {
    const dimension = DIMENSIONS[type];
    const mesh = await cell(gmsh(shuffledBox(type, 2)), dimension);
    for (const [name, count] of Object.entries(counts)) {
      const V = await mesh.space(...elementOf(name), [], { periodic: pairsOf(dimension) });
      t.equal(await dimOf(mesh, V), count * 2 ** dimension, name);
      near(t, await jumpOf(await randomIn(V), name, dimension), 0, `${name} has no jump`, 1e-11);
    }
  });
}

for (const [type, names] of Object.entries({
  triangle: ["P1", "P3", "N1curl1"],
  quadrilateral: ["P1", "P3", "RT2"],
  hexahedron: ["P2", "N1curl1"],
})) {
  t.test(`${type} cells stay periodic when each side is refined in its own places`, async (t) => {
    const dimension = DIMENSIONS[type];
    const mesh = await cell(box(type, 2), dimension);
    const periodic = pairsOf(dimension).map((pair, k) => (k === 1 ? pair.toReversed() : pair));
    const kept = await (await mesh.space("P", 2, [], { periodic })).function();
    await kept.interpolate("x[0]*(1 - x[0]) + x[1]*(1 - x[1])");
    const before = await assemble(ufl`${kept}**2*dx`);
    for (const refine of [
      "x[0] + x[1] < 0.6",
      "x[0] > 0.5 and x[1] > 0.5 and x[-1] > 0.5",
      "x[0] + x[1] + x[-1] < 0.5",
    ])
      await mesh.adapt({ refine });
    near(t, await assemble(ufl`${kept}**2*dx`), before, "a Function is carried over", 1e-13);
    for (const name of names) {
      const V = await mesh.space(...elementOf(name), [], { periodic });
      near(t, await jumpOf(await randomIn(V), name, dimension), 0, `${name} has no jump`, 1e-11);
    }
  });
}

/** The unit square, with its lines of nodes at these heights on the left and those on the right. */
function strip(count, height) {
  const { points, ...rest } = shuffledBox("triangle", count);
  return gmsh({ ...rest, points: points.map(([x, y]) => [x, y + x * (height(y) - y)]) });
}

t.test("sides that do not match are tied by interpolation, and the error falls", async (t) => {
  const errors = [];
  for (const count of [6, 12]) {
    const mesh = await cell(
      strip(count, (y) => y + 0.3 * y * (1 - y)),
      2,
    );
    const V = await mesh.space("P", 2, [], { periodic: [["x00", "x01"]] });
    const [u, v, uh, exact] = [
      V.trial(),
      V.test(),
      await V.function(),
      ufl`sin(2*pi*x[0] + 1)*sin(pi*x[1])`,
    ];
    await solve(ufl`inner(grad(${u}), grad(${v}))*dx == 5*pi**2*${exact}*${v}*dx`, uh, {
      dirichlet: [{ facets: ["x10", "x11"], value: 0 }],
    });
    errors.push(Math.sqrt(await assemble(ufl`(${uh} - ${exact})**2*dx`)));
  }
  t.ok(errors[1] < 1e-3 && errors[0] / errors[1] > 5, "at the element's rate, nearly", { errors });
});

t.test(
  "vectors and tensors turn with the map, and on its axis only the axial part is left",
  async (t) => {
    // A quarter of a cylinder, turned so that no axis is special.
    const frame = "as_matrix([[2, -1, 2], [2, 2, -1], [-1, 2, 2]])/3";
    const [Q, local] = [code(frame), code(`(${frame}).T*x`)];
    const turned = ([x, y, z]) =>
      [2 * x - y + 2 * z, 2 * x + 2 * y - z, 2 * y + 2 * z - x].map((c) => c / 3);
    const facets = { a: ufl`near((${local})[1], 0)`, b: ufl`near((${local})[0], 0)` };
    const mesh = await runtime.mesh(gmsh(mapped(shuffledBox("hexahedron", 2), turned)), {
      tags: { facets },
    });
    const R = ufl`${Q}*as_matrix([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])*${Q}.T`;
    const [onB, onA] = [turned([0, 0.37, 0.61]), turned([0.37, 0, 0.61])];
    // The second map says nothing off the side, and the third is a mirror.
    const maps = [
      ufl`${R}*x`,
      ...["(y[1], 0, y[2])", "(y[1], y[0], y[2])"].map(
        (text) => ufl`${Q}*as_vector(${code(`lambda y: ${text}`)}(${local}))`,
      ),
    ];
    const gapOf = (value) => mesh.at(ufl`sqrt(inner(${value}, ${value}))`, onA);
    for (const map of maps) {
      const V = await mesh.vectorSpace("P", 2, { periodic: [["a", "b", map]] });
      t.equal(await dimOf(mesh, V), 3 * (125 - 20) - 2 * 5);
      const f = await randomIn(V);
      near(t, await gapOf(ufl`${f} - ${R}*at(${f}, ${onB})`), 0, "a vector", 1e-12);
    }
    const periodic = [["a", "b", maps[0]]];
    const s = await randomIn(await mesh.tensorSpace("P", 1, { periodic, symmetry: true }));
    near(t, await gapOf(ufl`${s} - ${R}*at(${s}, ${onB})*${R}.T`), 0, "a tensor", 1e-12);

    const V = await mesh.vectorSpace("P", 2, { periodic });
    const [u, v, uh] = [V.trial(), V.test(), await V.function()];
    const swirl = ufl`(lambda y: ${Q}*as_vector([y[0] - 2*y[1]*y[2], y[1] + 2*y[0]*y[2], 1 + y[0]**2 + y[1]**2]))(${local})`;
    const flux = ufl`dot(grad(${swirl})*n, ${v})`;
    await solve(
      ufl`(inner(grad(${u}), grad(${v})) + dot(${u}, ${v}))*dx == dot(${swirl} - div(grad(${swirl})), ${v})*dx + ${flux}*ds - ${flux}*ds(("a", "b"))`,
      uh,
    );
    near(
      t,
      await assemble(ufl`inner(${uh} - ${swirl}, ${uh} - ${swirl})*dx`),
      0,
      "a swirl is solved for exactly",
      1e-18,
    );
    t.throws(() => V.sub(0).collapse(), /one component of a periodic space whose values turn/);
  },
);

t.test(
  "the three pairs of a hexagon leave two corners, in whichever direction they are given",
  async (t) => {
    const rim = range(6).map((k) => [Math.cos((k * Math.PI) / 3), Math.sin((k * Math.PI) / 3)]);
    const file = gmsh({
      cell: "triangle",
      points: [...rim, [0, 0]],
      cells: range(6).map((k) => [k, (k + 1) % 6, 6]),
      facets: range(6).map((k) => ["interval", k + 1, [k, (k + 1) % 6]]),
    });
    const mesh = await runtime.mesh(file);
    for (const turns of range(8)) {
      const periodic = range(3).map((k) => ((turns >> k) & 1 ? [k + 4, k + 1] : [k + 1, k + 4]));
      t.equal(await dimOf(mesh, await mesh.space("P", 2, [], { periodic })), 3 + 9);
    }
  },
);

t.test("one cell across is tied to itself", async (t) => {
  const mesh = await cell({ box: [1, 3] }, 2);
  const V = await mesh.space("P", 1, [], { periodic: [["x00", "x01"]] });
  const [uh, f] = [await V.function(), ufl`2 + x[1]`];
  await solve(ufl`${V.trial()}*${V.test()}*dx == ${f}*${V.test()}*dx`, uh);
  near(t, await assemble(ufl`(${uh} - ${f})**2*dx`), 0, "a projection", 1e-18);
});

t.test("a condition on either side holds both", async (t) => {
  const mesh = await cell(box("triangle", 4), 2);
  const V = await mesh.space("P", 2, [], { periodic: [["x00", "x01"]] });
  for (const facets of ["x00", "x01"]) {
    const uh = await V.function();
    await solve(ufl`inner(grad(${V.trial()}), grad(${V.test()}))*dx == 2*${V.test()}*dx`, uh, {
      dirichlet: [{ facets, value: 3 }],
    });
    near(t, await assemble(ufl`(${uh} - 3 - x[0]*(1 - x[0]))**2*dx`), 0, facets, 1e-20);
  }
});

t.test("ties outlast a move and new ghosts, and values a checkpoint", async (t) => {
  const periodic = pairsOf(2);
  const mesh = await cell(box("quadrilateral", 3), 2);
  const V = await mesh.space("P", 2, [], { periodic });
  const [f, file] = [await randomIn(V), scratchPath("cell.h5")];
  const [value, dim] = [await f.at([1, 0.3]), await dimOf(mesh, V)];
  await mesh.write(file, { f });
  await mesh.move(["0", "0.2*x[0]*x[1]"]);
  await mesh.setGhosts("vertex");
  await f.distributeConstraints();
  t.same(
    [await f.at([0, 0.3]).then((x) => Math.abs(x - value) < 1e-12), await dimOf(mesh, V)],
    [true, dim],
  );
  await withRuntime({ partitions: 2 }, async (other) => {
    const again = await other.mesh({ file });
    const [g, plain] = await Promise.all(
      [{ periodic }, {}].map(async (options) =>
        (await again.space("P", 2, [], options)).function(),
      ),
    );
    await again.read(file, { f: g });
    near(t, await g.at([0, 0.3]), value, "on other partitions", 1e-13);
    await t.rejects(
      again.read(file, { f: plain }),
      /is a scalar of degree 2, periodic between "x00" and "x01", and/,
    );
  });
});

t.test("what cannot be periodic is refused by name", async (t) => {
  const mesh = await cell(box("triangle", 4), 2);
  await mesh.tag("facets", "half", "near(x[0], 1) and x[1] < 0.6");
  const refuses = (periodic, message, element = ["P", 1, []]) =>
    t.rejects(mesh.space(...element, { periodic }), message);
  await refuses(
    [["x00", "x10"]],
    /sides "x00" and "x10" do not fit: the point \(.*\) of "x10" has no counterpart on "x00". They must be translates/,
  );
  await refuses([["x00", "half"]], /of "x00" has no counterpart on "half"/);
  await refuses([["x00", "x01", ufl`x`]], /Does the map take the second side to the first/);
  await refuses([["x00", "x01", ufl`x/(x[0] - 1)`]], /the map of .* is not finite/);
  await refuses([["x00", "x01", ufl`x[0]`]], /a periodic map gives a point/);
  await refuses(
    [["x00", "x01", ufl`x*${mesh.constant(1)}`]],
    /may read only x, numbers and parameters/,
  );
  await refuses([["x00", "x00"]], /"x00" is on both sides/);
  await refuses([["x00", "x02"]], /unknown facet tag "x02"/);
  await refuses([["x00", "x01"]], /"DG" has no dofs on the sides/, ["DG", 1, []]);
  const stretched = [["x00", "half", ufl`as_vector([0, 2*x[1]])`]];
  await refuses(stretched, /is no rigid motion/, ["P", 1, [2]]);
  t.equal(
    await dimOf(mesh, await mesh.space("P", 1, [], { periodic: stretched })),
    25 - 5,
    "a scalar may stretch",
  );
  await t.rejects(
    mesh.tag("facets", "half", "boundary"),
    /is periodic there, so the tag cannot change/,
  );
});

t.test("Crouzeix-Raviart passes the patch test where one side is finer", async (t) => {
  for (const refine of ["x[0] < 0.2 and x[1] < 0.5", "x[0] > 0.8"]) {
    const mesh = await cell(box("triangle", 4), 2);
    for (let round = 0; round < 2; round++) await mesh.adapt({ refine });
    const V = await mesh.space("CR", 1, [], { periodic: pairsOf(1) });
    const [u, v, w] = [V.trial(), V.test(), await V.function()];
    await solve(ufl`inner(grad(${u}), grad(${v}))*dx == ${v}*ds("x11")`, w, {
      dirichlet: [{ facets: "x10", value: 0 }],
    });
    near(t, await assemble(ufl`(${w} - x[1])**2*dx`), 0, refine, 1e-20);
  }
  const mesh = await cell(box("triangle", 3), 2);
  await mesh.move("as_vector([0, 0.3*x[0]*x[1]*(1 - x[1])])");
  await t.rejects(mesh.space("CR", 1, [], { periodic: pairsOf(1) }), /not meshed alike, and "CR"/);
});

t.test("a load that cancels across the sides is in balance", async (t) => {
  const warnings = [];
  await withRuntime({ partitions: 2, onWarning: (text) => warnings.push(text) }, async (own) => {
    const mesh = await cell(box("triangle", 4), 2, own);
    const V = await mesh.space("P", 2, [], { periodic: pairsOf(2) });
    const [u, v, w] = [V.trial(), V.test(), await V.function()];
    const a = ufl`conditional(x[0] < 0.5, 1, 10)*inner(grad(${u}), grad(${v}))*dx`;
    await solve(ufl`${a} == conditional(x[0] < 0.5, 1, 10)*${v}.dx(1)*dx`, w, { zeroMean: V });
    t.same(warnings, []);
    await solve(ufl`${a} == 1e-20*${v}*dx`, w, { zeroMean: V });
    t.match(warnings, [/must balance/]);
  });
});
