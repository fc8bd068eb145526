import * as z from "zod";
import { range } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { keys, type Path } from "../../base/validate.js";
import { ConstantSymbol, FunctionSymbol } from "../../fem/symbolic/functions.js";
import { describeShape, sameShape, type Shape } from "../../fem/symbolic/shape.js";
import { EIGEN_KEYS, Eigenproblem, type Mode } from "../../program/eigen.js";
import { prepareCopy } from "../../program/fields.js";
import { type Formula, formula } from "../formula.js";
import { requireName } from "../parameters.js";
import { withFormulas } from "../pending-numbers.js";
import type { Action, Script } from "../script.js";
import { conditionSchema } from "./solve.js";
import { defineStep, type Step, type StepContext, type StepType } from "./step.js";

const EIGENVALUE = "eigenvalue";

/** The Constants that `values` has made, and not the forms. */
const ownLists = new WeakSet<ConstantSymbol>();

const zeroConstant = (shape: Shape): ConstantSymbol =>
  new ConstantSymbol(shape, new Array<number>(shape[0] ?? 1).fill(0));

/** A Constant of the forms may be complex, and then its imaginary parts become zero. */
function assign(constant: ConstantSymbol, values: readonly number[]): void {
  constant.values = constant.values.map((_, i) => values[i] ?? 0);
}

/** The Constant that `values` names. Unless the forms have it, the steps from here on know it. */
function listNamed(script: Script, name: string, count: number, at: Path): ConstantSymbol {
  const { interpreter, parameters } = script;
  requireName(name);
  const known = interpreter.names.get(name);
  if (known instanceof ConstantSymbol && sameShape(known.shape, [count])) return known;
  if (known instanceof ConstantSymbol) {
    if (!ownLists.has(known))
      throw new InputError(
        `shape mismatch: "${name}" is ${describeShape(known.shape)}, and "count" is ${count}`,
      );
    // Resume points hold Constants by name, and earlier steps still read this one.
    interpreter.bind(`${name} before ${at.join(".")}`, known);
  } else if (known instanceof FunctionSymbol || parameters.values.has(name))
    throw new InputError(
      `"${name}" is a ${known instanceof FunctionSymbol ? "Function" : "parameter"}; give the eigenvalues another name`,
    );
  const list = zeroConstant([count]);
  ownLists.add(list);
  interpreter.bind(name, list);
  return list;
}

function prepareModeCopy({ session }: Script, source: Mode, target: Mode): Action {
  const copies = source.map((block, i) => prepareCopy(session, block, target[i]));
  return async () => {
    for (const copy of copies) await copy();
  };
}

/** Returns the loop over the modes. It takes the solve, which a run that resumes inside the loop passes over. */
function prepareRounds(
  context: StepContext,
  steps: readonly Step[],
  at: Path,
  { modes, target }: { modes: readonly Mode[]; target?: Mode },
): (solve: () => Promise<readonly number[]>) => Promise<void> {
  const { script, results, cursor } = context;
  // Forms can read it if they have made a Constant of that name.
  const known = script.interpreter.names.get(EIGENVALUE);
  const isOfForms = known instanceof ConstantSymbol && known.rank === 0 && !ownLists.has(known);
  const constant = isOfForms ? known : zeroConstant([]);
  if (!isOfForms) ownLists.add(constant);
  const { prepared: body, beginRow } = script.interpreter.withName(EIGENVALUE, constant, () =>
    results.loops.within([{ name: EIGENVALUE, constant }], () => context.prepareAll(steps, at)),
  );
  const loads = modes.map((mode) => target && prepareModeCopy(script, mode, target));
  return async (solve) => {
    const loop = await cursor.enterLoop(solve);
    for (const { length } = loop.plan; loop.round < length; loop.round++) {
      assign(constant, [loop.plan[loop.round]]);
      if (!cursor.isReturning) {
        await loads[loop.round]?.();
        beginRow();
      }
      await context.runRound(`mode ${loop.round + 1} of ${length}`, body);
    }
    assign(constant, loop.plan.slice(0, 1));
    await loads[0]?.();
  };
}

/** `inner` checks a list of steps of any kind. */
export const eigenStep = (inner: z.ZodType<Step[]>): StepType =>
  defineStep({
    schema: keys({
      eigen: z.string().describe("k == m, for k(u, v) = lambda m(u, v)."),
      ...withFormulas(keys(EIGEN_KEYS)).shape,
      values: z.string().optional().describe("A name for the ascending list of the eigenvalues."),
      for: formula.optional().describe("Functions that take the first modes, with m(u, u) = 1."),
      dirichlet: z.array(conditionSchema).optional().describe("Where the modes are zero."),
      steps: inner.optional().describe("These run for each mode, with eigenvalue."),
    }),
    prepare(step, at, context) {
      const { script, results, watcher } = context;
      const problem = Eigenproblem.read<Formula>(script, at, step);
      const { spaces, targets, request } = problem;
      // As Functions of the scenario, all modes are in its resume points, and follow an adaptation.
      const modes = range(request.count).map(() =>
        spaces.map((space) => script.session.createFunction(space)),
      );
      const { values: name, steps } = step;
      const list =
        name === undefined
          ? undefined
          : script.at([...at, "values"], () => listNamed(script, name, request.count, at));
      const copies = targets.map((target, i) => prepareModeCopy(script, modes[i], target));
      const solve = async (): Promise<readonly number[]> => {
        const report = await problem.solve(modes);
        results.solves.push(report);
        watcher?.afterSolve(results.solves);
        watcher?.afterModes({ step: at.join("."), name, modes, report });
        if (list) assign(list, report.eigen.values);
        for (const copy of copies) await copy();
        return report.eigen.values;
      };
      if (!steps) return async () => void (await solve());
      const loop = prepareRounds(context, steps, [...at, "steps"], { modes, target: targets[0] });
      return () => loop(solve);
    },
  });
