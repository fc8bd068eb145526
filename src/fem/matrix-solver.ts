import { InputError } from "../base/errors.js";
import { conjugateGradients } from "../linalg/cg.js";
import { gmres } from "../linalg/gmres.js";
import type { Arena } from "../linalg/heap.js";
import { solveIteratively } from "../linalg/krylov.js";
import { isSymmetric, type SparseMatrix } from "../linalg/matrix.js";
import { multigrid, type SpaceHints } from "../linalg/multigrid/hierarchy.js";
import { identity, jacobi, type Preconditioner } from "../linalg/preconditioner.js";
import { sumOverPeers } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import { DEFAULT_TOLERANCES, type SolveReport, type SolverOptions } from "./solver-options.js";

type PreconditionerName = NonNullable<SolverOptions["preconditioner"]>;

const KRYLOV_METHODS = { cg: conjugateGradients, gmres };

/**
 * Solves with one matrix. It chooses what the user left open, and sets up each preconditioner once.
 */
export class MatrixSolver {
  private isSymmetric?: boolean;
  private nonzeros?: number;
  private readonly preconditioners = new Map<PreconditionerName, Preconditioner | undefined>();

  constructor(
    private readonly arena: Arena,
    private readonly matrix: SparseMatrix,
    private readonly hints: (peers: Peers) => Promise<SpaceHints>,
  ) {}

  /** Collective. Overwrites the owned entries of `x`, but only if the method converges. */
  async solve(
    peers: Peers,
    options: SolverOptions,
    b: Float64Array,
    x: Float64Array,
  ): Promise<Omit<SolveReport, "unknowns">> {
    const { arena, matrix } = this;
    this.isSymmetric ??= await isSymmetric(peers, arena, matrix);
    const { method = this.isSymmetric ? "cg" : "gmres" } = options;
    if (method === "cg" && !this.isSymmetric) {
      throw new InputError('the matrix is not symmetric, and "cg" needs it to be; use "gmres"');
    }
    const name =
      options.preconditioner ?? ((await this.preconditioner(peers, "amg")) ? "amg" : "jacobi");
    const preconditioner = await this.preconditioner(peers, name);
    if (!preconditioner) {
      const flaw = this.isSymmetric ? "definite" : "symmetric";
      throw new InputError(`the matrix is not ${flaw}, and "amg" needs it to be; use "jacobi"`);
    }
    const { rtol = DEFAULT_TOLERANCES.rtol, atol = DEFAULT_TOLERANCES.atol } = options;
    const { maxIterations = DEFAULT_TOLERANCES.maxIterations } = options;
    const system = { matrix, preconditioner, b };
    const convergence = await solveIteratively(peers, arena, system, x, KRYLOV_METHODS[method], {
      rtol,
      atol,
      maxIterations,
    });
    this.nonzeros ??= await sumOverPeers(
      peers,
      matrix.starts[matrix.halo.map.owned] * matrix.blockSize ** 2,
    );
    return { method, preconditioner: name, ...convergence, nonzeros: this.nonzeros };
  }

  private async preconditioner(
    peers: Peers,
    name: PreconditionerName,
  ): Promise<Preconditioner | undefined> {
    const { arena, matrix, preconditioners } = this;
    if (preconditioners.has(name)) return preconditioners.get(name);
    let made: Preconditioner | undefined;
    if (name === "none") made = identity(matrix);
    else if (name === "jacobi") made = jacobi(arena, matrix);
    else if (this.isSymmetric)
      made = await multigrid(peers, arena, matrix, await this.hints(peers));
    preconditioners.set(name, made);
    return made;
  }
}
