import { range } from "../../base/arrays.js";
import { assert, SolveError } from "../../base/errors.js";
import { type BlockMatrix, flatLength, partsOf } from "../../linalg/block-matrix.js";
import { PlanCache } from "../../linalg/direct/plan.js";
import { setDiagonal } from "../../linalg/fixed-rows.js";
import type { Arena } from "../../linalg/heap.js";
import { largestMagnitude } from "../../linalg/norms.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import type { Peers } from "../../messages/peers.js";
import {
  assembleLifting,
  assembleMatrix,
  assembleVector,
  type IntegralCall,
} from "../assembly/assemble.js";
import {
  type DirichletCondition,
  type FixedDofs,
  knownValues,
  locateConstraints,
} from "../assembly/dirichlet.js";
import { adoptSolution, type Field, flatten, type Space } from "../dofs/field.js";
import { holdCoarse } from "../matrix-free/coarse-spaces.js";
import { MatrixFreeOperator } from "../matrix-free/operator.js";
import { storePatches } from "../matrix-free/patches.js";
import type { Action, BilinearForm } from "./setting.js";
import {
  type Aids,
  type LinearOutcome,
  type Operators,
  operatorsOf,
  OperatorSolver,
} from "./operator-solver.js";
import type { LinearRequest } from "./attempt.js";
import { requireBalance } from "./doubts.js";
import { actionOf, bindSideForms, type SideForms } from "./side-forms.js";

/** A bilinear form whose matrix is not stored. */
export interface FactoredForm {
  /** Their kernels give factors. */
  readonly integrals: readonly IntegralCall[];
  /** The spaces of lower degree, and the form on the last of them. */
  readonly coarser: { readonly spaces: readonly Space[]; readonly form: BilinearForm };
}

export interface SystemForms extends SideForms {
  readonly bilinear: BilinearForm | FactoredForm;
  /** What the preconditioner is built from, in the place of `bilinear`. */
  readonly approximation?: BilinearForm;
  readonly linear: readonly IntegralCall[];
  readonly conditions: readonly DirichletCondition[];
  /** The action of `bilinear`, once a solve has asked for aids. */
  readonly action?: readonly IntegralCall[];
  /** For a Newton step: the system is for a correction of these fields. */
  readonly origin?: readonly Field[];
}

/** A matrix, and what has been derived from it. */
interface Assembled {
  readonly arena: Arena;
  /** Stands for the values of everything that the matrix was assembled from. */
  readonly inputs: string;
  readonly constraints: FixedDofs;
  readonly solver: OperatorSolver;
}

/** Collective. */
export async function requireFinite(
  peers: Peers,
  arena: Arena,
  values: Float64Array,
  what: string,
): Promise<void> {
  if (Number.isFinite(await largestMagnitude(peers, arena, values))) return;
  throw new SolveError(
    `${what} holds NaN or infinity; check the expressions that it comes from`,
  ).as("NOT_FINITE");
}

/** Where an operator is built, and which dofs of its spaces are fixed. */
interface Site {
  readonly mesh: MeshPart;
  readonly arena: Arena;
  readonly spaces: readonly Space[];
  readonly fixed: readonly Uint8Array[];
}

/** Collective. `what` names it in an error. */
async function buildMatrix(
  peers: Peers,
  { mesh, arena, fixed }: Site,
  { layout, integrals }: BilinearForm,
  what: string,
): Promise<BlockMatrix<Space>> {
  const held = { rows: fixed, columns: fixed };
  const matrix = await assembleMatrix(peers, mesh, arena, integrals, layout, held);
  setDiagonal(matrix, fixed, 1);
  for (const { values } of matrix.blocks) await requireFinite(peers, arena, values, what);
  return matrix;
}

/** Collective. A factor that is not finite shows in the matrix of degree 1, or else in the diagonal. */
async function buildMatrixFree(
  peers: Peers,
  site: Site,
  { integrals, coarser }: FactoredForm,
  what: string,
): Promise<MatrixFreeOperator> {
  const { mesh, arena } = site;
  const spaces = [{ ...site.spaces[0], fixed: site.fixed[0] }];
  for (const space of coarser.spaces)
    spaces.push(await holdCoarse(peers, arena, mesh, spaces[0], space));
  const { fixed } = spaces[spaces.length - 1];
  const matrix = await buildMatrix(peers, { ...site, fixed: [fixed] }, coarser.form, what);
  const patches = storePatches(arena, mesh, integrals);
  const operator = await MatrixFreeOperator.create(peers, arena, patches, { spaces, matrix });
  await requireFinite(peers, arena, operator.diagonal, what);
  return operator;
}

/** Collective. */
async function buildOperators(
  peers: Peers,
  site: Site,
  { bilinear, approximation, origin }: SystemForms,
): Promise<Operators> {
  const what = origin ? "the Jacobian" : "the matrix";
  if ("coarser" in bilinear)
    return { operator: await buildMatrixFree(peers, site, bilinear, what) };
  return operatorsOf(
    site.arena,
    await buildMatrix(peers, site, bilinear, what),
    approximation && (await buildMatrix(peers, site, approximation, "the preconditioner's matrix")),
  );
}

/**
 * One partition's share of `a == L`. It keeps the matrix for as long as its inputs are the same. Its
 * vectors are flat.
 */
