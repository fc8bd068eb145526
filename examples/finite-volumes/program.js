import { assemble, ufl } from "halofem";
import protocol from "./protocol.js";

const FOREST = { forest: [1, 1], level: 6, refine: [{ where: "abs(x[1] - x[0]/2 - 0.15) < 0.2" }] };

/** A square of dye drifts with the wind. */
export async function drift(runtime, { source = FOREST, wind = [1, 0.5], time = 0.5 } = {}) {
  const mesh = await runtime.mesh(source, { ghosts: "facet" });
  const u = await (await mesh.space("DG", 0)).function();
  await u.interpolate("conditional(abs(x[0] - 0.25) < 0.15 and abs(x[1] - 0.25) < 0.15, 1, 0)");
  const before = await assemble(ufl`${u}*dx`);

  const upwind = await mesh.install(protocol);
  const [{ steps, lost }] = await upwind.advance({ u, wind, time });
  return { mesh, u, steps, lost, before, after: await assemble(ufl`${u}*dx`) };
}
