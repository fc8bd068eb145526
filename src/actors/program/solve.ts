import { InputError } from "../../base/errors.js";
import { type BoundSpec, fieldSpecOf } from "../../fem/compiler/spec.js";
import type { SolveReport, SolverOptions } from "../../fem/solver-options.js";
import type { Equation } from "../../fem/symbolic/form.js";
import type { Condition, Tensor } from "../../fem/symbolic/tensor.js";
import type { FunctionSymbol, SpaceSymbol } from "../../fem/symbolic/terminals.js";
import type { ConditionData } from "../operations/solve.js";
import type { CallData } from "../operations/state.js";
import { bindField } from "./fields.js";
import type { MeshSession } from "./session.js";

/** A Dirichlet condition that has been checked against its space. */
export interface BoundCondition {
  readonly place: { readonly facets: readonly string[] } | { readonly where: BoundSpec };
  readonly value: BoundSpec;
  readonly firstComponent: number;
}

/** The space that a condition holds in: the unknown's, or a component of it. */
export function conditionSpace(unknown: FunctionSymbol, space = unknown.space): SpaceSymbol {
  if (space.whole.matches(unknown.space)) return space;
  const spaces = `${space.whole.describe()}, and the unknown is ${unknown.space.describe()}`;
  throw new InputError(`the condition's space is ${spaces}`);
}

export function bindPlace(
  session: MeshSession,
  space: SpaceSymbol,
  { facets, where }: { facets?: string | number | readonly (string | number)[]; where?: Condition },
): BoundCondition["place"] {
  if (where && facets === undefined)
    return { where: session.bindNodal(where.components, space.degree) };
  if (where || facets === undefined)
    throw new InputError('a Dirichlet condition needs either "facets" or "where"');
  const names = [facets].flat().map(String);
  for (const name of names) session.checkTag("facets", name);
  return { facets: names };
}

export function bindCondition(
  session: MeshSession,
  place: BoundCondition["place"],
  space: SpaceSymbol,
  value: Tensor,
): BoundCondition {
  return { place, value: bindField(session, space, value), firstComponent: space.firstComponent };
}

function checkEquation({ left, right }: Equation, unknown: FunctionSymbol): void {
  if (left.integrals.length === 0) throw new InputError("the left side of the equation is zero");
  left.requireArity(2, "the left side of a == L");
  right.requireArity(1, "the right side of a == L");
  const sides = [
    [left, "trial"],
    [left, "test"],
    [right, "test"],
  ] as const;
  for (const [form, role] of sides) {
    const space = form.spaceOf(role);
    if (!space || space.matches(unknown.space)) continue;
    const where = space.domain === unknown.space.domain ? space.describe() : "on another mesh";
    throw new InputError(
      `the ${role} function is ${where}, and the unknown is ${unknown.space.describe()}`,
    );
  }
}

/** Checks `a == L`, and returns a function that solves it with the values of the moment. */
export function prepareSolve(
  session: MeshSession,
  equation: Equation,
  unknown: FunctionSymbol,
  conditions: readonly BoundCondition[],
  options: SolverOptions,
): () => Promise<SolveReport> {
  checkEquation(equation, unknown);
  const { driver, id: mesh } = session;
  const [left, right] = [session.bindForm(equation.left), session.bindForm(equation.right)];
  const places = conditions.flatMap(({ place }) => ("where" in place ? [place.where] : []));
  const matrixFunctions = [...left, ...places].flatMap(({ functions }) => functions);

  return async () => {
    const into = await session.requireFunction(unknown);
    const [bilinear, linear] = [
      await session.integralData(left),
      await session.integralData(right),
    ];
    const data: ConditionData[] = [];
    for (const { place, value, firstComponent } of conditions) {
      if ("facets" in place) await session.requireTags("facets", place.facets);
      data.push({
        place: "facets" in place ? place : { where: await session.callData(place.where) },
        value: await session.callData(value),
        firstComponent,
      });
    }

    // The Dirichlet values and the right side are no part of either key: they leave the matrix
    // alone.
    const fixes = conditions.map(({ firstComponent, value }, i) => [
      data[i].place,
      firstComponent,
      value.spec.program.roots.length,
    ]);
    const system = JSON.stringify([mesh, bilinear, fixes], (key, part: unknown) =>
      key === "parameters" ? undefined : part,
    );
    const calls: CallData[] = [
      ...bilinear,
      ...data.flatMap(({ place }) => ("where" in place ? [place.where] : [])),
    ];
    const inputs = [
      ...calls.map(({ parameters }) => parameters.join()),
      ...matrixFunctions.map(({ version }) => version),
    ].join(" ");

    const space = fieldSpecOf(unknown.space);
    const [nodeCounts] = await driver.run("assembleSystem", {
      mesh,
      system,
      inputs,
      space,
      bilinear,
      linear,
      conditions: data,
    });
    if (nodeCounts.includes(0))
      driver.warn(`Dirichlet condition ${nodeCounts.indexOf(0) + 1} of a solve holds no dof`);
    const [report] = await driver.run("solveSystem", { system, into, options });
    unknown.version++;
    return report;
  };
}
