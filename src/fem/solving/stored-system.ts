import { range } from "../../base/arrays.js";
import { type BlockMatrix, partsOf } from "../../linalg/block-matrix.js";
import { PlanCache } from "../../linalg/direct/plan.js";
import { findDiagonalRows } from "../../linalg/fixed-rows.js";
import { scatterForward } from "../../linalg/halo.js";
import type { Arena } from "../../linalg/heap.js";
import { type LinearOperator, operatorOf } from "../../linalg/operator.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import type { Peers } from "../../messages/peers.js";
import { adoptSolution, dofCount, type Field, flatten, type Space } from "../dofs/field.js";
import type { LinearRequest } from "./attempt.js";
import { requireBalance } from "./doubts.js";
import { type LinearOutcome, OperatorSolver } from "./operator-solver.js";
import { type Operators, operatorsOf, requireFinite } from "./operators.js";
import { bindSideForms, type SideForms } from "./side-forms.js";

/**
 * Solves with a matrix that a program has assembled itself, or with its operator. Rows with only a diagonal are solved at
 * once and lifted, so both ways of imposing Dirichlet conditions lead to the same system.
 */
export class StoredSystem {
  private readonly solver: OperatorSolver;

  private constructor(
    private readonly arena: Arena,
    private readonly mesh: MeshPart,
    operators: Operators,
    private readonly fixed: readonly Uint8Array[],
  ) {
    this.solver = new OperatorSolver(arena, operators, { mesh, fixed, plans: new PlanCache() });
  }

  /** Collective. */
  static async create(
    peers: Peers,
    mesh: MeshPart,
    matrices: { matrix: BlockMatrix<Space>; approximation?: BlockMatrix<Space> },
  ): Promise<StoredSystem> {
    const { matrix } = matrices;
    for (const { values } of matrix.blocks)
      await requireFinite(peers, mesh.arena, values, "the matrix");
    const arena = mesh.arena.child();
    const fixed = findDiagonalRows(arena, matrix);
    for (const [field, { dofmap, components }] of matrix.rows.entries()) {
      const flags = Float32Array.from(fixed[field]);
      await scatterForward(peers, dofmap.halo, flags, components);
      fixed[field].set(flags);
    }
    return new StoredSystem(arena, mesh, operatorsOf(arena, matrix, matrices.approximation), fixed);
  }

  /** Collective. For an operator that `make` puts in an arena. None of its dofs counts as fixed. */
  static async around(
    mesh: MeshPart,
    make: (arena: Arena) => Promise<LinearOperator<Space>>,
    stored?: BlockMatrix<Space>,
  ): Promise<StoredSystem> {
    const arena = mesh.arena.child();
    const [operator, approximation] = [await make(arena), stored && operatorOf(arena, stored)];
    const fixed = operator.axes.map((space) => arena.bytes(dofCount(space)));
    return new StoredSystem(arena, mesh, { operator, approximation }, fixed);
  }

  /** Collective. `solution` changes only if the solver converges. */
  solve(
    peers: Peers,
    request: LinearRequest,
    {
      load,
      solution,
      forms,
    }: { load: readonly Field[]; solution: readonly Field[]; forms: SideForms },
  ): Promise<LinearOutcome> {
    const { solver, fixed } = this;
    const { operator } = solver;
    const { axes, diagonal } = operator;
    const eachFixed = (visit: (dof: number) => void): void => {
      let dof = 0;
      for (const [field, { length }] of partsOf(axes, diagonal).entries())
        for (let k = 0; k < length; k++, dof++) if (fixed[field][k]) visit(dof);
    };
    return this.arena.temporarily(async (scratch) => {
      const [b, x] = range(2).map(() => scratch.doubles(operator.rows));
      const known = scratch.doubles(operator.room);
      await requireFinite(peers, scratch, flatten(load, b), "the right-hand side");
      eachFixed((dof) => (known[dof] = b[dof] / diagonal[dof]));
      await operator.apply(peers, known, x);
      scratch.kernels.overRows("combine", b.length, b, 1, b, -1, x);
      flatten(solution, x);
      eachFixed((dof) => (b[dof] = x[dof] = 0));
      const task = { ...bindSideForms(peers, this.mesh, axes, forms), b, x, start: x };
      const outcome = requireBalance(await solver.solve(peers, request, task));
      eachFixed((dof) => (x[dof] = known[dof]));
      await solver.nullSpace?.normalize(peers, x);
      await adoptSolution(peers, x, solution);
      return outcome;
    });
  }

  release(): void {
    this.arena.release();
  }
}
