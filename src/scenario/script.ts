import { locate, within } from "../base/errors.js";
import type { Path } from "../base/validate.js";
import { Interpreter } from "../fem/language/evaluate.js";
import type { Value } from "../fem/language/values.js";
import type { Reader } from "../program/reader.js";
import type { YamlDocument } from "./document.js";
import type { Formula } from "./formula.js";
import type { ScenarioMesh } from "./mesh.js";

/** Work that has been checked, and runs later. */
export type Action = () => Promise<void>;

/** Evaluates a scenario's formulas, and blames their places in the file for what goes wrong. */
export class Script implements Reader<Formula> {
  readonly interpreter: Interpreter;

  constructor(
    readonly session: ScenarioMesh,
    readonly document: YamlDocument,
  ) {
    this.interpreter = new Interpreter(session);
  }

  at<T>(path: Path, work: () => T): T {
    return within(() => this.document.placeOf(path), work);
  }

  /** The same for work that runs later. */
  later<T = void>(path: Path, action: () => Promise<T>): () => Promise<T> {
    return () =>
      action().catch((error: unknown) => {
        throw locate(error, () => this.document.placeOf(path));
      });
  }

  /** The formula at `path`, passed through `use`. */
  read<T>(path: Path, formula: Formula, use: (value: Value) => T): T {
    const evaluate = (part: Formula, at: Path): Value => {
      if (Array.isArray(part)) return part.map((item, i) => evaluate(item, [...at, i]));
      const text = typeof part === "boolean" ? (part ? "True" : "False") : String(part);
      return this.interpreter.evaluate(this.document.sourceOf(at, text));
    };
    return this.at(path, () => use(evaluate(formula, path)));
  }
}
