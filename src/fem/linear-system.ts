import { assert, SolveError } from "../base/errors.js";
import { insertIntoGhosts } from "../linalg/halo.js";
import type { Arena } from "../linalg/heap.js";
import { largestMagnitude } from "../linalg/krylov.js";
import type { Sparsity } from "../linalg/sparsity.js";
import type { MeshPart } from "../mesh/mesh-part.js";
import type { Peers } from "../messages/peers.js";
import { assembleLiftedVector, assembleMatrix, type IntegralCall } from "./assembly.js";
import {
  type Constraints,
  type DirichletCondition,
  evaluateConditions,
  locateConstraints,
} from "./dirichlet.js";
import { dofCount, type Field } from "./dofmap.js";
import type { NodalMap } from "./interpolation.js";
import { MatrixSolver } from "./matrix-solver.js";
import type { SolveReport, SolverOptions } from "./solver-options.js";
import { spaceHints } from "./space-hints.js";

export interface LinearProblem {
  readonly bilinear: readonly IntegralCall[];
  readonly linear: readonly IntegralCall[];
  readonly conditions: readonly DirichletCondition[];
}

/** A matrix, and what has been derived from it. */
interface Operator {
  readonly arena: Arena;
  /** Stands for the values of everything that the matrix was assembled from. */
  readonly inputs: string;
  readonly constraints: Constraints;
  readonly solver: MatrixSolver;
}

/**
 * One partition's share of `a == L`. It keeps the matrix for as long as its inputs are the same.
 */
export class LinearSystem {
  private readonly arena: Arena;
  private readonly load: Float64Array;
  /** The Dirichlet values. The system is solved for the rest, which is zero on fixed dofs. */
  private readonly known: Field;
  private operator?: Operator;

  constructor(
    private readonly mesh: MeshPart,
    private readonly space: { readonly dofmap: NodalMap; readonly components: number },
    private readonly sparsity: Sparsity,
  ) {
    this.arena = mesh.arena.child();
    this.load = this.arena.doubles(dofCount(space));
    this.known = { ...space, values: this.arena.doubles(dofCount(space)) };
  }

  /** Collective. Returns the number of nodes that each Dirichlet condition holds. */
  async assemble(peers: Peers, problem: LinearProblem, inputs: string): Promise<readonly number[]> {
    const { mesh, known, load } = this;
    if (this.operator?.inputs !== inputs) await this.assembleOperator(peers, problem, inputs);
    assert(this.operator, "the matrix was assembled");
    const { constraints } = this.operator;
    await evaluateConditions(peers, mesh, problem.conditions, constraints, known);
    await this.requireFinite(peers, known.values, "a Dirichlet value");
    await assembleLiftedVector(peers, mesh, problem, known, load);
    for (let dof = 0; dof < load.length; dof++) if (constraints.fixed[dof]) load[dof] = 0;
    return constraints.nodeCounts;
  }

  /** Collective. `solution` changes only if the solver converges. */
  async solve(peers: Peers, options: SolverOptions, solution: Field): Promise<SolveReport> {
    const { operator, arena, known } = this;
    assert(operator, "a system is assembled before it is solved");
    const { values, dofmap, components } = solution;
    const report = await operator.solver.solve(peers, options, this.load, values);
    arena.kernels.overRows(
      "combine",
      dofmap.halo.map.owned * components,
      values,
      1,
      values,
      1,
      known.values,
    );
    await insertIntoGhosts(peers, dofmap.halo, values, components);
    return { ...report, unknowns: dofmap.globalCount * components };
  }

  release(): void {
    this.arena.release();
  }

  private async assembleOperator(
    peers: Peers,
    problem: LinearProblem,
    inputs: string,
  ): Promise<void> {
    const { mesh, space, sparsity } = this;
    this.operator?.arena.release();
    this.operator = undefined;
    const arena = this.arena.child();
    try {
      const constraints = await locateConstraints(peers, mesh, arena, space, problem.conditions);
      const layout = { ...space, sparsity, fixed: constraints.fixed };
      const matrix = await assembleMatrix(peers, mesh, arena, problem.bilinear, layout);
      await this.requireFinite(peers, matrix.values, "the matrix");
      const solver = new MatrixSolver(arena, matrix, (solving) =>
        spaceHints(solving, arena, mesh, space, constraints.fixed),
      );
      this.operator = { arena, inputs, constraints, solver };
    } catch (error) {
      arena.release();
      throw error;
    }
  }

  private async requireFinite(peers: Peers, values: Float64Array, what: string): Promise<void> {
    if (Number.isFinite(await largestMagnitude(peers, this.arena, values))) return;
    throw new SolveError(`${what} holds NaN or infinity; check the expressions that it comes from`);
  }
}
