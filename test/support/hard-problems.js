// Hard but ordinary problems whose solutions the elements hold exactly, drawn from a seed.
import { seededRandom } from "../../dist/base/random.js";
import {
  assembleMatrix,
  assembleVector,
  DirichletBC,
  LinearSolver,
  solve,
  ufl,
} from "../../dist/index.js";
import { range, sum } from "./checks.js";
import { DIMENSIONS, gmsh, mapped, shuffledBox } from "./meshes.js";
import { nodesOf, withRuntime } from "./runtime.js";

class Dice {
  constructor(seed) {
    this.random = seededRandom(seed, 13);
  }

  pick(...items) {
    return items[Math.floor(this.random() * items.length)];
  }

  between(low, high) {
    return low + (high - low) * this.random();
  }

  /** A number whose decimal exponent is uniform. */
  decades(low, high) {
    return 10 ** this.between(low, high);
  }

  /** A count of cells along each axis that keeps the problem small. */
  cells(dimension, degree) {
    return (
      (4 * this.pick(1, 2, 3) * [0, 16, 4, 1][dimension]) / (dimension > 1 && degree > 1 ? 2 : 1)
    );
  }
}

const CELLS = Object.keys(DIMENSIONS);
const flux = (k, u, v) => ufl`${k}*inner(grad(${u}), grad(${v}))*dx`;
const strain = (u, v) => ufl`2*inner(sym(grad(${u})), sym(grad(${v})))`;

/** An expression that is `values[i]` in the `i`-th of equal slabs along x, which begin at `start`. */
const bySlab = (values, width, start = 0) =>
  values.reduceRight(
    (rest, value, i) => ufl`conditional(x[0] < ${start + (i + 1) * width}, ${value}, ${rest})`,
  );

/** Layers in series, in stretched cells. The far end is held, loaded, or cooled. */
async function layers(dice, runtime) {
  const [cell, degree] = [dice.pick(...CELLS), dice.pick(1, 1, 2)];
  const axes = range(DIMENSIONS[cell]);
  const count = 4 * Math.ceil(dice.cells(axes.length, degree) / 4);
  const length = 2 ** Math.round(dice.between(-20, 10));
  const to = axes.map((axis) => length * (axis === 0 ? 1 : dice.pick(1, dice.decades(-4, 2))));
  const tags = {
    facets: { end: `x[0] > ${length * (1 - 1e-6)}`, start: `x[0] < ${length * 1e-6}` },
  };
  const mesh = await runtime.mesh(
    { box: axes.map((axis) => (axis ? dice.cells(axes.length, degree) : count)), cell, to },
    { tags },
  );
  const [unit, contrast] = [dice.decades(-12, 12), dice.decades(0, 14)];
  const ks = range(4).map(() => unit * dice.pick(1, contrast, contrast ** dice.random()));
  const drops = ks.map((k) => length / 4 / k);
  const [start, rise] = [dice.pick(0, 3), dice.between(1, 2)];
  const current = rise / sum(drops);
  const exact = ([x]) => [
    start +
      current * sum(drops.map((drop, i) => drop * Math.min(1, Math.max(0, (4 * x) / length - i)))),
  ];
  const V = await mesh.space("P", degree);
  const dirichlet = [{ facets: "start", value: start }];
  const k = bySlab(ks, length / 4);
  const end = dice.pick("held", "loaded", "cooled");
  if (end === "held") dirichlet.push({ facets: "end", value: start + rise });
  const film = end === "cooled" ? current * dice.decades(-2, 12) : 0;
  const [a, load] = [
    (u, v) => ufl`${flux(k, u, v)} + ${film}*${u}*${v}*ds("end")`,
    (v) => ufl`${current + film * (start + rise)}*${v}*ds("end")`,
  ];
  return { mesh, V, a, load, dirichlet, exact };
}

/** A bar that only a weak film holds, heated from within. */
async function barelyHeld(dice, runtime) {
  const cell = dice.pick(...CELLS);
  const axes = range(DIMENSIONS[cell]);
  const tags = { facets: { start: "near(x[0], 0)" } };
  const mesh = await runtime.mesh(
    { box: axes.map(() => dice.cells(axes.length, 2)), cell },
    { tags },
  );
  const film = dice.decades(-13, 0);
  return {
    mesh,
    V: await mesh.space("P", 2),
    a: (u, v) => ufl`${flux(1, u, v)} + ${film}*${u}*${v}*ds("start")`,
    load: (v) => ufl`${v}*dx`,
    exact: ([x]) => [1 / film + x - x ** 2 / 2],
  };
}