export class LinearSystem {
  readonly arena: Arena;
  private readonly load: Float64Array;
  /** What the Dirichlet values add to the load. */
  private readonly lifting: Float64Array;
  /** The Dirichlet values. The system is solved for the rest, which is zero on fixed dofs. */
  private readonly known: Float64Array;
  private readonly plans = new PlanCache();
  private forms?: SystemForms;
  private current?: Assembled;

  constructor(
    private readonly mesh: MeshPart,
    readonly spaces: readonly Space[],
  ) {
    this.arena = mesh.arena.child();
    [this.load, this.lifting, this.known] = range(3).map(() => this.vector(this.arena));
  }

  get solver(): OperatorSolver {
    return this.assembled.solver;
  }

  vector(arena: Arena): Float64Array {
    return arena.doubles(flatLength(this.spaces));
  }

  /** Collective. Returns the number of nodes that each Dirichlet condition holds. */
  async assemble(peers: Peers, forms: SystemForms, inputs: string): Promise<readonly number[]> {
    const { mesh, spaces, arena } = this;
    this.forms = forms;
    if (this.current?.inputs !== inputs) await this.assembleOperator(peers, forms, inputs);
    const { constraints } = this.assembled;
    await arena.temporarily(async (scratch) => {
      const held = { ...constraints, conditions: forms.conditions };
      const known = await knownValues(peers, mesh, scratch, spaces, held, forms.origin);
      await requireFinite(peers, arena, flatten(known, this.known), "a Dirichlet value");
      const [{ operator }, { integrals }] = [this.solver, forms.bilinear];
      if (operator instanceof MatrixFreeOperator)
        await operator.lift(peers, known[0].values, this.lifting);
      else await assembleLifting(peers, mesh, integrals, { spaces, known }, this.lifting);
    });
    await this.assembleLoad(peers);
    return constraints.nodeCounts;
  }

  /** Collective. Assembles the linear form again, from the present values of its Functions. */
  async assembleLoad(peers: Peers): Promise<void> {
    assert(this.forms, "a system has its forms before its load is renewed");
    await assembleVector(peers, this.mesh, this.forms.linear, this.spaces, this.load);
  }

  /** Writes the load on the free dofs, with `share` of the Dirichlet values lifted onto it. */
  rightSide(b: Float64Array, share = 1): Float64Array {
    this.arena.kernels.overRows("combine", b.length, b, 1, this.load, share, this.lifting);
    this.clearFixed(b);
    return b;
  }

  private clearFixed(flat: Float64Array): void {
    partsOf(this.spaces, flat).forEach((part, field) => {
      const fixed = this.assembled.constraints.fixed[field];
      for (let dof = 0; dof < part.length; dof++) if (fixed[dof]) part[dof] = 0;
    });
  }

  /** Collective. Solves for `x`, with `share` of the Dirichlet values. */
  solveFlat(
    peers: Peers,
    request: LinearRequest,
    x: Float64Array,
    share = 1,
  ): Promise<LinearOutcome> {
    const { mesh, spaces, forms, solver, known } = this;
    assert(forms, "a system has its forms before it is solved");
    return this.arena.temporarily(async (scratch) => {
      const b = this.rightSide(this.vector(scratch), share);
      const { aids, ...candidates } = bindSideForms(peers, mesh, spaces, forms);
      const form = forms.action && this.formOf(actionOf(peers, mesh, spaces, forms.action), share);
      const outcome = await solver.solve(peers, request, {
        ...candidates,
        b,
        x,
        aids: aids && { ...aids, form },
      });
      scratch.kernels.overRows("combine", x.length, x, 1, x, share, known);
      await solver.nullSpace?.normalize(peers, x);
      return outcome;
    });
  }

  /** Collective. `solution` changes only if the solver converges. */
  solve(peers: Peers, request: LinearRequest, solution: readonly Field[]): Promise<LinearOutcome> {
    return this.arena.temporarily(async (scratch) => {
      const x = scratch.reserve(Float64Array, this.load.length);
      const outcome = requireBalance(await this.solveFlat(peers, request, x));
      await adoptSolution(peers, x, solution);
      return outcome;
    });
  }

  release(): void {
    this.arena.release();
  }

  /** The form takes differences before it multiplies by a coefficient, so it rounds far less than its matrix. */
  private formOf(action: Action, share: number): Aids["form"] {
    const { arena, known, load } = this;
    return {
      multiply: (x, product) => action(x, product).then(() => this.clearFixed(product)),
      defect: async (x, defect) => {
        arena.kernels.overRows("combine", x.length, defect, 1, x, share, known);
        await action(defect, defect);
        arena.kernels.overRows("combine", x.length, defect, 1, load, -1, defect);
        this.clearFixed(defect);
      },
    };
  }

  private get assembled(): Assembled {
    assert(this.current, "a system is assembled before it is used");
    return this.current;
  }

  private async assembleOperator(peers: Peers, forms: SystemForms, inputs: string): Promise<void> {
    const { mesh, spaces, plans } = this;
    this.current?.arena.release();
    this.current = undefined;
    const arena = this.arena.child();
    try {
      const constraints = await locateConstraints(peers, mesh, arena, spaces, forms.conditions);
      const { fixed } = constraints;
      const operators = await buildOperators(peers, { mesh, arena, spaces, fixed }, forms);
      const solver = new OperatorSolver(arena, operators, { mesh, fixed, plans });
      this.current = { arena, inputs, constraints, solver };
    } catch (error) {
      arena.release();
      throw error;
    }
  }
}
