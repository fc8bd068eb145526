import { assemble, solve, ufl } from "halofem";
import protocol from "./protocol.js";

/** Poisson's equation, whose solution x (1 - x) y (1 - y) lies in the space. */
export async function poisson(runtime, { cells = 40, preconditioner = protocol } = {}) {
  const mesh = await runtime.mesh({ box: [cells, cells], cell: "quadrilateral" });
  const V = await mesh.space("P", 2);
  const [u, v, uh] = [V.trial(), V.test(), await V.function()];
  const exact = ufl`x[0]*(1 - x[0])*x[1]*(1 - x[1])`;
  const report = await solve(
    ufl`inner(grad(${u}), grad(${v}))*dx == -div(grad(${exact}))*${v}*dx`,
    uh,
    { dirichlet: [{ facets: "boundary", value: 0 }], solver: { preconditioner } },
  );
  return { report, error: Math.sqrt(await assemble(ufl`(${uh} - ${exact})**2*dx`)) };
}