/** A thin strip or plate in pure bending, with Poisson's ratio 0, perhaps pulled as well. */
async function thinPart(dice, runtime) {
  const cell = dice.pick(
    "triangle",
    "quadrilateral",
    "triangle",
    "quadrilateral",
    "tetrahedron",
    "hexahedron",
  );
  const isSolid = DIMENSIONS[cell] === 3;
  const t = dice.decades(-4, -1);
  const box = isSolid ? [dice.pick(8, 24), 1, 2] : [dice.pick(20, 100, 400), dice.pick(1, 2)];
  const [from, to] = [
    [0, -t / 2, 0],
    [1, t / 2, 0.2],
  ].map((corner) => corner.slice(0, box.length));
  const tags = { facets: { root: "near(x[0], 0)", tip: "near(x[0], 1)" } };
  const mesh = await runtime.mesh({ box, cell, from, to }, { tags });
  const [young, pull] = [dice.decades(0, 11), dice.pick(0, t, 1)];
  return {
    mesh,
    V: await mesh.vectorSpace("P", 2),
    a: (u, v) => ufl`${young / 2}*${strain(u, v)}*dx`,
    load: (v) => ufl`${young}*(${pull} - x[1])*${v}[0]*ds("tip")`,
    dirichlet: [{ facets: "root", value: box.map(() => 0) }],
    exact: ([x, y]) => [x * (pull - y), x ** 2 / 2, 0].slice(0, box.length),
  };
}

/** Layers of rubber and steel under a pull or a shear, or a free body under a balanced pull. */
async function laminate(dice, runtime) {
  const cell = dice.pick(...CELLS.slice(1));
  const axes = range(DIMENSIONS[cell]);
  const box = axes.map(() => (axes.length === 2 ? dice.pick(4, 12, 20) : 4));
  const tags = { facets: { root: "near(x[0], 0)", tip: "near(x[0], 1)" } };
  const mesh = await runtime.mesh({ box, cell }, { tags });
  const contrast = dice.decades(0, 14);
  const moduli = range(4).map(() => dice.pick(1, contrast));
  const stretch = (x) =>
    sum(moduli.map((young, i) => Math.min(0.25, Math.max(0, x - i / 4)) / young));
  const mean = sum(range(4).map((i) => stretch((i + 0.5) / 4))) / 4;
  const isFree = dice.pick(true, false);
  const V = await mesh.vectorSpace("P", 1);
  return {
    mesh,
    V,
    a: (u, v) => ufl`${bySlab(moduli, 0.25)}/2*${strain(u, v)}*dx`,
    load: (v) => ufl`n[0]*${v}[0]*ds`,
    ...(isFree ? { zeroMean: V } : { dirichlet: [{ facets: "root", value: axes.map(() => 0) }] }),
    exact: ([x]) => axes.map((axis) => (axis ? 0 : stretch(x) - (isFree ? mean : 0))),
  };
}

/** Components in units far apart, each of which may drive the others. */
async function components(dice, runtime) {
  const cell = dice.pick(...CELLS);
  const axes = range(DIMENSIONS[cell]);
  const mesh = await runtime.mesh({
    box: axes.map(() => Math.min(16, dice.cells(axes.length, 2))),
    cell,
  });
  const all = range(dice.pick(2, 3));
  const spaces = await Promise.all(
    dice
      .pick(
        all.map(() => []),
        [[all.length]],
      )
      .map((shape) => mesh.space("P", 2, shape)),
  );
  const V = spaces.length > 1 ? mesh.mixedSpace(spaces) : spaces[0];
  const sizes = all.map(() => dice.decades(-20, 20));
  const kind = dice.pick("apart", "symmetric", "one way");
  const weights = sizes.map((size) => (kind === "symmetric" ? 1 / size : dice.decades(-10, 10)));
  const share = (i, j) =>
    i === j ? 1 : kind === "apart" || (kind === "one way" && i < j) ? 0 : 0.25;
  const stiffness = all.map(() => dice.pick(0, 1, 1));
  const exact = ufl`as_vector(${all.map((i) => ufl`${sizes[i]}*(1 + ${i + 1}*x[0]**2)`)})`;
  const a = (u, v) => {
    const rows = all.map((i) => {
      const sources = all.map((j) => ufl`${share(i, j) / sizes[j]}*${u}[${j}]`);
      return ufl`${weights[i]}*(${sources.reduce((p, q) => ufl`${p} + ${q}`)})*${v}[${i}]*dx + ${flux((weights[i] * stiffness[i]) / sizes[i], ufl`${u}[${i}]`, ufl`${v}[${i}]`)}`;
    });
    return rows.reduce((p, q) => ufl`${p} + ${q}`);
  };
  return {
    mesh,
    V,
    spaces,
    a,
    load: (v) => a(exact, v),
    exact: ([x]) => all.map((i) => sizes[i] * (1 + (i + 1) * x ** 2)),
  };
}

