import { sumOf } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import type { InputOf, OutputOf } from "../commands/index.js";
import type { CallData, ConditionData, PrescribedData } from "../commands/inputs.js";
import { namesOf } from "../commands/protocol-use.js";
import { type OwnPreconditioner, usesOf } from "../commands/side-forms.js";
import type { BoundData, MatrixData, OnSystem } from "../commands/solve.js";
import type { BoundedOutcome } from "../fem/solving/bounds/index.js";
import { METHODS } from "../fem/solving/methods.js";
import type { NewtonStep } from "../fem/solving/newton/step.js";
import type { LinearOutcome } from "../fem/solving/operator-solver.js";
import { unsuitable } from "../fem/solving/preconditioners/preconditioner.js";
import { nameOf } from "../fem/solving/recipe.js";
import { type LinearOptions, mayReuse, type SolveReport } from "../fem/solving/solver-options.js";
import type { Form, Forms } from "../fem/symbolic/form.js";
import { derivative } from "../fem/symbolic/form-operators.js";
import type { FunctionSymbol } from "../fem/symbolic/functions.js";
import { numberText } from "../fem/symbolic/program.js";
import { neg } from "../fem/symbolic/scalar.js";
import type { FieldSymbol } from "../fem/symbolic/terminals.js";
import type { Anchoring } from "./anchors.js";
import {
  asList,
  asTable,
  bindBilinear,
  bindLinear,
  type BlockSpaces,
  type FormList,
} from "./blocks.js";
import { type PlacedBound, sidesOf } from "./bounds.js";
import {
  conditionData,
  type PlacedCondition,
  type Subspace,
  suspectConditions,
  warnOfIdleConditions,
} from "./conditions.js";
import { bilinearData } from "./matrix-free.js";
import { withCause } from "./not-finite.js";
import type { BoundIntegral, MeshSession } from "./session.js";
import { actionOf, SideForms } from "./side-forms.js";
import { SolverRun } from "./solver-run.js";

/** What is solved for, and what holds it in place. */
export interface Unknowns {
  readonly functions: readonly FunctionSymbol[];
  readonly conditions: readonly PlacedCondition[];
  readonly bounds: readonly PlacedBound[];
  readonly zeroMean: readonly Subspace[];
}

/** What a solver's preconditioners are made from, beside the problem's own matrix. */
export interface Preconditioning {
  /** The bound `preconditionerForm`. */
  readonly approximation?: readonly BoundIntegral[];
  readonly own?: readonly OwnPreconditioner[];
}

/** What holds the unknowns during one solve. */
export interface Restraints {
  readonly conditions: readonly ConditionData[];
  readonly bounds: readonly BoundData[];
}

/** What is assembled beside the problem's own forms. */
interface Assembly extends Preconditioning, Restraints {
  readonly options: LinearOptions;
  readonly hasAids: boolean;
}

const uses = (form: Form | null, fields: readonly FieldSymbol[]): boolean =>
  form?.leaves.some((leaf) => leaf.kind === "function" && fields.includes(leaf.field)) ?? false;

/** A variational problem that has been checked. It is assembled with the values of the moment. */
export class Problem {
  readonly fields: readonly FieldSymbol[];
  private readonly blocks: BlockSpaces;
  private readonly sideForms: SideForms;
  private bilinear: readonly BoundIntegral[] = [];
  private linear: readonly BoundIntegral[] = [];

  private constructor(
    readonly session: MeshSession,
    private readonly unknowns: Unknowns,
    /** Whether the system is for a correction of the unknowns. */
    readonly isNonlinear: boolean,
  ) {
    const { functions } = unknowns;
    for (const unknown of functions) unknown.requireWholeFields("an unknown");
    this.fields = functions.flatMap(({ fields }) => fields);
    if (new Set(this.fields).size < this.fields.length)
      throw new InputError("an unknown is listed twice");
    if (this.fields.some(({ domain }) => domain !== session))
      throw new InputError("the unknowns must be on one mesh");
    this.blocks = { spaces: functions.map(({ space }) => space), noun: "the unknown" };
    this.sideForms = new SideForms(
      session,
      this.fields.map(({ spec }) => spec),
      unknowns.zeroMean,
    );
  }

