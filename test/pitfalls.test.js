// Small inputs that have broken other finite element codes. Every value is a closed form.
import { existsSync } from "node:fs";
import t from "tap";
import { assemble, solve, ufl } from "../dist/index.js";
import { ascending, near, range, rows, sum } from "./support/checks.js";
import { gmsh, mapped, permutations, shuffledBox } from "./support/meshes.js";
import {
  lagrangeOn,
  nodesOf,
  onEveryLayout,
  scratchPath,
  solvePoisson,
  withRuntime,
} from "./support/runtime.js";

const SQUARE = rows([0, 0, 1, 0, 1, 1, 0, 1], 2);
const HALVES = rows([0, 1, 2, 0, 2, 3], 3);

const pitfall = (name, check) => t.test(name, (t) => onEveryLayout((layout) => check(t, layout)));

/** With the mass matrix on the left, the solution's integral is the sum of the load vector. */
async function loadSum({ u, v, uh }, load) {
  await solve(ufl`${u}*${v}*dx == ${load}`, uh);
  return assemble(ufl`${uh}*dx`);
}

function nearAt(t, nodes, place, wanted, label) {
  const copies = nodes.filter(({ point }) => point.every((x, k) => x === place[k]));
  const errors = copies.map(({ value }) => Math.abs(value[0] - wanted));
  t.ok(copies.length > 0 && Math.max(...errors) < 1e-9, `u(${place}), ${label}`, { copies });
}

pitfall("an empty partition takes part in everything", async (t, { load, partitions, label }) => {
  const mesh = await load({ box: [1, 1] });
  near(t, await mesh.assemble("1*dx"), 1, `area, ${label}`);
  near(t, await mesh.assemble("1*ds"), 4, `perimeter, ${label}`);
  const { V, uh } = await solvePoisson(mesh, 1, 1, {
    dirichlet: [{ facets: "boundary", value: 3 }],
  });
  t.equal(V.globalDofs, 4);
  near(t, await assemble(ufl`${uh}*dx`), 3, `solution, ${label}`);
  const file = scratchPath("square.pvtu");
  await mesh.write(file, { uh });
  t.ok(range(partitions).every((p) => existsSync(file.replace(/\.pvtu$/, `/p${p}.vtu`))));
});

t.test("sharing that goes one way does not hang", async (t) => {
  let oneWay = 0;
  await onEveryLayout(async ({ load, partitions, label }) => {
    // Owners follow vertex numbers, so some of these numberings give both shared dofs to one side.
    for (const shift of range(4)) {
      const corners = [...SQUARE, ...SQUARE.map(([x, y]) => [x + 2, y])];
      const cells = [...HALVES, ...HALVES.map((half) => half.map((corner) => corner + 4))];
      const source = gmsh({
        cell: "triangle",
        points: corners.map((_, i) => corners[(i + 8 - shift) % 8]),
        cells: cells.map((cell) => cell.map((corner) => (corner + shift) % 8)),
      });
      const mesh = await load(source, { partitioner: [0, 1, 2, 2].map((p) => p % partitions) });
      const space = await lagrangeOn(mesh, 1);
      near(t, await loadSum(space, ufl`${space.v}*dx`), 2, label);
      const [first, second] = await mesh.partitions();
      if (partitions > 2 && Math.abs(first.ownedVertices - second.ownedVertices) === 2) oneWay++;
    }
  });
  t.ok(oneWay > 0, "one partition owned all shared dofs at least once");
});

pitfall("a border between partitions is no boundary", async (t, { load, label }) => {
  for (const partitioner of ["hilbert", "scatter"]) {
    near(t, await (await load({ box: [2, 2] }, { partitioner })).assemble("1*ds"), 4, label);
    near(t, await (await load({ box: [2] }, { partitioner })).assemble("1*ds"), 2, label);
  }
});

pitfall("a facet on a border counts once", async (t, { load, label }) => {
  for (const [n, partitioner] of [
    [1, "hilbert"],
    [3, "hilbert"],
    [3, "scatter"],
  ]) {
    const mesh = await load(
      { box: [n, n] },
      { partitioner, ...(label.endsWith("none") && { ghosts: undefined }) },
    );
    near(t, await mesh.assemble("1*dS"), 2 * (n - 1) + n * Math.SQRT2, label);
  }
});

t.test("the + side follows the tags under all 256 partitions", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const tags = {
      cells: { 2: "x[0] >= 0.5", 1: "x[0] <= 0.5" },
      facets: { joint: "near(x[0], 0.5)" },
    };
    const fluxes = new Set();
    for (const bits of range(256)) {
      const partitioner = range(8).map((cell) => (bits >> cell) & 1);
      fluxes.add(
        await (
          await runtime.mesh({ box: [2, 2] }, { partitioner, tags })
        ).assemble('n("+")[0]*dS("joint")'),
      );
    }
    t.same([...fluxes], [1]);
  }),
);

