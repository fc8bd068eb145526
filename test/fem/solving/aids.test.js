import t from "tap";
import { solve, ufl } from "../../../dist/index.js";
import { onSquare } from "../../support/problems.js";
import { lagrangeOn } from "../../support/runtime.js";

/** Two loads each on a conductor that loses digits and on an ungauged field, and then a free body. */
const run = (faults) =>
  onSquare(6, { faults }, async (mesh, runtime) => {
    const { u, v, uh } = await lagrangeOn(mesh, 1);
    const N = await mesh.space("N1curl", 1);
    const [A, body] = [await N.function(), await lagrangeOn(mesh, 1, [2])];
    const reports = [];
    for (const load of [1, 2]) {
      const stiff = ufl`conditional(x[0] < 0.5, 1, 1e11)*dot(grad(${u}), grad(${v}))*dx == (${load} + ${uh})*${v}*dx`;
      reports.push(await solve(stiff, uh, { dirichlet: [{ where: "near(x[0], 0)", value: 0 }] }));
      reports.push(
        await solve(ufl`curl(${N.trial()})*curl(${N.test()})*dx == ${uh}*curl(${N.test()})*dx`, A),
      );
    }
    const swelling = ufl`inner(sym(grad(${body.u})), grad(${body.v}))*dx == curl(${A})*div(${body.v})*dx`;
    reports.push(await solve(swelling, body.uh, { zeroMean: body.V }));
    return { reports, digest: await runtime.digest(), recoveries: runtime.faults.recoveries };
  });

t.test("digits won back, a gauge and a free body have the same bits after any crash", async (t) => {
  const clean = await run([]);
  for (const [phase, after] of [
    ["solve", 30],
    ["solve", 400],
    ["solve", 1200],
    ["solve", 2500],
    ["assemble", 20],
    ["assemble", 35],
  ]) {
    const found = await run([{ kind: "crash", partition: 1, phase, after }]);
    t.same(found, { ...clean, recoveries: 1 }, `send ${after} of ${phase}`);
  }
});
