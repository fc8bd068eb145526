import { assemble, ufl } from "halofem";
import protocol from "./protocol.js";

/** A vortex in the unit square stirs a patch of particles. Its speed is at most 1. */
export async function stir(runtime, { cells = 32, perCell = 20, dt = 0.04, steps = 50 } = {}) {
  const mesh = await runtime.mesh(
    { box: [cells, cells], cell: "quadrilateral" },
    {
      // Scaled by this, two cells overlap if a particle can get from one to the other in a step.
      ghosts: { overlap: 1.01 + dt * cells },
      tags: { cells: { patch: "x[0] <= 0.5 and x[1] >= 0.25 and x[1] <= 0.75" } },
    },
  );
  const velocity = await (await mesh.vectorSpace("P", 2)).function();
  await velocity.interpolate(["sin(pi*x[0])*cos(pi*x[1])", "-cos(pi*x[0])*sin(pi*x[1])"]);

  const particles = await mesh.install(protocol);
  await particles.seed({ tag: "patch", perCell });
  await particles.advance({ velocity, dt, steps });

  const density = await (await mesh.space("DG", 0)).function();
  await particles.deposit({ density });
  return { mesh, particles, density, count: Math.round(await assemble(ufl`${density}*dx`)) };
}
