import { InputError } from "../../base/errors.js";
import { fieldNumber, realAxes } from "../../linalg/block-matrix.js";
import { PlanCache } from "../../linalg/direct/plan.js";
import type { Arena } from "../../linalg/heap.js";
import { nestedSolver } from "../../linalg/krylov/nested.js";
import { diagonalWeights, isSymmetric } from "../../linalg/operator.js";
import type { Peers } from "../../messages/peers.js";
import { familyOf } from "../element/families.js";
import { dissect, innerAxes } from "./diagnosis.js";
import { METHODS } from "./methods.js";
import {
  type OwnPreconditioners,
  type PreconditionerName,
  typeOf,
} from "./preconditioners/index.js";
import {
  type Built,
  type FieldSolver,
  type Given,
  type Needs,
  type Nesting,
  type PreconditionerType,
  type Subject,
  unsuitable,
} from "./preconditioners/preconditioner.js";
import { isReducible, type Reduction, reductionOf } from "./preconditioners/reduction.js";
import { asSolver, type Recipe } from "./recipe.js";
import { INNER_TOLERANCES, type InnerSolver } from "./solver-options.js";

/** A preconditioner, and what it is to keep to. */
export interface Order extends Recipe, Needs {
  readonly mostFlops?: number;
}

/** The preconditioners of one operator. Each is set up once, when it is first asked for. */
export class Preconditioners {
  readonly subject: Subject;
  private weights?: Float64Array;
  private symmetry?: boolean;
  private reduction?: Reduction & { readonly set: Preconditioners };
  private readonly made = new Map<string, Built | InputError>();

  constructor(
    given: Given,
    private readonly own?: OwnPreconditioners,
  ) {
    const { arena, operator } = given;
    const scale = async (peers: Peers): Promise<Float64Array> =>
      (this.weights ??= await diagonalWeights(peers, arena, operator));
    this.symmetry = operator.complex && operator.complex.symmetry !== "none";
    this.subject = {
      ...given,
      scale,
      isSymmetric: async (peers) =>
        (this.symmetry ??= await isSymmetric(peers, arena, operator, await scale(peers))),
    };
  }

  /** Collective. */
  async get(peers: Peers, order: Order): Promise<Built | InputError> {
    const { preconditioner, fields, mostFlops } = order;
    const varies =
      typeof preconditioner === "object" ||
      typeOf(preconditioner, this.own).splitsFields ||
      (isReducible(this.subject) && typeOf(preconditioner, this.own).needsReduction);
    // What is returned must not depend on earlier calls, which a recovery does not repeat.
    const key = JSON.stringify([
      preconditioner,
      fields,
      mostFlops,
      varies && [order.keepsSymmetry, order.staysReal],
    ]);
    const made = this.made.get(key) ?? (await this.create(peers, order));
    this.made.set(key, made);
    return made;
  }

  /** One that fails leaves nothing behind, however often a program tries again. */
  private async create(peers: Peers, order: Order): Promise<Built | InputError> {
    const { preconditioner, fields, keepsSymmetry, mostFlops } = order;
    if (typeof preconditioner === "object") {
      const found = await this.solverOf(peers, preconditioner, keepsSymmetry);
      return found instanceof InputError ? found : found.solve;
    }
    const count = realAxes(this.subject.operator.axes).length;
    if (fields && fields.length !== count)
      return unsuitable(
        `"fields" must have one entry for each field, which is ${count} and not ${fields.length}`,
      );
    const arena = this.subject.arena.child();
    try {
      const subject = { ...this.subject, arena };
      const type = typeOf(preconditioner, this.own);
      const made =
        type.needsReduction && isReducible(subject)
          ? await this.extendReduced(peers, arena, order, type)
          : await type.create(peers, subject, mostFlops, this.nestingOf(order));
      if (made instanceof InputError) arena.release();
      return made;
    } catch (error) {
      arena.release();
      throw error;
    }
  }

  /** Collective. Builds it for the reduced matrix, and extends it to the whole. */
  private async extendReduced(
    peers: Peers,
    arena: Arena,
    order: Order,
    type: PreconditionerType,
  ): Promise<Built | InputError> {
    if (!this.reduction) {
      const found = await reductionOf(peers, this.subject);
      this.reduction = { ...found, set: new Preconditioners(found.reduced, this.own) };
    }
    const { reduction } = this;
    const kept = new Set(reduction.fields.map((field) => this.numberOf(field)));
    const fields = order.fields?.filter((_, field) => kept.has(field));
    const solve = await reduction.set.get(peers, { ...order, fields });
    if (solve instanceof InputError) return solve;
    const isPositive = type.isSymmetric && (order.keepsSymmetry || !type.splitsFields);
    return reduction.extend(peers, arena, { solve, isPositive }, order);
  }

  /** Users count the fields without their imaginary parts. */
  private numberOf(field: number): number {
    return fieldNumber(this.subject.operator.axes, field);
  }

  private nestingOf({ fields, keepsSymmetry }: Order): Nesting {
    const [{ mesh }, { own }] = [this.subject, this];
    return {
      keepsSymmetry,
      solverFor: async (peers, field, { arena, operator, fixed, ...rest }) => {
        const anatomy = await dissect(peers, arena, operator, {
          mesh,
          fixed,
          plans: new PlanCache(),
        });
        const named = asSolver(fields?.[this.numberOf(field)] ?? {});
        return new Preconditioners({ ...anatomy, ...rest }, own).solverOf(
          peers,
          named,
          keepsSymmetry,
        );
      },
    };
  }

  /** Collective. Those that may suit the operator, the best first. The last always does. */
  private async defaults(peers: Peers, keepsSymmetry: boolean): Promise<PreconditionerName[]> {
    const { operator, isSymmetric } = this.subject;
    const axes = innerAxes(operator);
    if (axes.length > 1) return ["schur", "fieldsplit"];
    const isNodal = familyOf(axes[0].dofmap.element).dofs === "points";
    const mayFlow = isNodal && !keepsSymmetry && !(await isSymmetric(peers));
    return mayFlow ? ["amg", "ilu"] : ["amg", "jacobi"];
  }

  /** Collective. A solver that stands in for the inverse. It never fails, and ends with what it has. */
  private async solverOf(
    peers: Peers,
    solver: InnerSolver,
    outerKeepsSymmetry: boolean,
  ): Promise<FieldSolver | InputError> {
    const { arena, operator } = this.subject;
    const { method, fields, rtol = INNER_TOLERANCES.rtol } = solver;
    const { maxIterations = INNER_TOLERANCES.maxIterations } = solver;
    const type = method && METHODS[method];
    if (type?.needsSymmetry && !(await this.subject.isSymmetric(peers)))
      return unsuitable(
        `an inner matrix is not symmetric, and "${method}" needs it to be; use "gmres"`,
      );
    const keepsSymmetry = type ? type.needsSymmetry : outerKeepsSymmetry;
    const staysReal = type ? type.staysReal : outerKeepsSymmetry;
    const named = type?.factors ?? solver.preconditioner;
    let made: Built | InputError | undefined;
    for (const preconditioner of named ? [named] : await this.defaults(peers, keepsSymmetry)) {
      made = await this.get(peers, { preconditioner, fields, keepsSymmetry, staysReal });
      if (made instanceof InputError) continue;
      if (type && !type.factors) {
        const solve = nestedSolver(arena, operator, type.run, made, { rtol, maxIterations });
        return { solve, isPositive: false };
      }
      const isPositive =
        typeof preconditioner === "string" && typeOf(preconditioner, this.own).isSymmetric;
      return { solve: made, isPositive };
    }
    return made as InputError;
  }
}
