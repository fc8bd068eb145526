import t from "tap";
import { assembleMatrix, solve, ufl } from "../../../dist/index.js";
import { near, range, sum } from "../../support/checks.js";
import { gmsh } from "../../support/meshes.js";
import { lagrangeOn, withRuntime } from "../../support/runtime.js";

const ARMS = [
  [-1, 0],
  [1, 0],
  [0, 1],
];

/** Three arms of length 1 and two cells each, which meet at (1, 0). */
const points = [[1, 0], ...ARMS.flatMap(([x, y]) => [0.5, 1].map((s) => [1 + s * x, s * y]))];
const segments = range(3).flatMap((arm) => [
  [0, 2 * arm + 1],
  [2 * arm + 1, 2 * arm + 2],
]);
const network = gmsh({ cell: "interval", points, cells: segments });
/** The same, drawn out to a height of 1. */
const sheets = gmsh({
  cell: "quadrilateral",
  points: [0, 1].flatMap((z) => points.map((point) => [...point, z])),
  cells: segments.map(([a, b]) => [a, b, b + points.length, a + points.length]),
});

const distance = "(abs(x[0] - 1) + x[1])";
const facets = {
  halfway: `near(${distance}, 0.5)`,
  inner: `${distance} < 0.6`,
  ends: `near(${distance}, 1)`,
};

for (const [name, source, place, rim] of [
  ["curves", network, "(1, 0)", 3],
  ["surfaces", sheets, "(1, 0, 0.5)", 9],
]) {
  t.test(`where ${name} branch, dS is refused and the rest is right`, async (t) => {
    for (const [partitions, partitioner, ghosts] of [
      [1],
      [2, "graph"],
      [3],
      [4, "morton", "vertex"],
      [7],
    ]) {
      await withRuntime({ partitions }, async (runtime) => {
        const mesh = await runtime.mesh(source, { tags: { facets }, partitioner, ghosts });
        for (const form of ["1*dS", '1*dS("inner")']) {
          const error = await mesh.assemble(form).catch((thrown) => thrown);
          t.match(error, { exitCode: 2, message: `3 meet in the junction at ${place}` }, form);
        }
        near(t, await mesh.assemble('1*dS("halfway")'), 3, "a tag that avoids it");
        near(t, await mesh.assemble("1*ds"), rim, "the junction is no boundary");
        const broken = await mesh.space("DG", 0);
        const jumps = await assembleMatrix(
          ufl`jump(${broken.trial()})*jump(${broken.test()})*dS("halfway")`,
        );
        const { values } = await jumps.toCsr();
        t.equal(values.length, 12, "only the three pairs are coupled");
        near(t, sum([...values].map(Math.abs)), 12, "with entries of 1 and -1");
        const { u, v, uh } = await lagrangeOn(mesh, 2);
        await solve(ufl`inner(grad(${u}), grad(${v}))*dx == 0*${v}*dx`, uh, {
          dirichlet: [{ facets: "ends", value: "3*x[1]" }],
        });
        near(
          t,
          await mesh.assemble(ufl`${uh}*dx`),
          3,
          "the junction takes the mean of the ends",
          1e-7,
        );
      });
    }
  });
}
