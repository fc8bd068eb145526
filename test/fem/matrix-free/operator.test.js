import t from "tap";
import { seededRandom } from "../../../dist/base/random.js";
import { solve, ufl } from "../../../dist/index.js";
import { range } from "../../support/checks.js";
import { storesOf } from "../../support/partitions.js";
import { lagrangeOn, withRuntime } from "../../support/runtime.js";
import { LEFT, MESHES, PMG } from "./support.js";

/** Peers that hand their messages over at once. */
function linkedPeers(size) {
  const links = range(size * size).map(() => ({ sent: [], waiting: [] }));
  return range(size).map((rank) => ({
    rank,
    size,
    send(to, given) {
      const message = structuredClone(given);
      const { sent, waiting } = links[rank * size + to];
      if (waiting.length > 0) waiting.shift()(message);
      else sent.push(message);
    },
    receive(from) {
      const { sent, waiting } = links[from * size + rank];
      return sent.shift() ?? new Promise((resolve) => waiting.push(resolve));
    },
  }));
}

/** The diagonal, a product, the lifting and the pieces of the system that was assembled last. */
async function probe(runtime) {
  const systems = storesOf(runtime.driver.cluster).map(
    ({ systems }) => [...systems.entries.values()].at(-1).system,
  );
  const peers = linkedPeers(systems.length);
  const shares = await Promise.all(
    systems.map(async (system, rank) => {
      const { reduced } = system;
      const { operator, anatomy } = reduced.solver;
      const random = seededRandom(rank + 1);
      const [x, y] = [operator.room, operator.rows].map((length) => system.arena.doubles(length));
      x.set(range(operator.rows).map(() => random() - 0.5));
      await operator.apply(peers[rank], x, y);
      const load = reduced.rightSide(system.vector(system.arena));
      return { diagonal: operator.diagonal, product: y, load, pieces: anatomy.pieces.labels };
    }),
  );
  const joined = (name) => [name, shares.flatMap((share) => [...share[name]])];
  const isStored = systems[0].reduced.solver.operator.entries !== undefined;
  return { isStored, ...Object.fromEntries(Object.keys(shares[0]).map(joined)) };
}

const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

const SCALAR = (u, v) =>
  ufl`(1 + x[0]*x[1])*inner(grad(${u}), grad(${v}))*dx + ${u}.dx(0)*${v}.dx(1)*dx("inner") + ${u}.dx(1)*${v}*dx
    + ${u}*${v}*dx(degree=2) + (2 + x[0])*${u}*${v}*ds + 0.01*dot(grad(${u}), FacetNormal(mesh))*${v}*ds("right")`;
const VECTOR = (u, v) =>
  ufl`inner((2 + x[1])*sym(grad(${u})), grad(${v}))*dx + div(${u})*div(${v})*dx + dot(${u}, ${v})*ds("right")`;

const tags = { cells: { inner: "x[0] < 0.6" }, facets: { right: "near(x[0], 1)" } };

for (const [k, [name, [dimension, source]]] of Object.entries(MESHES).entries()) {
  t.test(`the operator equals the assembled matrix on ${name}`, async (t) => {
    await withRuntime({ partitions: [5, 1, 3, 2][k % 4] }, async (runtime) => {
      const mesh = await runtime.mesh(source, { tags });
      const cases = [
        [SCALAR, dimension === 2 ? 5 : 3, []],
        [VECTOR, dimension === 2 ? 4 : 2, [dimension]],
      ];
      for (const [form, degree, shape] of cases) {
        const { u, v, uh } = await lagrangeOn(mesh, degree, shape);
        const value = shape.length > 0 ? ufl`x*x[1]` : ufl`1 + x[1]**2`;
        const equation = ufl`${form(u, v)} == inner(${value}, ${v})*dx`;
        const probeWith = async (solver) => {
          await solve(equation, uh, { dirichlet: [{ where: LEFT, value }], solver });
          return { ...(await probe(runtime)), solution: [...(await uh.values())] };
        };
        const [free, stored] = [await probeWith(PMG), await probeWith({ method: "lu" })];
        t.same([free.isStored, stored.isStored], [false, true]);
        t.same(free.pieces, stored.pieces);
        for (const part of ["diagonal", "product", "load", "solution"]) {
          const error = largest(free[part].map((entry, i) => entry - stored[part][i]));
          const bound = (part === "solution" ? 1e-7 : 1e-12) * largest(stored[part]);
          t.ok(error <= bound, `${part}, shape [${shape}]`, { error });
        }
      }
    });
  });
}
