import t from "tap";
import { assemble, solve, ufl } from "../../../dist/index.js";
import { near } from "../../support/checks.js";
import { box } from "../../support/meshes.js";
import { withRuntime } from "../../support/runtime.js";

/** The slope of the error between two meshes. */
async function rateOf(runtime, cell, counts, errorOn) {
  const errors = [];
  for (const count of counts)
    errors.push(Math.sqrt(await errorOn(await runtime.mesh(box(cell, count)))));
  return Math.log(errors[0] / errors[1]) / Math.log(counts[1] / counts[0]);
}

const WAVE = ufl`sin(2*x[0] + 1)*cos(x[1])`;

t.test("solutions converge at their rates", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const check = async (name, rate, cell, errorOn, counts = [4, 8]) =>
      near(t, (await rateOf(runtime, cell, counts, errorOn)) / rate, 1, name, 0.08);
    for (const cell of ["triangle", "quadrilateral"]) {
      await check(`Lagrange of degree 4 on ${cell} cells`, 5, cell, async (mesh) => {
        const V = await mesh.space("P", 4);
        const [u, v, uh] = [V.trial(), V.test(), await V.function()];
        await solve(ufl`inner(grad(${u}), grad(${v}))*dx == 5*${WAVE}*${v}*dx`, uh, {
          dirichlet: [{ facets: "boundary", value: WAVE }],
          solver: { rtol: 1e-13 },
        });
        return assemble(ufl`(${uh} - ${WAVE})**2*dx`);
      });
      await check(`interior penalty on ${cell} cells`, 3, cell, async (mesh) => {
        const V = await mesh.space("DG", 2);
        const [u, v, uh] = [V.trial(), V.test(), await V.function()];
        const inside = ufl`(40/avg(h)*jump(${u})*jump(${v}) - dot(avg(grad(${u})), jump(${v}, n)) - dot(avg(grad(${v})), jump(${u}, n)))*dS`;
        const outside = ufl`((80/h*${v} - dot(grad(${v}), n))*(${u} - ${WAVE}) - dot(grad(${u}), n)*${v})*ds`;
        const F = ufl`(inner(grad(${u}), grad(${v})) - 5*${WAVE}*${v})*dx + ${inside} + ${outside}`;
        t.has(await solve(ufl`lhs(${F}) == rhs(${F})`, uh), {
          method: "cg",
          preconditioner: "amg",
        });
        return assemble(ufl`(${uh} - ${WAVE})**2*dx`);
      });
    }
    for (const [cell, edges, faces, degree] of [
      ["triangle", "N1curl", "RT", 1],
      ["triangle", "N1curl", "RT", 2],
      ["triangle", "N2curl", "BDM", 2],
      ["quadrilateral", "RTCE", "RTCF", 2],
    ]) {
      await check(`${edges} of degree ${degree}`, degree, cell, async (mesh) => {
        const V = await mesh.space(edges, degree);
        const [u, v, E, exact] = [V.trial(), V.test(), await V.function(), ufl`curl(${WAVE})`];
        await solve(
          ufl`(curl(${u})*curl(${v}) + dot(${u}, ${v}))*dx == 6*dot(${exact}, ${v})*dx`,
          E,
          {
            dirichlet: [{ facets: "boundary", value: exact }],
          },
        );
        return assemble(ufl`((${E} - ${exact})**2 + curl(${E} - ${exact})**2)*dx`);
      });
      await check(
        `${faces} of degree ${degree}`,
        degree + +(faces === "BDM"),
        cell,
        async (mesh) => {
          const W = mesh.mixedSpace([
            await mesh.space(faces, degree),
            await mesh.space("DG", degree - 1),
          ]);
          const [[s, p], [r, q], w] = [W.trials(), W.tests(), await W.function()];
          const a = ufl`(dot(${s}, ${r}) + ${p}*div(${r}) + ${q}*div(${s}))*dx`;
          await solve(ufl`${a} == ${WAVE}*dot(${r}, n)*ds - 5*${WAVE}*${q}*dx`, w);
          // BDM gains an order in the flux alone.
          const pressure = ufl`${+(faces !== "BDM")}*(${w.sub(1)} - ${WAVE})**2`;
          return assemble(ufl`((${w.sub(0)} - grad(${WAVE}))**2 + ${pressure})*dx`);
        },
      );
    }
    for (const [velocity, pressure, rate] of [
      [["CR", 1], ["DG", 0], 2],
      [["P1+Bubble", 3], ["P", 1], 2],
      [["P2+Bubble", 3], ["DG", 1], 3],
    ]) {
      await check(
        `Stokes flow in ${velocity[0]}`,
        rate,
        "triangle",
        async (mesh) => {
          const W = mesh.mixedSpace([
            await mesh.vectorSpace(...velocity),
            await mesh.space(...pressure),
          ]);
          const [[u, p], [v, q], w] = [W.trials(), W.tests(), await W.function()];
          const exact = ufl`curl(${WAVE})`;
          const a = ufl`(inner(grad(${u}), grad(${v})) - ${p}*div(${v}) - ${q}*div(${u}) - 1e-6*${p}*${q})*dx`;
          await solve(ufl`${a} == dot(5*${exact} + grad(${WAVE}), ${v})*dx`, w, {
            dirichlet: [{ space: W.sub(0), facets: "boundary", value: exact }],
          });
          return assemble(ufl`(${w.sub(0)} - ${exact})**2*dx`);
        },
        [8, 16],
      );
    }
  }),
);
