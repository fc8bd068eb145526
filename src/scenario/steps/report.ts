import { nest } from "../../api/constant.js";
import { remember } from "../../base/arrays.js";
import { keys } from "../../base/validate.js";
import { withParts } from "../../fem/symbolic/complex.js";
import { prepareNumbers } from "../../program/fields.js";
import { namedFormulas } from "../formula.js";
import { defineStep, eachNamed } from "./step.js";

export const REPORT_STEP = defineStep({
  schema: keys({ report: namedFormulas.describe("Numbers to record, by name.") }),
  prepare: (step, at, { script, results, watcher }) =>
    eachNamed(script, step.report, [...at, "report"], (name, value) => {
      const compute = prepareNumbers(withParts(value), `"${name}"`);
      const history = remember(results.history, name, () => []);
      const enter = results.loops.prepareEntry(name);
      return async () => {
        const numbers = nest(value.shape, await compute());
        history.push(numbers);
        enter(numbers);
        await watcher?.afterReport(name);
      };
    }),
});
