import t from "tap";
import { reportOf } from "../../support/texts.js";

/** The reason that a solve fails with, which must not depend on the partitioning. */
async function reasonOf(t, solve, dirichlet = "0") {
  const reasons = [];
  for (const partitions of [1, 3]) {
    const error = await reportOf(
      `mesh: { box: [4, 4] }
forms: |
  V = FunctionSpace(mesh, "P", 1)
  u, v, w = TrialFunction(V), TestFunction(V), Function(V)
  a = inner(grad(u), grad(v))*dx
  F = action(a, w) - v*dx
steps:
  - { solve: "${solve}", for: w, dirichlet: [{ facets: boundary, value: "${dirichlet}" }] }`,
      { partitions },
    ).catch((thrown) => thrown);
    t.equal(error.code, "NOT_FINITE");
    reasons.push(error.reason.replace(/ \(\S*scenario\.yaml:[\d:]+\)/, ""));
  }
  t.equal(reasons[1], reasons[0]);
  return reasons[0];
}

t.test("a system that is not finite names its term and a point", async (t) => {
  t.match(await reasonOf(t, "a == ln(0.5 - x[0])*v*dx"), /ln\(0.5 - x\[0\]\) is NaN at \(0\.[5-7]/);
  t.match(await reasonOf(t, "lhs(a + u*v/w*dx) == v*dx"), /u\*v\/w is infinite at \(/);
  t.match(await reasonOf(t, "a == v*dx", "1/x[1]"), /1\/x\[1\] is infinite at \([\d.]+, 0\)/);
  t.match(await reasonOf(t, "F + w*ln(w)*v*dx == 0"), /ln\(w\) is infinite at .* argument is 0/);
  t.match(
    await reasonOf(t, "F + (abs(w)**0.5*w + sqrt(w))*v*dx == 0"),
    /the derivative of sqrt\(w\) is infinite at \(/,
    "and not the term whose derivative exists",
  );
});
