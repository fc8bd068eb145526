import t from "tap";
import { chooseSolver, keyOf } from "../../../dist/fem/solving/choice.js";

const field = (continuity, thickness = 1) => ({
  continuity,
  thickness,
  hasPointDofs: continuity === "H1",
});
const facts = {
  ...{ isSymmetric: true, skewness: 0, isMatrixFree: false, fingerprint: "a" },
  ...{ unknowns: 300_000, nonzeros: 4_500_000, dimension: 3, fields: [field("H1")] },
};
const plane = { dimension: 2, nonzeros: 2_100_000 };
const mixed = { fields: [field("H1", 3), field("H1")], nonzeros: 9_000_000 };
const plan = (changes, wishes) =>
  chooseSolver({ ...facts, ...changes }, { hasApproximation: false, ...wishes }).map(
    (alternatives) =>
      alternatives.map(({ method, preconditioner }) => `${method}+${preconditioner}`).join(" or "),
  );

t.test("the first choice follows from the facts alone", async (t) => {
  for (const [changes, first, wishes] of [
    [{}, "cg+amg"],
    [{ unknowns: 10, nonzeros: 30 }, "cg+amg"],
    [{ isMatrixFree: true }, "cg+pmg"],
    [{ fields: [field("HCurl")] }, "cg+ams"],
    [{ fields: [field("HDiv")] }, "cg+ads"],
    [{ fields: [field("HDiv")], unknowns: 1000 }, "lu+none"],
    [{ isSymmetric: false, skewness: 0.1 }, "gmres+amg or bicgstab+ilu"],
    [{ isSymmetric: false, skewness: 1 }, "bicgstab+ilu or gmres+amg"],
    [mixed, "gmres+schur or gmres+fieldsplit"],
    [{ ...mixed, dimension: 2, isSymmetric: false }, "lu+none"],
    [{ hasBorder: true }, "gmres+amg"],
    [{ ...mixed, traces: 200_000 }, "gmres+condensation or gmres+schur or gmres+fieldsplit"],
    [{ ...mixed, traces: 40_000 }, "lu+none"],
    [plane, "lu+none", { spent: [["a", 200]] }],
    [plane, "cg+amg", { spent: [["a", 20]] }],
    [plane, "cg+amg", { spent: [["another matrix", 200]] }],
    [{}, "cg+amg", { spent: [["a", 1e6]] }],
  ])
    t.equal(plan(changes, wishes)[0], first, JSON.stringify([changes, wishes]));
});

t.test("what has failed comes last, and the factors are always among the attempts", async (t) => {
  const [[first]] = chooseSolver(facts, {});
  const rest = ["lu+none", "cg+amg or minres+jacobi", "lu+none"];
  t.same(plan({}), ["cg+amg", ...rest]);
  t.same(plan({}, { avoid: [keyOf(first)] }), [...rest, "cg+amg"]);
  t.same(plan({ unknowns: 1e8, nonzeros: 15e8 }), ["cg+amg", ...rest.slice(1)]);
});

t.test("the facts fill in what the user has left open", async (t) => {
  t.same(plan({}, { preconditioner: "lu" }), ["gmres+lu"]);
  t.same(plan({}, { preconditioner: "jacobi" }), ["cg+jacobi"]);
  t.same(plan(mixed, { hasApproximation: true }), ["minres+amg or minres+jacobi"]);
  t.same(plan({}, { method: "gmres" }), ["gmres+amg or gmres+jacobi"]);
  t.throws(() => plan({ isSymmetric: false }, { method: "cg" }), { code: "UNSUITABLE_SOLVER" });
});
