import t from "tap";
import { assembleMatrix, assembleVector, DirichletBC, setBc, ufl } from "../../../dist/index.js";
import { box } from "../../support/meshes.js";
import { lagrangeOn, withRuntime } from "../../support/runtime.js";

t.test("a matrix, a vector or a Dirichlet value that is not finite warns", async (t) => {
  const warnings = [];
  await withRuntime(
    { partitions: 3, onWarning: (text) => warnings.push(text) },
    async (runtime) => {
      const { V, u, v, uh } = await lagrangeOn(await runtime.mesh(box("triangle", 3)), 1);
      await assembleMatrix(ufl`${u}*${v}*dx`);
      await assembleMatrix(ufl`derivative(sqrt(${uh})*${v}*dx, ${uh})`);
      const b = await assembleVector(ufl`acos(2*x[1])*${v}*ds`);
      t.ok((await b.values()).some(Number.isNaN), "the values are kept");
      await setBc(b, [new DirichletBC(V, { facets: "boundary", value: "sqrt(n[0])" })]);
    },
  );
  t.equal(warnings.length, 3);
  t.match(warnings, [
    /^a matrix is not finite: the derivative of sqrt\(_1\) .* is infinite at \(/,
    /^a vector is not finite: acos\(2\*x\[1\]\) .* is NaN at \(/,
    /^a Dirichlet value is not finite: sqrt\(n\[0\]\) .* is NaN at \(0, /,
  ]);
});
