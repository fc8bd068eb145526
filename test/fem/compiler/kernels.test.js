import t from "tap";
import { isSymmetricIntegral } from "../../../dist/fem/compiler/factored-form.js";
import { fingerprintsOf } from "../../../dist/fem/compiler/fingerprints.js";
import { apply, leaf, number } from "../../../dist/fem/symbolic/scalar.js";
import { toProgram } from "../../../dist/fem/symbolic/program.js";
import { assemble, assembleVector, ufl } from "../../../dist/index.js";
import { near } from "../../support/checks.js";
import { gmsh, shuffledBox } from "../../support/meshes.js";
import { lagrangeOn, withRuntime } from "../../support/runtime.js";

const [add, sub, mul, div] = ["add", "sub", "mul", "div"].map((op) => (x, y) => apply(op, x, y));
const [a, b, c] = ["a", "b", "c"].map(leaf);

t.test("fingerprints see the laws of sums and products, and nothing else", async (t) => {
  const agree = (...pair) => new Set(fingerprintsOf(pair)).size === 1;
  t.ok(agree(mul(add(a, b), sub(a, b)), sub(mul(a, a), mul(b, b))));
  t.ok(agree(apply("sin", div(mul(a, b), c)), apply("sin", mul(div(a, c), b))));
  t.notOk(agree(a, add(a, mul(number(1e-30), b))), "a term that rounding would hide");
  t.notOk(agree(a, apply("select", apply("lt", b, number(1e9)), a, c)), "a rare branch");
  t.notOk(agree(div(a, b), div(b, a)));
});

t.test("a form is symmetric only if it is for all coefficients", async (t) => {
  const slope = (role, axis) =>
    leaf({ kind: "argument", role, field: 0, component: 0, orders: [1 - axis, axis] });
  const term = (factor, i, j) => mul(mul(factor, slope("test", i)), slope("trial", j));
  const isSymmetric = (...terms) =>
    isSymmetricIntegral({ program: toProgram([terms.reduce(add)]) });
  t.ok(isSymmetric(term(a, 0, 0), term(mul(mul(a, b), c), 0, 1), term(mul(a, mul(b, c)), 1, 0)));
  t.notOk(isSymmetric(term(a, 0, 1), term(b, 1, 0)));
  t.notOk(isSymmetric(term(a, 0, 1)));
});

t.test("fields and loads on a grid of points give the closed forms", async (t) => {
  await withRuntime({ partitions: 2 }, async (runtime) => {
    for (const cell of ["quadrilateral", "hexahedron"]) {
      const mesh = await runtime.mesh(gmsh(shuffledBox(cell, 2, { jiggle: 0.2 })));
      const { v, uh } = await lagrangeOn(mesh, 3, [2]);
      await uh.interpolate("[x[0]**2*x[1], x[1]**3]");
      const form = (w) => ufl`(inner(grad(${uh}), grad(${w})) + x[0]*${w}[1])*dx`;
      const wanted = 4 / 9 + 1 / 5 + 9 / 5 + 1 / 8;
      const [load, values] = [await (await assembleVector(form(v))).values(), await uh.values()];
      const product = load.reduce((sum, entry, dof) => sum + entry * values[dof], 0);
      near(t, await assemble(form(uh)), wanted, `an integral on the ${cell}`, 1e-12);
      near(t, product, wanted, `a load on the ${cell}`, 1e-12);
      near(t, await assemble(ufl`div(grad(${uh}[1]))*dx`), 3, "second derivatives", 1e-11);
    }
  });
});
