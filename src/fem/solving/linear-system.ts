import { range } from "../../base/arrays.js";
import { assert } from "../../base/errors.js";
import { flatLength } from "../../linalg/block-matrix.js";
import { PlanCache } from "../../linalg/direct/plan.js";
import type { Arena } from "../../linalg/heap.js";
import { largestMagnitude } from "../../linalg/norms.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import type { Peers } from "../../messages/peers.js";
import { assembleLifting, assembleVector, type IntegralCall } from "../assembly/assemble.js";
import { type FixedDofs, knownValues, locateConstraints } from "../assembly/dirichlet.js";
import type { DirichletCondition } from "../assembly/dirichlet-values.js";
import { clearHeldFlat, type ObliqueFields, projectFlat } from "../assembly/rollers/oblique.js";
import { adoptSolution, type Field, flatten, type Space } from "../dofs/field.js";
import { MatrixFreeOperator } from "../matrix-free/operator.js";
import type { LinearRequest } from "./attempt.js";
import type { Bound } from "./bounds/evaluation.js";
import { requireBalance } from "./doubts.js";
import { type Aids, type LinearOutcome, OperatorSolver } from "./operator-solver.js";
import { buildOperators, type MatrixForms, type Operators, requireFinite } from "./operators.js";
import type { Action } from "./setting.js";
import { actionOf, bindSideForms, type SideForms } from "./side-forms.js";

export interface SystemForms extends MatrixForms, SideForms {
  /** The same with the values that the solve's earlier preconditioner was built from. */
  readonly earlier?: MatrixForms;
  readonly linear: readonly IntegralCall[];
  readonly conditions: readonly DirichletCondition[];
  readonly bounds: readonly Bound[];
  /** The action of `bilinear`, once a solve has asked for aids. */
  readonly action?: readonly IntegralCall[];
  /** For a Newton step: the system is for a correction of these fields. */
  readonly origin?: readonly Field[];
}

/** A matrix, the dofs and directions that are held in it, and what has been derived from it. */
export interface Assembled {
  readonly arena: Arena;
  readonly fixed: readonly Uint8Array[];
  readonly oblique: ObliqueFields;
  readonly operators: Operators;
  readonly solver: OperatorSolver;
}

interface Site {
  readonly mesh: MeshPart;
  readonly arena: Arena;
  readonly spaces: readonly Space[];
}

interface Vectors {
  readonly load: Float64Array;
  /** What the held values add to the load. */
  readonly lifting: Float64Array;
  /** The held values. The system is solved for the rest, which is zero where they are. */
  readonly known: Float64Array;
}

/** A sum below this share of its terms is their rounding. */
const CANCELLED = 1e-10;

/** The equations of the dofs that are not held. Its vectors are flat. */
export class ReducedSystem implements Vectors {
  readonly spaces: readonly Space[];
  readonly solver: OperatorSolver;
  readonly load: Float64Array;
  readonly lifting: Float64Array;
  readonly known: Float64Array;

  constructor(
    private readonly site: Site,
    readonly forms: SystemForms,
    readonly matrix: Assembled,
    vectors: Vectors,
    /** Collective. The solver of the matrix that is kept under a label. */
    private readonly keptSolver?: (peers: Peers, label?: number) => Promise<OperatorSolver>,
  ) {
    [this.spaces, this.solver] = [site.spaces, matrix.solver];
    ({ load: this.load, lifting: this.lifting, known: this.known } = vectors);
  }

  /** Writes the load on the free dofs, with `share` of the held values lifted onto it. */
  rightSide(b: Float64Array, share = 1): Float64Array {
    this.site.arena.kernels.overRows("combine", b.length, b, 1, this.load, share, this.lifting);
    this.clearFixed(b);
    return b;
  }

  clearFixed(flat: Float64Array): void {
    clearHeldFlat(this.site.arena, this.spaces, this.matrix, flat);
  }

  /** Collective. Solves for `x`, with `share` of the held values. */
  solveFlat(
    peers: Peers,
    request: LinearRequest,
    { x, start }: { x: Float64Array; start?: Float64Array },
    share = 1,
  ): Promise<LinearOutcome> {
    const [{ mesh, arena }, { spaces, forms, solver, known, keptSolver }] = [this.site, this];
    return arena.temporarily(async (scratch) => {
      const b = this.rightSide(scratch.reserve(Float64Array, known.length), share);
      const { aids, ...candidates } = bindSideForms(peers, mesh, spaces, forms);
      const form = forms.action && this.formOf(actionOf(peers, mesh, spaces, forms.action), share);
      const outcome = await solver.solve(peers, request, {
        ...candidates,
        b,
        x,
        start,
        earlier: keptSolver && (() => keptSolver(peers, request.earlier?.label)),
        aids: aids && { ...aids, form },
      });
      projectFlat(spaces, this.matrix.oblique, x);
      scratch.kernels.overRows("combine", x.length, x, 1, x, share, known);
      await solver.nullSpace?.normalize(peers, x);
      const isNoise = outcome.imbalance > CANCELLED && (await this.cancelsAcrossSides(peers, b));
      return isNoise ? { ...outcome, imbalance: 0 } : outcome;
    });
  }

