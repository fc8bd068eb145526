import { assemble, ufl } from "../../dist/index.js";
import { readTrace, scratchPath, withRuntime } from "./runtime.js";

export const refusal = (message) => ({ name: "InputError", message });
export const failure = (message) => ({ name: "SolveError", message });

/** Runs `work` on the unit square as `n` by `n` pairs of triangles. */
export const onSquare = (n, options, work) =>
  withRuntime({ partitions: 3, ...options }, async (runtime) =>
    work(await runtime.mesh({ box: [n, n] }), runtime),
  );

/** The L2 norm of a difference. */
export const errorOf = async (found, wanted) =>
  Math.sqrt(await assemble(ufl`inner(${found} - ${wanted}, ${found} - ${wanted})*dx`));

/** A Stokes flow that Taylor-Hood elements hold exactly. Its pressure has no mean. */
export const FLOW = {
  velocity: ufl`as_vector([x[1]**2, x[0]**2])`,
  pressure: ufl`x[0] + x[1] - 1`,
  force: ufl`as_vector([-1, -1])`,
};

/** That flow as a block system, with an unknown for each block. */
export async function stokesOn(mesh, velocityDegree = 2) {
  const [V, Q] = [await mesh.vectorSpace("P", velocityDegree), await mesh.space("P", 1)];
  const [u, v, p, q] = [V.trial(), V.test(), Q.trial(), Q.test()];
  const a = [
    [ufl`inner(grad(${u}), grad(${v}))*dx`, ufl`-${p}*div(${v})*dx`],
    [ufl`-div(${u})*${q}*dx`, null],
  ];
  const load = [ufl`dot(${FLOW.force}, ${v})*dx`, null];
  const walls = { facets: "boundary", value: FLOW.velocity };
  return { V, Q, u, v, p, q, a, load, walls, uh: await V.function(), ph: await Q.function() };
}

/** `inside` in a block that is off the centre, and 1 elsewhere. Meshes of 4n cells a side follow it. */
export const inclusion = (inside) =>
  ufl`conditional(And(abs(x[0] - 0.375) < 0.125, abs(x[1] - 0.5) < 0.25), ${inside}, 1)`;

/** Checks that `work` ends with the same digest after a crash at each of these shares of a solve's messages. */
export async function survivesCrashes(t, work, shares = [0.05, 0.3, 0.9]) {
  const run = (options) =>
    withRuntime({ partitions: 3, ...options }, async (runtime) => {
      await work(runtime);
      return [await runtime.digest(), runtime.faults.recoveries];
    });
  const trace = scratchPath("trace.jsonl");
  const [digest] = await run({ trace });
  const sent = readTrace(trace).events.filter(
    ({ event, from, phase }) => event === "send" && from === 1 && phase === "solve",
  );
  for (const share of shares) {
    const after = Math.ceil(share * sent.length);
    const faults = [{ kind: "crash", partition: 1, phase: "solve", after }];
    t.same(await run({ faults }), [digest, 1], `a crash after ${after} messages`);
  }
}