/** Boxes apart, with their own coefficients and loads. Each is held or floats, and that may be declared. */
async function pieces(dice, runtime) {
  const cell = dice.pick(...CELLS);
  const all = range(dice.pick(2, 3, 5));
  const boxes = all.map((i) =>
    mapped(
      shuffledBox(cell, dice.pick(1, 2, [0, 40, 10, 3][DIMENSIONS[cell]]), { seed: i }),
      ([x, ...rest]) => [x + 2 * i, ...rest],
    ),
  );
  const firstOf = (i) => sum(boxes.slice(0, i).map(({ points }) => points.length));
  const cells = boxes.flatMap((box, i) =>
    box.cells.map((corners) => corners.map((corner) => corner + firstOf(i))),
  );
  const mesh = await runtime.mesh(
    gmsh({ cell, points: boxes.flatMap(({ points }) => points), cells }),
    { partitioner: dice.pick(undefined, "scatter") },
  );
  const [ks, sizes] = [all.map(() => dice.decades(-7, 7)), all.map(() => dice.decades(-15, 15))];
  const isHeld = all.map(() => dice.pick(true, false));
  const isDeclared = isHeld.includes(false) && dice.pick(true, true, false);
  const V = await mesh.space("P", 2);
  const [k, size, left] = [ks, sizes, all.map((i) => 2 * i)].map((values) =>
    bySlab(values, 2, -0.5),
  );
  const pieceOf = ([x]) => Math.floor(x / 2 + 0.25);
  return {
    mesh,
    V,
    a: (u, v) => flux(k, u, v),
    load: (v) => ufl`${k}*${size}*(2*${v}*dx - 2*n[0]*(x[0] - ${left})*${v}*ds)`,
    dirichlet: all
      .filter((i) => isHeld[i])
      .map((i) => ({ where: `near(x[0], ${2 * i})`, value: 0 })),
    zeroMean: isDeclared ? V : undefined,
    isSingular: isHeld.includes(false) && !isDeclared,
    pieceOf,
    exact: (point) => [
      sizes[pieceOf(point)] * ((isHeld[pieceOf(point)] ? 0 : 1 / 3) - (point[0] % 2) ** 2),
    ],
  };
}

/** Two fluids in plane shear, under a pressure that gravity sets. */
async function shear(dice, runtime) {
  const count = dice.pick(4, 8);
  const mesh = await runtime.mesh({
    box: [count, count],
    cell: dice.pick("triangle", "quadrilateral"),
  });
  const spaces = [await mesh.vectorSpace("P", 2), await mesh.space("P", 1)];
  const V = mesh.mixedSpace(spaces);
  const unit = dice.decades(-6, 20);
  const viscosities = [unit, unit * dice.decades(0, 12)];
  const stress = 2 / sum(viscosities.map((each) => 1 / each));
  const gravity = stress * dice.decades(-2, 6);
  const speed = (x) =>
    (stress * Math.min(x, 0.5)) / viscosities[0] + (stress * Math.max(0, x - 0.5)) / viscosities[1];
  const wall = ufl`[0, ${stress / viscosities[0]}*min_value(x[0], 0.5) + ${stress / viscosities[1]}*max_value(0, x[0] - 0.5)]`;
  const velocity = (w) => ufl`as_vector([${w}[0], ${w}[1]])`;
  return {
    mesh,
    V,
    spaces,
    a: (u, v) =>
      ufl`(${bySlab(viscosities, 0.5)}*${strain(velocity(u), velocity(v))} - ${u}[2]*div(${velocity(v)}) - div(${velocity(u)})*${v}[2])*dx`,
    load: (v) => ufl`${gravity}*${v}[1]*dx`,
    dirichlet: [{ space: V.sub(0), facets: "boundary", value: wall }],
    zeroMean: V.sub(1),
    exact: ([x, y]) => [0, speed(x), gravity * (y - 0.5)],
  };
}