pitfall("Nedelec signs agree between partitions", async (t, { load, label }) => {
  const mesh = await load(gmsh(shuffledBox("tetrahedron", 1, { seed: label.length })));
  const u = await (await mesh.space("N1curl", 2)).function();
  await u.interpolate(["x[1]", "x[2]", "x[0]"]);
  near(t, await assemble(ufl`${u}**2*dx`), 1, label);
  near(t, await assemble(ufl`curl(${u})**2*dx`), 3, label);
});

const PLANE = "1 + x[0] + 2*x[1]";

async function planeOn(mesh) {
  const { uh } = await lagrangeOn(mesh, 1);
  await uh.interpolate(PLANE);
  return uh;
}

pitfall("a point on a border has one answer", async (t, { load, label }) => {
  t.same(await (await planeOn(await load({ box: [1, 1] }))).at([[0.5, 0.5]]), [2.5], label);
});

pitfall("points do not assume a unit mesh", async (t, { load, label }) => {
  for (const side of [1e-9, 1e9]) {
    const mesh = await load({ box: [2, 2], to: [side, side] });
    const [inside, outside] = await mesh.at("x[1]", [
      [0.3 * side, 0.4 * side],
      [1.001 * side, 0.4 * side],
    ]);
    near(t, inside / side, 0.4, label);
    t.equal(outside, undefined, label);
  }
});

pitfall("nearly equal meshes lose no points", async (t, { load, partitions, label }) => {
  const square = shuffledBox("triangle", 4);
  const source = await planeOn(await load(gmsh(square)));
  for (const jiggle of [1e-6, 1e-9, 1e-12, 1e-15]) {
    const moved = mapped(square, (point, i) =>
      point.map((x, k) => x + jiggle * Math.sin(7 * i + k)),
    );
    const { uh } = await lagrangeOn(await load(gmsh(moved), { partitioner: "scatter" }), 1);
    t.same(await uh.interpolate(source), { outside: [] });
    const errors = (await nodesOf(uh, partitions, 2)).map(({ point: [x, y], value }) =>
      Math.abs(value[0] - 1 - x - 2 * y),
    );
    near(t, Math.max(...errors), 0, `${jiggle}, ${label}`, 1e-14);
  }
});

pitfall(
  "outside points are reported, and keep their values",
  async (t, { load, partitions, label }) => {
    const source = await planeOn(await load({ box: [3, 3] }));
    const { uh } = await lagrangeOn(await load({ box: [4, 2], from: [0.5, 0], to: [1.5, 1] }), 1);
    await uh.interpolate(7);
    const { outside } = await uh.interpolate(source);
    t.same(ascending(outside.map(([x]) => x)), [1.25, 1.25, 1.25, 1.5, 1.5, 1.5], label);
    const errors = (await nodesOf(uh, partitions, 2)).map(({ point: [x, y], value }) =>
      Math.abs(value[0] - (x > 1 ? 7 : 1 + x + 2 * y)),
    );
    near(t, Math.max(...errors), 0, label, 1e-14);
  },
);

pitfall("a constraint reaches a partition without the facet", async (t, layout) => {
  const { load, partitions, label } = layout;
  const facets = [["interval", 7, [0, 1]]];
  const source = gmsh({ cell: "triangle", points: SQUARE, cells: HALVES, facets });
  const tags = { facets: { bottom: "near(x[1], 0)" } };
  for (const partitioner of permutations([0, partitions - 1])) {
    const mesh = await load(source, { partitioner, tags });
    for (const place of [{ facets: 7 }, { facets: "bottom" }, { where: "near(x[1], 0)" }]) {
      const { uh } = await solvePoisson(mesh, 1, 1, { dirichlet: [{ ...place, value: 0 }] });
      const nodes = await nodesOf(uh, partitions, 2);
      [0, 0, 5 / 9, 4 / 9].forEach((wanted, i) => nearAt(t, nodes, SQUARE[i], wanted, label));
    }
  }
});

pitfall("a second assembly does not add ghost values again", async (t, { load, label }) => {
  const space = await lagrangeOn(await load({ box: [2, 2] }), 1);
  const form = ufl`${space.v}*dx + ${space.v}*ds`;
  for (const round of range(3)) near(t, await loadSum(space, form), 5, `${round}, ${label}`);
});

pitfall("lifting runs every integral", async (t, { load, partitions, label }) => {
  const tags = { cells: { left: "x[0] <= 0.5", right: "x[0] >= 0.5" } };
  const { u, v, uh } = await lagrangeOn(await load({ box: [2] }, { tags }), 1);
  const flux = ufl`inner(grad(${u}), grad(${v}))`;
  await solve(ufl`${flux}*dx("left") + 3*${flux}*dx("right") == 0*${v}*dx`, uh, {
    dirichlet: [{ facets: "boundary", value: "1 + x[0]" }],
  });
  nearAt(t, await nodesOf(uh, partitions, 1), [0.5], 7 / 4, label);
});