  /**
   * Collective. Whether the load is only what rounding has left of those on opposite periodic sides, as in a laminate's
   * cell. It uses up `work`.
   */
  private async cancelsAcrossSides(peers: Peers, work: Float64Array): Promise<boolean> {
    const [{ mesh, arena }, { spaces, forms }] = [this.site, this];
    if (!spaces.some(({ dofmap }) => dofmap.isPeriodic)) return false;
    const left = await largestMagnitude(peers, arena, this.rightSide(work));
    const untied = spaces.map((space) => ({
      ...space,
      dofmap: { ...space.dofmap, constraints: undefined },
    }));
    await assembleVector(peers, mesh, forms.linear, untied, work);
    return left <= CANCELLED * (await largestMagnitude(peers, arena, work));
  }

  /** The form takes differences before it multiplies by a coefficient, so it rounds far less than its matrix. */
  private formOf(action: Action, share: number): Aids["form"] {
    const [{ arena }, { known, load }] = [this.site, this];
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
}

/**
 * One partition's share of `a == L`. It keeps the matrix for as long as its inputs are the same. Its
 * vectors are flat.
 */
export class LinearSystem {
  readonly arena: Arena;
  readonly plans = new PlanCache();
  private readonly vectors: Vectors;
  private forms?: SystemForms;
  private current?: Assembled & FixedDofs;
  /** Stands for the values of everything that it was assembled from. */
  private inputs?: string;
  /** The matrix whose preconditioner later ones may use. It may be the current one. */
  private kept?: { readonly label: number; readonly matrix: Assembled };

  constructor(
    readonly mesh: MeshPart,
    readonly spaces: readonly Space[],
  ) {
    this.arena = mesh.arena.child();
    const [load, lifting, known] = range(3).map(() => this.vector(this.arena));
    this.vectors = { load, lifting, known };
  }

  /** With the Dirichlet conditions held. */
  get reduced(): ReducedSystem {
    assert(this.forms, "a system has its forms before it is solved");
    return new ReducedSystem(this, this.forms, this.assembled, this.vectors, (peers, label) =>
      this.keptSolver(peers, label),
    );
  }

  get bounds(): readonly Bound[] {
    return this.forms?.bounds ?? [];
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
    const [constraints, { lifting }] = [this.assembled, this.vectors];
    await arena.temporarily(async (scratch) => {
      const held = { ...constraints, conditions: forms.conditions };
      const known = await knownValues(peers, mesh, scratch, spaces, held, forms.origin);
      const size = await requireFinite(
        peers,
        arena,
        flatten(known, this.vectors.known),
        "a Dirichlet value",
      );
      const [{ operator }, { integrals }] = [constraints.solver, forms.bilinear];
      if (size === 0) arena.kernels.call("clear", lifting, lifting.byteLength);
      else if (operator instanceof MatrixFreeOperator)
        await operator.lift(peers, known[0].values, lifting);
      else await assembleLifting(peers, mesh, integrals, { spaces, known }, lifting);
    });
    await this.assembleLoad(peers);
    return constraints.nodeCounts;
  }

  /** Collective. Assembles the linear form again, from the present values of its Functions. */
  async assembleLoad(peers: Peers): Promise<void> {
    assert(this.forms, "a system has its forms before its load is renewed");
    await assembleVector(peers, this.mesh, this.forms.linear, this.spaces, this.vectors.load);
  }

  /** Keeps the present matrix and its preconditioners under a label, for the solves to come. */
  keep(label: number): void {
    this.forget();
    this.kept = { label, matrix: this.assembled };
  }

  /** Collective. `solution` changes only if the solver converges. */
  solve(peers: Peers, request: LinearRequest, solution: readonly Field[]): Promise<LinearOutcome> {
    return this.arena.temporarily(async (scratch) => {
      // The solver writes its answer last, so the two may share their room.
      const x = flatten(solution, scratch.reserve(Float64Array, this.vectors.load.length));
      const { reduced } = this;
      reduced.clearFixed(x);
      const outcome = requireBalance(await reduced.solveFlat(peers, request, { x, start: x }));
      await adoptSolution(peers, x, solution);
      return outcome;
    });
  }

  release(): void {
    this.arena.release();
  }

  private get assembled(): Assembled & FixedDofs {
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

  private async assembleOperator(peers: Peers, forms: MatrixForms): Promise<Assembled & FixedDofs> {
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
      return { ...constraints, arena, operators, solver };
    } catch (error) {
      arena.release();
      throw error;
    }
  }
}
