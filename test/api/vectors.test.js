import fc from "fast-check";
import t from "tap";
import {
  applyLifting,
  assembleMatrix,
  assembleVector,
  DirichletBC,
  nestVectors,
  setBc,
  solve,
  ufl,
} from "../../dist/index.js";
import { holds, near, range, sum } from "../support/checks.js";
import { distance, dot, randomize } from "../support/dense.js";
import { GRADED_FOREST } from "../support/meshes.js";
import { onSquare, refusal } from "../support/problems.js";
import { lagrangeOn, nodesOf, withRuntime } from "../support/runtime.js";

const CASES = [
  [{ box: [3, 2] }, 1, "none"],
  [{ box: [3, 2] }, 3, "vertex"],
  [{ box: [1, 1] }, 5, "facet"],
  [GRADED_FOREST, 4, "facet"],
];

async function onEachCase(work) {
  for (const [source, partitions, ghosts] of CASES)
    await withRuntime({ partitions, onWarning() {} }, async (runtime) =>
      work(await runtime.mesh(source, { ghosts }), `${partitions} partitions`, partitions),
    );
}

/** Each makes a new vector of one kind. */
async function kindsOn(mesh) {
  const [V, Q] = [await mesh.vectorSpace("P", 2), await mesh.space("DG", 1)];
  const moments = mesh.cell === "triangle" ? [await mesh.space("N1curl", 1)] : [];
  const W = await mesh.mixedSpace([V, Q, ...moments]);
  return {
    mixed: () => W.function(),
    part: async () => (await W.function()).sub(1),
    component: async () => (await W.function()).sub(0).sub(1),
    block: () => assembleVector([null, null], { spaces: [V, Q] }),
    nested: async () => nestVectors([await Q.function(), await W.function()]),
  };
}

/** A single component has no values of its own, so all go through a copy. */
const valuesOf = async (x) => [...(await (await x.copy()).values())];

async function randomized(x, seed) {
  await x.copyFrom(await randomize(await x.copy(), seed));
  return x;
}

t.test("every operation on every kind of vector agrees with plain arrays", (t) =>
  onEachCase(async (mesh, layout) => {
    for (const [kind, make] of Object.entries(await kindsOn(mesh))) {
      const [x, y] = [await randomized(await make(), 1), await randomized(await make(), 2)];
      const [a, b] = [await valuesOf(x), await valuesOf(y)];
      const found = [x.dot(y), x.norm(), x.norm("l1"), x.norm("linf"), x.sum(), x.min(), x.max()];
      const sizes = a.map(Math.abs);
      const wanted = [dot(a, b), Math.hypot(...a), sum(sizes), Math.max(...sizes), sum(a)];
      wanted.push(Math.min(...a), Math.max(...a));
      t.ok(distance(await Promise.all(found), wanted) < 1e-12, `${kind}, ${layout}`);

      await y.axpy(3, x);
      await y.aypx(-2, x);
      await y.pointwiseMultiply(y, x);
      await y.axpy(0.25, y);
      await y.scale(7);
      await y.pointwiseDivide(x, y);
      await x.fill(1.5);
      const steps = (p, q) => p / (7 * (1.25 * ((p - 2 * (3 * p + q)) * p)));
      t.same(
        await valuesOf(y),
        a.map((p, i) => steps(p, b[i])),
        "updates",
      );
      t.equal(await x.sum(), 1.5 * a.length, "each dof counts once");
    }
  }),
);

t.test("ghosts follow, other components stay, and operands may overlap the target", (t) =>
  onEachCase(async (mesh, layout, partitions) => {
    const { uh } = await lagrangeOn(mesh, 1, [3]);
    await uh.interpolate(["x[0]", "x[1]", 4]);
    const [first, second] = uh.split();
    await nestVectors([first, second]).copyFrom([second, first]);
    await first.axpy(2, second);
    const nodes = await nodesOf(uh, partitions, 2);
    const wanted = nodes.map(({ point: [x, y] }) => [y + 2 * x, x, 4]);
    t.ok(
      distance(
        nodes.map(({ value }) => value),
        wanted,
      ) < 1e-15,
      layout,
    );
  }),
);

t.test("norms neither overflow nor vanish, and NaN shows wherever it lies", (t) =>
  onSquare(2, {}, async (mesh) => {
    const { V, uh } = await lagrangeOn(mesh, 1);
    const count = V.globalDofs;
    await holds(
      t,
      [fc.integer({ min: -1070, max: 1020 })],
      async (power) => {
        await uh.fill(-(2 ** power));
        const norms = await Promise.all(["l2", "l1", "linf"].map((type) => uh.norm(type)));
        return norms.every((norm, i) => norm === [3, 9, 1][i] * 2 ** power);
      },
      30,
    );
    const all = () => [
      uh.min(),
      uh.max(),
      uh.sum(),
      uh.dot(uh),
      ...["l2", "l1", "linf"].map((type) => uh.norm(type)),
    ];
    for (const at of range(count)) {
      await uh.setValues(range(count).map((i) => (i === at ? NaN : i - 4)));
      t.ok((await Promise.all(all())).every(Number.isNaN), `at ${at}`);
    }
    await uh.fill(-Infinity);
    t.same(await Promise.all(all()), [...Array(3).fill(-Infinity), ...Array(4).fill(Infinity)]);
    const zero = await V.function();
    await uh.fill(1);
    await uh.pointwiseDivide(uh, zero);
    t.equal(await uh.min(), Infinity, "a division by zero is not hidden");
  }),
);

