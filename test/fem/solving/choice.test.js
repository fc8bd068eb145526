import t from "tap";
import { chooseSolver, keyOf } from "../../../dist/fem/solving/choice.js";
import { OperatorSolver } from "../../../dist/fem/solving/operator-solver.js";
import { Arena, Heap } from "../../../dist/linalg/heap.js";
import { near, range } from "../../support/checks.js";

const facts = {
  isSymmetric: true,
  unknowns: 1000,
  nonzeros: 7000,
  fieldCount: 1,
  hasPointDofs: true,
};
const plan = (changes, wishes) =>
  chooseSolver({ ...facts, ...changes }, { hasApproximation: false, ...wishes }).map(
    (alternatives) =>
      alternatives.map(({ method, preconditioner }) => `${method}+${preconditioner}`).join(" or "),
  );

t.test("the choice follows from the facts alone", async (t) => {
  t.same(plan({}), ["cg+amg", "lu+none", "cg+amg or minres+jacobi", "lu+none"]);
  t.same(plan({ fieldCount: 2 }), ["lu+none", "minres+amg or minres+jacobi", "lu+none"]);
  t.same(plan({ isSymmetric: false }).slice(1), [
    "gmres+amg or gmres+jacobi",
    "lu+none",
    "gmres+jacobi",
  ]);
  const [[first]] = chooseSolver(facts, {});
  t.same(plan({}, { avoid: [keyOf(first)] }), [
    "lu+none",
    "cg+amg or minres+jacobi",
    "lu+none",
    "cg+amg",
  ]);
  t.same(plan({}, { preconditioner: "lu" }), ["gmres+lu"]);
  t.same(plan({}, { preconditioner: "jacobi" }), ["cg+jacobi"]);
  t.throws(() => plan({ isSymmetric: false }, { method: "cg" }), { code: "UNSUITABLE_SOLVER" });
});

t.test("an operator that stores no entries is solved with", async (t) => {
  // The second difference, whose solution under a load of 1 is a parabola.
  const n = 40;
  const arena = new Arena(new Heap());
  const dofmap = {
    element: { family: "P", degree: 1, nodes: [0, 1] },
    firstGlobal: 0,
    globalCount: n,
    halo: { map: { owned: n } },
  };
  const operator = {
    ...{ axes: [{ dofmap, components: 1 }], rows: n, room: n, diagonal: arena.doubles(n).fill(2) },
    apply: async (_, x, y) =>
      range(n).forEach((i) => (y[i] = 2 * x[i] - (x[i - 1] ?? 0) - (x[i + 1] ?? 0))),
  };
  const setting = { mesh: { description: { dimension: 1 } }, fixed: [new Uint8Array(n)] };
  const solver = new OperatorSolver(arena, { operator }, setting);
  const solve = async (options) => {
    const [b, x] = [arena.doubles(n).fill(1), arena.doubles(n)];
    const { method, preconditioner } = await solver.solve({ rank: 0, size: 1 }, options, { b, x });
    near(
      t,
      Math.max(...range(n).map((i) => Math.abs(x[i] - ((i + 1) * (n - i)) / 2))),
      0,
      method,
      1e-7,
    );
    return `${method}+${preconditioner}`;
  };
  t.equal(await solve({}), "minres+jacobi", "the default passes over what needs entries");
  for (const method of ["cg", "gmres"]) await solve({ method });
  for (const options of [{ method: "lu" }, { preconditioner: "amg" }])
    await t.rejects(solve(options), { code: "UNSUITABLE_SOLVER", message: /needs the entries/ });
});
