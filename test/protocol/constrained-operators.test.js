import t from "tap";
import {
  applyLifting,
  assembleMatrix,
  assembleVector,
  DirichletBC,
  LinearSolver,
  protocolOperator,
  setBc,
  ufl,
} from "../../dist/index.js";
import { distance, randomize } from "../support/dense.js";
import { box, GRADED_FOREST } from "../support/meshes.js";
import { algebra } from "../support/protocols.js";
import { lagrangeOn, withRuntime } from "../support/runtime.js";
import { protocolOf } from "./support.js";

const operatorOf = (operator) => protocolOf(() => {}, { operator });
const wrapping = (sumsCells) =>
  operatorOf({ reads: ["M"], sumsCells, run: (_, { M }) => M.multiply });

t.test("with conditions and hanging nodes, both kinds of operator equal the matrix", async (t) => {
  for (const [source, partitions] of [
    [box("quadrilateral", 4), 2],
    [GRADED_FOREST, 4],
  ]) {
    await withRuntime({ partitions }, async (runtime) => {
      const { V, u, v, uh } = await lagrangeOn(await runtime.mesh(source), 1);
      const [a, exact] = [ufl`${u}*${v}*dx`, "1 + x[0] - 2*x[1]"];
      const [M, x, wanted] = [await assembleMatrix(a), await V.function(), await V.function()];
      await randomize([x]);
      await wanted.interpolate(exact);
      const solver = new LinearSolver();
      for (const place of [{ where: "x[0] < 1e-9" }, { facets: "boundary" }]) {
        const dirichlet = [new DirichletBC(V, { ...place, value: exact })];
        const product = await (await assembleMatrix(a, { dirichlet })).multiply(x);
        const b = await assembleVector(ufl`${wanted}*${v}*dx`);
        await applyLifting(b, a, dirichlet);
        await setBc(b, dirichlet);
        for (const choice of [
          { protocol: algebra, input: { density: 1 } },
          { protocol: wrapping(false), input: { M } },
        ]) {
          const operator = protocolOperator(V, choice, { dirichlet });
          const found = await operator.multiply(x);
          t.ok(distance(await found.values(), await product.values()) < 1e-14);
          await uh.fill(0);
          await solver.solve(operator, b, uh);
          t.ok(distance(await uh.values(), await wanted.values()) < 1e-8);
        }
      }
    });
  }
});

t.test("a kept operator follows a condition whose place moves", async (t) => {
  await withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [4] });
    const [{ V, uh }, edge] = [await lagrangeOn(mesh, 1), mesh.constant(0)];
    const twice = operatorOf(() => (x, y) => x.forEach((value, i) => (y[i] = 2 * value)));
    const dirichlet = [new DirichletBC(V, { where: ufl`x[0] < ${edge}`, value: 0 })];
    const [operator, b] = [protocolOperator(V, twice, { dirichlet }), await V.function()];
    await b.fill(1);
    const sums = [];
    for (edge.value of [0.1, 1.1]) {
      await new LinearSolver().solve(operator, b, uh);
      sums.push((await uh.sum()).toFixed(6));
    }
    t.same(sums, ["3.000000", "5.000000"]);
  });
});

t.test("a map that cannot be right is named", async (t) => {
  await withRuntime({ partitions: 2 }, async (runtime) => {
    const { V, u, v, uh } = await lagrangeOn(await runtime.mesh(GRADED_FOREST), 1);
    const [M, b] = [await assembleMatrix(ufl`${u}*${v}*dx`), await assembleVector(ufl`${v}*dx`)];
    const solveWith = (choice) => new LinearSolver().solve(protocolOperator(V, choice), b, uh);
    const applying = (apply) => operatorOf({ sumsCells: false, run: () => apply });
    await t.rejects(solveWith({ protocol: wrapping(), input: { M } }), {
      name: "ProtocolError",
      message: /operator meets hanging nodes, so it must declare "sumsCells"/,
    });
    await t.rejects(solveWith(applying((x, y) => y.fill(NaN))), /operator failed .* made NaN/);
    await t.rejects(solveWith(applying((x, y) => y.fill(1))), /operator is not linear/);
    const preconditioner = protocolOf(() => {}, { preconditioner: () => (r, z) => z.fill(1 / 0) });
    await t.rejects(
      new LinearSolver({ preconditioner }).solve(M, b, uh),
      /preconditioner failed .* made Infinity at the local dof 0/,
    );
    t.throws(() => wrapping("yes"), /"sumsCells" of .* must be true or false/);
  });
});