  /** `a == L` */
  static linear(session: MeshSession, a: Forms, load: Forms, unknowns: Unknowns): Problem {
    const problem = new Problem(session, unknowns, false);
    const forms = [a].flat(2) as FormList;
    if (forms.every((form) => !form?.integrals.length))
      throw new InputError("the left side of the equation is zero");
    if (
      forms.some((form) => form?.spaceOf("test")) &&
      !forms.some((form) => form?.spaceOf("trial"))
    ) {
      const advice = forms.some((form) => uses(form, problem.fields))
        ? "For a nonlinear problem write F == 0, with F = a - L; for a linear one, put TrialFunction(V) in the unknown's place"
        : "Are the sides swapped?";
      throw new InputError(
        `wrong arity: the left side of a == L needs a test and a trial function, but it has a test function only. ${advice}`,
      );
    }
    problem.bilinear = problem.bindMatrix(a, "the left side of a == L");
    const list =
      load === null ? unknowns.functions.map(() => null) : asList(load, "the right side of a == L");
    problem.linear = bindLinear(session, list, problem.blocks, "the right side of a == L");
    return problem;
  }

  /** `F == 0` */
  static nonlinear(
    session: MeshSession,
    residual: Forms,
    jacobian: Forms | undefined,
    unknowns: Unknowns,
  ): Problem {
    const problem = new Problem(session, unknowns, true);
    if (([residual].flat(2) as FormList).some((form) => form?.spaceOf("trial"))) {
      throw new InputError(
        "F == 0 is for nonlinear problems, in which the unknown Function itself appears, but this form has a trial function. " +
          "Write lhs(F) == rhs(F), or a == Constant(0)*v*dx if there is no load",
      );
    }
    const list = asList(residual, "F in F == 0");
    problem.linear = bindLinear(
      session,
      list.map((form) => form?.map(neg) ?? null),
      problem.blocks,
      "F in F == 0",
    );
    const absent = unknowns.functions.findIndex(
      ({ fields }) => !list.some((form) => uses(form, fields)),
    );
    if (absent >= 0) {
      const which = unknowns.functions.length > 1 ? `unknown ${absent}` : "the unknown";
      throw new InputError(
        `F does not depend on ${which}; is it the Function that the form was written with?`,
      );
    }
    jacobian ??= list.map((form) =>
      unknowns.functions.map((unknown) => form && derivative(form, unknown)),
    );
    problem.bilinear = problem.bindMatrix(jacobian, "the Jacobian");
    return problem;
  }

  /** Checks a bilinear form on the unknowns' spaces. */
  bindMatrix(forms: Forms, what: string): BoundIntegral[] {
    return bindBilinear(this.session, asTable(forms, what), [this.blocks, this.blocks], what);
  }

  /** Those of this moment. Where they read the unknowns, they read `copies`. */
  async restraintsAt(copies: readonly number[] = []): Promise<Restraints> {
    const data = await this.dataOf(this.unknowns.bounds, copies);
    const bounds = this.unknowns.bounds.flatMap(sidesOf).map((own, i) => ({ ...data[i], ...own }));
    return { conditions: await this.dataOf(this.unknowns.conditions, copies), bounds };
  }

  private async dataOf(
    given: readonly PlacedCondition[],
    copies: readonly number[],
  ): Promise<ConditionData[]> {
    const copyOf = new Map(copies.map((copy, i) => [this.fields[i].id, copy]));
    const redirect = (call: CallData): CallData => ({
      ...call,
      functions: call.functions.map((id) => copyOf.get(id) ?? id),
    });
    const redirectAll = ({ value, means }: PrescribedData): PrescribedData => ({
      value: redirect(value),
      ...(means && { means: { ...means, ...redirect(means) } }),
    });
    const conditions = await conditionData(this.session, given);
    return conditions.map(({ place, along, ...rest }) => ({
      ...rest,
      ...redirectAll(rest),
      ...(along && { along: redirectAll(along) }),
      place: "unless" in place ? { ...place, unless: redirect(place.unless) } : place,
    }));
  }

  /** The part of a report that tells of the bounds, from the outcomes of all the steps. */
  boundsReport(outcomes: readonly BoundedOutcome[]): Pick<SolveReport, "bounds"> {
    const { bounds, overruledAt } = outcomes[outcomes.length - 1];
    if (overruledAt) {
      this.session.driver.warn(
        `a Dirichlet value lies outside the bounds at the point ${overruledAt}; it holds there, and the bounds do not`,
      );
    }
    const iterations = sumOf(outcomes.map((outcome) => outcome.bounds?.iterations ?? 0));
    return bounds ? { bounds: { ...bounds, iterations } } : {};
  }

  beginRun(options: LinearOptions): SolverRun {
    const form = this.bilinear.map(({ key, region }) => [key, region]);
    return new SolverRun(this.session.driver, [this.session.origin, form], mayReuse(options));
  }