pitfall("clockwise cells are taken, and a bow-tie is refused", async (t, { load, label }) => {
  const cells = [HALVES[0], HALVES[1].toReversed()];
  const mesh = await load(gmsh({ cell: "triangle", points: SQUARE, cells }));
  near(t, await mesh.assemble("1*dx"), 1, label);
  near(t, await mesh.assemble("dot(x, n)*ds"), 2, label);
  const points = [...SQUARE, [2, 0], [2, 1]];
  const bowTie = gmsh({ cell: "quadrilateral", points, cells: rows([0, 1, 2, 3, 1, 4, 2, 5], 4) });
  await t.rejects(load(bowTie), { name: "InputError", reason: /\b2\b.*bow-tie/ });
});

t.test("edge and face dofs line up under all 24 vertex orders", async (t) => {
  const cube = shuffledBox("tetrahedron", 1);
  const sources = permutations(cube.cells[0]).map((corners) =>
    gmsh({ ...cube, cells: cube.cells.with(0, corners) }),
  );
  const cubic = ufl`(x[0]**3 + 2*x[1]**2*x[2])`;
  let turn = 0;
  await onEveryLayout(async ({ load, label }) => {
    const errors = [];
    // The three ghost definitions of each partition count share the orders.
    const share = sources.filter((_, i) => i % 3 === turn % 3);
    turn++;
    for (const source of share) {
      const { uh } = await lagrangeOn(await load(source), 3);
      await uh.interpolate(cubic);
      // Being exact in every cell rules out jumps, and then the integral is 7/12.
      errors.push(await assemble(ufl`(${uh} - ${cubic})**2*dx`));
      if (source === share[0]) near(t, await assemble(ufl`${uh}*dx`), 7 / 12, label);
    }
    near(t, Math.max(...errors), 0, label, 1e-24);
  });
});

pitfall("tags do not assume a unit mesh", async (t, { load, label }) => {
  for (const side of [1e-9, 1e9]) {
    const tags = { facets: { left: "near(x[0], 0)" } };
    const mesh = await load({ box: [2, 2], to: [side, side] }, { tags });
    near(t, (await mesh.assemble('1*ds("left")')) / side, 1, `${side}, ${label}`);
  }
});

t.test("dofs and vertices are in bijection under ghosts", async (t) => {
  const check = async (mesh, partitions, label) => {
    const { uh } = await lagrangeOn(mesh, 1);
    const owned = [];
    for (const partition of range(partitions)) {
      const [{ vertices }, dofs] = [await mesh.view(partition), await uh.view(partition)];
      const vertexAt = new Map(rows(vertices.coordinates, 2).map((at, i) => [at.join(), i]));
      const map = rows(dofs.coordinates, 2).map((at) => vertexAt.get(at.join()));
      t.equal(ascending(map).join(), range(vertices.owners.length).join(), `all, ${label}`);
      t.equal(ascending(map.slice(0, dofs.owned)).join(), range(vertices.owned).join(), label);
      owned.push(dofs.owned);
    }
    t.equal(sum(owned), mesh.globalVertices, label);
  };
  await onEveryLayout(async ({ load, partitions, label }) =>
    check(await load({ box: [3, 3] }), partitions, label),
  );
  for (const partitions of [1, 2, 3, 5]) {
    await withRuntime({ partitions }, async (runtime) =>
      check(await runtime.mesh({ box: [100, 100] }, { ghosts: "facet" }), partitions, "square 100"),
    );
  }
});

// The files themselves are read back by the interop tests.
pitfall("ghosts are never stale", async (t, { load, partitions, label }) => {
  const mesh = await load({ box: [3, 3] }, { partitioner: "scatter" });
  const dirichlet = [{ facets: "boundary", value: "1 + x[0] + 2*x[1]" }];
  const { V, uh } = await solvePoisson(mesh, 2, 0, { dirichlet });
  const copy = await V.function();
  await copy.copyFrom(uh);
  for (const field of [uh, copy]) {
    const nodes = await nodesOf(field, partitions, 2);
    const errors = nodes.map(({ point: [x, y], value }) => Math.abs(value[0] - 1 - x - 2 * y));
    near(t, Math.max(...errors), 0, label, 1e-8);
  }
});

pitfall("a NaN on one partition stops all", async (t, { load, label }) => {
  const mesh = await load({ box: [4, 4] });
  await t.rejects(solvePoisson(mesh, 1, ufl`sqrt(x[0] + x[1] - 0.2)`), { name: "SolveError" });
  near(t, await mesh.assemble("1*dx"), 1, `the runtime still works, ${label}`);
});

t.test("a tiny right side is still solved, step after step", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const { u, v, uh } = await lagrangeOn(await runtime.mesh({ box: [2] }), 1);
    const step = ufl`1.1*${u}*${v}*dx == ${uh}*${v}*dx`;
    for (const first of [1, 1e-12]) {
      await uh.interpolate(first);
      for (let i = 0; i < 400; i++) await solve(step, uh);
      near(t, ((await assemble(ufl`${uh}*dx`)) * 1.1 ** 400) / first, 1, `from ${first}`, 1e-7);
    }
  }),
);
