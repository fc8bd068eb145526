import { range } from "../../base/arrays.js";
import { assert } from "../../base/errors.js";
import { flatLength, partsOf } from "../../linalg/block-matrix.js";
import { PlanCache } from "../../linalg/direct/plan.js";
import type { Arena } from "../../linalg/heap.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import type { Peers } from "../../messages/peers.js";
import { assembleLifting, assembleVector, type IntegralCall } from "../assembly/assemble.js";
import { type FixedDofs, knownValues, locateConstraints } from "../assembly/dirichlet.js";
import type { DirichletCondition } from "../assembly/dirichlet-values.js";
import { projectFlat } from "../assembly/rollers/oblique.js";
import { adoptSolution, type Field, flatten, type Space } from "../dofs/field.js";
import { MatrixFreeOperator } from "../matrix-free/operator.js";
import type { LinearRequest } from "./attempt.js";
import { requireBalance } from "./doubts.js";
import { type Aids, type LinearOutcome, OperatorSolver } from "./operator-solver.js";
import { buildOperators, type MatrixForms, requireFinite } from "./operators.js";
import type { Action } from "./setting.js";
import { actionOf, bindSideForms, type SideForms } from "./side-forms.js";

export interface SystemForms extends MatrixForms, SideForms {
  /** The same with the values that the solve's earlier preconditioner was built from. */
  readonly earlier?: MatrixForms;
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
  readonly constraints: FixedDofs;
  readonly solver: OperatorSolver;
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
  /** Stands for the values of everything that it was assembled from. */
  private inputs?: string;
  /** The matrix whose preconditioner later ones may use. It may be the current one. */
  private kept?: { readonly label: number; readonly matrix: Assembled };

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
    if (this.inputs !== inputs) {
      if (this.current !== this.kept?.matrix) this.current?.arena.release();
      this.current = this.inputs = undefined;
      // Its memory is needed now, if the solve is to build another.
      if (!forms.earlier) this.forget();
      [this.current, this.inputs] = [await this.assembleOperator(peers, forms), inputs];
    }
    const { constraints } = this.assembled;
    await arena.temporarily(async (scratch) => {
      const held = { ...constraints, conditions: forms.conditions };
      const known = await knownValues(peers, mesh, scratch, spaces, held, forms.origin);
      const size = await requireFinite(
        peers,
        arena,
        flatten(known, this.known),
        "a Dirichlet value",
      );
      const [{ operator }, { integrals }] = [this.solver, forms.bilinear];
      if (size === 0) arena.kernels.call("clear", this.lifting, this.lifting.byteLength);
      else if (operator instanceof MatrixFreeOperator)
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
      this.arena.kernels.overRows("clearFlagged", part.length, part, fixed);
    });
    projectFlat(this.spaces, this.assembled.constraints.oblique, flat);
  }

  /** Keeps the present matrix and its preconditioners under a label, for the solves to come. */
  keep(label: number): void {
    this.forget();
    this.kept = { label, matrix: this.assembled };
  }

  /** Collective. Solves for `x`, with `share` of the Dirichlet values. */
  solveFlat(
    peers: Peers,
    request: LinearRequest,
    { x, start }: { x: Float64Array; start?: Float64Array },
    share = 1,
  ): Promise<LinearOutcome> {
    const { mesh, spaces, forms, solver, known } = this;
    assert(forms, "a system has its forms before it is solved");
    return this.arena.temporarily(async (scratch) => {
      const b = this.rightSide(scratch.reserve(Float64Array, known.length), share);
      const { aids, ...candidates } = bindSideForms(peers, mesh, spaces, forms);
      const form = forms.action && this.formOf(actionOf(peers, mesh, spaces, forms.action), share);
      const outcome = await solver.solve(peers, request, {
        ...candidates,
        b,
        x,
        start,
        earlier: () => this.keptSolver(peers, request.earlier?.label),
        aids: aids && { ...aids, form },
      });
      projectFlat(spaces, this.assembled.constraints.oblique, x);
      scratch.kernels.overRows("combine", x.length, x, 1, x, share, known);
      await solver.nullSpace?.normalize(peers, x);
      return outcome;
    });
  }

  /** Collective. `solution` changes only if the solver converges. */
  solve(peers: Peers, request: LinearRequest, solution: readonly Field[]): Promise<LinearOutcome> {
    return this.arena.temporarily(async (scratch) => {
      // The solver writes its answer last, so the two may share their room.
      const x = flatten(solution, scratch.reserve(Float64Array, this.load.length));
      this.clearFixed(x);
      const outcome = requireBalance(await this.solveFlat(peers, request, { x, start: x }));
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

  private forget(): void {
    if (this.kept?.matrix !== this.current) this.kept?.matrix.arena.release();
    this.kept = undefined;
  }

  /** Collective. After a recovery it is assembled again, and gives the same bits. */
  private async keptSolver(peers: Peers, label?: number): Promise<OperatorSolver> {
    const earlier = this.forms?.earlier;
    assert(earlier && label !== undefined, "a solve that reuses a matrix has its forms");
    if (this.kept?.label !== label) {
      this.forget();
      this.kept = { label, matrix: await this.assembleOperator(peers, earlier) };
    }
    return this.kept.matrix.solver;
  }

  private async assembleOperator(peers: Peers, forms: MatrixForms): Promise<Assembled> {
    const { mesh, spaces, plans } = this;
    const { conditions, origin } = this.forms as SystemForms;
    const arena = this.arena.child();
    try {
      const constraints = await locateConstraints(peers, mesh, arena, spaces, conditions);
      const { fixed, oblique } = constraints;
      const what = origin ? "the Jacobian" : "the matrix";
      const operators = await buildOperators(
        peers,
        { mesh, arena, spaces, fixed, oblique },
        forms,
        what,
      );
      const solver = new OperatorSolver(arena, operators, { mesh, fixed, plans });
      return { arena, constraints, solver };
    } catch (error) {
      arena.release();
      throw error;
    }
  }
}