  /** Assembles with the values of the moment, and runs a command that solves for the unknowns. */
  async solveBy<N extends "solveSystem" | "newtonStep">(
    name: N,
    request: Omit<InputOf<N>, keyof OnSystem>,
    given: Assembly,
  ): Promise<OutputOf<N>> {
    const { session, fields } = this;
    const { runner, id: mesh } = session;
    const { conditions, bounds, approximation = [], own, hasAids } = given;
    const ids = session.idsOf(fields);
    const matrixForms = [...this.bilinear, ...approximation];
    const spaces = session.dofmaps.spacesOf(fields.map(({ spec }) => spec));
    const matrix = await this.matrixData(given);
    const anchoring = this.anchor(matrix, matrixForms, given);
    const assembly = runner.task("assembleSystem", {
      mesh,
      fields: spaces,
      numbers: Float64Array.from(matrixForms.flatMap(({ numbers }) => numbers)),
      ...matrix,
      earlier: anchoring?.matrix,
      linear: await session.integralData(this.linear),
      conditions,
      ...(bounds.length > 0 && { bounds }),
      side: { ...(await this.sideForms.data(hasAids)), own },
      action: hasAids ? await session.integralData(this.bilinear.map(actionOf)) : undefined,
      origin: this.isNonlinear ? ids : undefined,
    });
    try {
      const input = {
        ...request,
        mesh,
        into: ids,
        keeping: anchoring?.keeping,
        protocols: own && namesOf(usesOf({ own })),
      } as OnSystem as InputOf<N>;
      const [answer] = await session.change(fields, () => runner.run(name, input, assembly));
      const { output } = answer as { output?: LinearOutcome | NewtonStep };
      if (output) anchoring?.note("linear" in output ? output.linear : output);
      return answer;
    } catch (error) {
      throw await withCause(error, session, async () => {
        const forms = [...this.linear, ...matrixForms];
        return {
          integrals: [forms, await session.integralData(forms)],
          conditions: suspectConditions(this.unknowns.conditions, conditions),
        };
      });
    } finally {
      // A condition that holds nothing may be just why the solve has failed.
      if (assembly.outputs)
        warnOfIdleConditions(session, this.unknowns.conditions, assembly.outputs[0]);
    }
  }

  private async matrixData(given: Assembly): Promise<MatrixData> {
    const [{ session }, { options, conditions, bounds, approximation, hasAids }] = [this, given];
    // Active dofs and oblique directions are taken out of the entries.
    const needsEntries = bounds.length > 0 || conditions.some(({ along }) => along);
    const { fields, preconditioner = fields && "fieldsplit" } = options;
    if (needsEntries && preconditioner === "pmg")
      throw unsuitable('"pmg" stores no matrix, and "bounds" and "along" need one; use "amg"');
    const wishes = {
      ...options,
      ...(needsEntries && { matrixFree: false }),
      preconditioner: preconditioner && nameOf({ preconditioner, fields }),
    };
    const solve = { wishes, hasAids, hasApproximation: approximation !== undefined };
    const specs = this.fields.map(({ spec }) => spec);
    return {
      ...(await bilinearData(session, specs, this.bilinear, solve)),
      approximation: approximation && (await session.integralData(approximation)),
    };
  }

  private anchor(
    matrix: MatrixData,
    forms: readonly BoundIntegral[],
    { options, conditions, bounds, own, hasAids }: Assembly,
  ): Anchoring | undefined {
    const { method, preconditioner, fields, matrixFree } = options;
    // A direct method that was named is to be exact, and a protocol may read more than the matrix.
    if (!mayReuse(options) || own || (method && METHODS[method].factors)) return undefined;
    // An old matrix holds other dofs once the active set has changed, or a direction has turned.
    const mayTurn = ({ along }: ConditionData): boolean => Boolean(along?.value.functions.length);
    if (bounds.length > 0 || conditions.some(mayTurn)) return undefined;
    const directions = conditions.flatMap(({ along }) =>
      along ? [Array.from(along.value.parameters, numberText)] : [],
    );
    const terms = forms.map((form) => [
      form.key,
      form.region,
      form.firstRow,
      form.firstColumn,
      form.numbers.map(numberText),
    ]);
    return this.session.anchors.prepare({
      identity: [terms, method, preconditioner, fields, matrixFree, hasAids, ...directions],
      unknowns: this.fields.map(({ spec }) => spec),
      coefficients: [...new Set(forms.flatMap(({ functions }) => functions))],
      ...{ matrix, conditions },
    });
  }
}
