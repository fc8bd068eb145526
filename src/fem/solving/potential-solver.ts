import { range } from "../../base/arrays.js";
import { ownedValues } from "../../linalg/block-matrix.js";
import { PlanCache } from "../../linalg/direct/plan.js";
import { setDiagonal } from "../../linalg/fixed-rows.js";
import type { Groups } from "../../linalg/groups.js";
import type { Arena } from "../../linalg/heap.js";
import { largestMagnitude } from "../../linalg/norms.js";
import { operatorOf } from "../../linalg/operator.js";
import { findPieces } from "../../linalg/pieces.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import type { Peers } from "../../messages/peers.js";
import { assembleMatrix, zeroMatrix } from "../assembly/assemble.js";
import { dofCount } from "../dofs/field.js";
import type { PotentialSolver, Ties } from "./null-space/gauge.js";
import type { Candidates } from "./null-space/index.js";
import { OperatorSolver } from "./operator-solver.js";
import type { BilinearForm } from "./setting.js";

// The Poisson problem of a gauge. The potential is constant on each conductor and on each piece of the
// boundary with a Dirichlet condition, and those constants are unknown. So it is the electrostatics of
// floating conductors: a stiff tie makes them nearly constant, and a second pass makes up for the rest.

const TIE = 1e4;
const PASSES = 2;

/** Any constant will do. */
const ANY_CONSTANT: Candidates["declared"] = {
  components: [{ field: 0, component: 0 }],
  mass: (x, product) => Promise.resolve(product.set(x)),
};

/** Collective. Gives each entry of a conductor their mean. */
async function level(
  peers: Peers,
  conductors: Groups,
  x: Float64Array,
  ones: Float64Array,
): Promise<void> {
  const [sums, counts] = [
    await conductors.dot(peers, x, ones),
    await conductors.dot(peers, ones, ones),
  ];
  conductors.subtract(
    x,
    conductors.tabulate(() => 1),
    x,
  );
  conductors.subtract(
    x,
    sums.map((sum, k) => -sum / counts[k]),
    ones,
  );
}

/** Collective. It lasts as long as `arena`. */
export async function potentialSolver(
  creating: Peers,
  mesh: MeshPart,
  arena: Arena,
  { layout, integrals }: BilinearForm,
  addTies: Ties,
): Promise<PotentialSolver> {
  const fixed = [arena.bytes(dofCount(layout.rows[0]))];
  for (const node of layout.rows[0].dofmap.constraints?.dependents ?? []) fixed[0][node] = 1;
  const laplacian = await assembleMatrix(creating, mesh, arena, integrals, layout, {
    rows: fixed,
    columns: fixed,
  });
  const conductors = await arena.temporarily(async (scratch) => {
    const ties = zeroMatrix(scratch, layout);
    await addTies(ties);
    const [values, springs] = [laplacian, ties].map((matrix) =>
      ownedValues(matrix, matrix.blocks[0]),
    );
    const stiffness = TIE * (await largestMagnitude(creating, arena, values));
    arena.kernels.overRows("combine", values.length, values, 1, values, stiffness, springs);
    const graph = operatorOf(scratch, ties);
    return findPieces(creating, arena, graph, [
      Uint8Array.from(graph.diagonal, (entry) => Number(entry === 0)),
    ]);
  });
  setDiagonal(laplacian, fixed, 1);
  const operator = operatorOf(arena, laplacian);
  const solver = new OperatorSolver(arena, { operator }, { mesh, fixed, plans: new PlanCache() });
  // Only the first solve is learned from. It is the same after any recovery.
  let avoid: readonly string[] | undefined;
  return (peers, load) =>
    arena.temporarily(async (scratch) => {
      const [b, x, ones] = range(3).map(() => scratch.doubles(operator.rows));
      const potential = scratch.doubles(operator.room);
      for (let pass = 0; pass < PASSES; pass++) {
        await operator.apply(peers, potential, x);
        b.set(load.map((value, dof) => (fixed[0][dof] ? 0 : value - x[dof])));
        await level(peers, conductors, b, ones.fill(1));
        const task = { b, x, declared: ANY_CONSTANT, aids: { gauges: new Map() } };
        const { failed } = await solver.solve(peers, { rtol: 1e-7, avoid }, task);
        avoid ??= failed;
        scratch.kernels.overRows("combine", x.length, potential, 1, potential, 1, x);
        await level(peers, conductors, potential, ones);
      }
      return potential.slice(0, operator.rows);
    });
}