async function conjugateGradients(A, b, x) {
  const [r, z, p, q, diagonal] = [
    await b.copy(),
    await b.copy(),
    await b.copy(),
    await b.copy(),
    await A.diagonal(),
  ];
  await p.fill(0);
  for (let last = 1, k = 0; (await r.norm()) > 1e-13 && k < 99; k++) {
    await z.pointwiseDivide(r, diagonal);
    const rho = await r.dot(z);
    await p.aypx(rho / last, z);
    const alpha = rho / (await p.dot(await A.multiply(p, q)));
    await x.axpy(alpha, p);
    await r.axpy(-alpha, q);
    last = rho;
  }
  await x.distributeConstraints();
}

t.test("a program's own CG solves on a forest, with the same bits after a crash", async (t) => {
  const run = (faults) =>
    withRuntime({ partitions: 3, faults }, async (runtime) => {
      const { V, u, v, uh } = await lagrangeOn(await runtime.mesh(GRADED_FOREST), 1);
      const [a, L] = [ufl`inner(grad(${u}), grad(${v}))*dx`, ufl`exp(x[0])*${v}*dx`];
      const dirichlet = [new DirichletBC(V, { facets: "boundary", value: "x[1]**2" })];
      const [A, b] = [await assembleMatrix(a, { dirichlet }), await assembleVector(L)];
      await applyLifting(b, a, dirichlet);
      await setBc(b, dirichlet);
      await conjugateGradients(A, b, uh);
      const reference = await V.function();
      await solve(ufl`${a} == ${L}`, reference, { dirichlet, solver: { method: "lu" } });
      t.ok(distance(await uh.values(), await reference.values()) < 1e-11);
      return [await runtime.digest(), runtime.faults.recoveries];
    });
  const [digest] = await run([]);
  t.same(await run([{ kind: "crash", partition: 1, phase: "evaluate", after: 90 }]), [digest, 1]);
});

t.test("what was computed from a Function is stale once algebra changes it", (t) =>
  onSquare(2, {}, async (mesh) => {
    const { V, u, v, uh } = await lagrangeOn(mesh, 1);
    const k = await V.function();
    const equation = ufl`${k}*${u}*${v}*dx == assemble(${k}*dx)**2*${v}*dx`;
    await k.fill(2);
    await solve(equation, uh);
    await k.scale(3);
    await solve(equation, uh);
    near(t, await uh.max(), 6);
  }),
);

t.test("assembly adds to a vector", (t) =>
  onEachCase(async (mesh, layout) => {
    const { v, uh } = await lagrangeOn(mesh, 2);
    const b = await assembleVector(ufl`${v}*dx`);
    t.equal(await assembleVector(ufl`x[0]*${v}*ds`, { into: b, add: true }), b);
    await uh.interpolate("x[1]**2");
    near(t, await b.dot(uh), 1 / 3 + 5 / 6, layout);
    const before = await b.dot(uh);
    const load = await assembleVector(ufl`${uh}*${v}*dx`);
    await assembleVector([ufl`${uh}*${v}*dx`, null], { into: [uh, b], add: true });
    near(t, await b.dot(uh), before + (await b.dot(load)), "a form that reads its target");
    near(t, await load.sum(), 1 / 3);
    await assembleVector(ufl`${v}*dx`, { into: b, add: false });
    near(t, await b.sum(), 1, "overwriting");
  }),
);

t.test("bad operands are refused, and change nothing", (t) =>
  onSquare(2, {}, async (mesh, runtime) => {
    const { V, v, uh } = await lagrangeOn(mesh, 1);
    const [higher, far] = [
      await lagrangeOn(mesh, 2, [2]),
      await lagrangeOn(await runtime.mesh({ box: [2, 2] }), 1),
    ];
    const gone = await uh.copy();
    t.not(gone.name, uh.name, "a copy can stand beside its source among a form's coefficients");
    await gone.free();
    await uh.fill(2);
    for (const [call, message] of [
      [() => uh.dot(higher.uh), /x is .* of degree 2, and .* of degree 1 is needed/],
      [() => uh.axpy(1, far.uh), /x is on another mesh/],
      [() => uh.axpy(uh, 1), /the factor must be a number, not an object of class FemFunction/],
      [() => assembleVector(ufl`${v}*dx`, uh), /options must be a map .* class FemFunction/],
      [() => uh.interpolate(1, Int32Array.of(0)), /must be a map .* not a typed array/],
      [() => uh.axpy(0 / 0, uh), /the factor must be a number, not NaN/],
      [() => uh.scale(uh.norm()), /"await" missing/],
      [() => uh.aypx(1, V.function()), /"await" missing/],
      [() => uh.fill("1"), /the value must be a number/],
      [() => uh.norm("max"), /unknown norm "max"/],
      [() => uh.pointwiseDivide(uh), /y must be a vector/],
      [() => uh.copyFrom(gone), /freed/],
      [() => gone.norm(), /freed/],
      [() => nestVectors([higher.uh, higher.uh.sub(1)]), /twice/],
      [() => nestVectors([]), /must be a vector/],
      [() => assembleVector(ufl`${v}*dx`, { add: true }), /"add" needs "into"/],
    ])
      await t.rejects(async () => call(), refusal(message), String(call));
    t.same([await uh.min(), await uh.max(), runtime.faults.recoveries], [2, 2, 0]);
  }),
);