export const FAMILIES = { layers, barelyHeld, thinPart, laminate, components, pieces, shear };

const SOLVERS = [
  ...range(6).map(() => ({})),
  { method: "lu" },
  ...[
    { preconditioner: "jacobi" },
    { preconditioner: "amg" },
    { method: "gmres" },
    { method: "minres" },
  ].map((solver) => ({ ...solver, maxIterations: 400 })),
];

const WAYS = {
  linear: ({ a, load, V }, uh, options) =>
    solve(ufl`${a(V.trial(), V.test())} == ${load(V.test())}`, uh, options),
  newton: ({ a, load, V }, uh, options) =>
    solve(ufl`${a(uh, V.test())} - (${load(V.test())}) == 0`, uh, options),
  async stored({ a, load, V }, uh, { dirichlet = [], zeroMean, solver }) {
    const [matrix, b] = [
      await assembleMatrix(a(V.trial(), V.test())),
      await assembleVector(load(V.test())),
    ];
    for (const { space = V, ...condition } of dirichlet)
      await new DirichletBC(space, condition).apply(matrix, b);
    return new LinearSolver(solver).solve(matrix, b, uh, { zeroMean });
  },
};

/**
 * The largest error of any component on any piece, over that component's size there. One that is zero is
 * measured against the rest of its field.
 */
async function errorOf({ mesh, V, spaces = [V], exact, pieceOf = () => 0 }, uh, partitions) {
  let [first, worst] = [0, 0];
  for (const [i, space] of spaces.entries()) {
    const field = await space.function();
    await field.interpolate(space === V ? uh : uh.sub(i));
    const nodes = await nodesOf(field, partitions, mesh.dimension);
    const own = range(nodes[0].value.length);
    for (const piece of new Set(nodes.map(({ point }) => pieceOf(point)))) {
      const inside = nodes.filter(({ point }) => pieceOf(point) === piece);
      const largest = (of) => inside.reduce((most, node) => Math.max(most, Math.abs(of(node))), 0);
      const sizes = own.map((k) => largest(({ point }) => exact(point)[first + k]));
      for (const k of own) {
        const miss = largest(({ point, value }) => value[k] - exact(point)[first + k]);
        worst = Math.max(worst, miss / (sizes[k] || Math.max(...sizes)));
      }
    }
    first += own.length;
  }
  return worst;
}

/** Solves one drawn problem. It ends `right`, `warned`, `refused`, or `wrong` without a word. */
export function solveDrawn(seed) {
  const dice = new Dice(seed);
  const family = Object.keys(FAMILIES)[seed % Object.keys(FAMILIES).length];
  const [way, solver] = [
    dice.pick("linear", "linear", "linear", "newton", "stored"),
    dice.pick(...SOLVERS),
  ];
  const [partitions, warnings] = [dice.pick(1, 1, 2, 3), []];
  return withRuntime({ partitions, onWarning: (text) => warnings.push(text) }, async (runtime) => {
    const problem = await FAMILIES[family](dice, runtime);
    const { V, dirichlet, zeroMean, isSingular = false } = problem;
    const uh = await V.function();
    const isDefault = way !== "stored" && Object.keys(solver).length === 0;
    const facts = { isDefault, seed, family, way, solver, partitions, isSingular, warnings };
    let report;
    try {
      report = await WAYS[way](problem, uh, { dirichlet, zeroMean, solver });
    } catch (error) {
      if (error.name !== "SolveError" && error.code !== "UNSUITABLE_SOLVER") throw error;
      return { ...facts, end: "refused", reason: error.message };
    }
    const error = isSingular ? Infinity : await errorOf(problem, uh, partitions);
    const isWarned = warnings.some((text) => /can be trusted/.test(text));
    return {
      ...facts,
      report,
      error,
      end: isWarned ? "warned" : error <= 1e-4 ? "right" : "wrong",
    };
  });
}
