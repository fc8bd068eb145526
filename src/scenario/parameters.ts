import { isDeepStrictEqual } from "node:util";
import { nest, type Numbers } from "../api/constant.js";
import { Budget } from "../base/budget.js";
import { type ComplexNumbers, isList, toComplex } from "../base/complex.js";
import { HalofemError, InputError, within } from "../base/errors.js";
import { plainSource } from "../base/source.js";
import { type Path, validate } from "../base/validate.js";
import { Interpreter } from "../fem/language/evaluate.js";
import type { Value } from "../fem/language/values.js";
import { ConstantSymbol } from "../fem/symbolic/functions.js";
import { complex, slotNumber } from "../fem/symbolic/scalar.js";
import { Tensor } from "../fem/symbolic/tensor.js";
import type { YamlDocument } from "./document.js";
import { evaluateFormula, type Formula, roundedIfWhole, toNumbers } from "./formula.js";
import type { PendingNumber } from "./pending-numbers.js";

/** Forms cannot do without these. A parameter hides any other built-in name, as an assignment does. */
const RESERVED = ["mesh", "x", "pi", "boundary", "dx", "ds", "dS", "dP"];

/** The values after `--set`, by name. */
export type Overrides = Readonly<Record<string, number | string>>;

/** Slots let all runs of a sweep share their kernels. */
function valueOf(numbers: ComplexNumbers): Value {
  if (isList(numbers)) return numbers.map(valueOf);
  const { re, im } = toComplex(numbers);
  return Tensor.of(complex(slotNumber(re), slotNumber(im)));
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof HalofemError) return undefined;
    throw error;
  }
}

/** Throws unless a formula can spell the name. */
export function requireName(name: string): void {
  const [interpreter, probe] = [new Interpreter(), Tensor.of(0)];
  interpreter.bind(name, probe);
  if (attempt(() => interpreter.evaluate(plainSource("", name))) === probe) return;
  throw new InputError(
    `${JSON.stringify(name)} cannot be a name: that is a letter and then letters, digits or _, and no keyword of Python`,
  );
}

/** A scenario's parameters. They are computed before there is a mesh, each from the earlier ones. */
export class Parameters {
  readonly values = new Map<string, Numbers>();
  private readonly interpreter = new Interpreter();
  private readonly budget = new Budget();

  constructor(
    private readonly document: YamlDocument,
    given: Readonly<Record<string, Formula>> = {},
    overrides: Overrides = {},
  ) {
    for (const [name, formula] of Object.entries(given)) {
      const at = ["parameters", name];
      within(
        () => document.placeOf(at, "key"),
        () => {
          requireName(name);
          if (RESERVED.includes(name))
            throw new InputError(`forms need the built-in "${name}"; rename the parameter`);
        },
      );
      const numbers = Object.hasOwn(overrides, name)
        ? this.readFlag(`--set ${name}`, overrides[name], toNumbers)
        : this.read(at, formula, toNumbers);
      this.values.set(name, numbers);
      this.interpreter.bind(name, valueOf(numbers));
    }
  }

  /** The formula at `path`, which knows only the parameters, passed through `use`. */
  read<T>(path: Path, formula: Formula, use: (value: Value) => T): T {
    const { document, interpreter, budget } = this;
    return within(
      () => document.placeOf(path),
      () => budget.cover(() => use(evaluateFormula(interpreter, document, path, formula))),
    );
  }

  /** The same for a formula after a flag. */
  readFlag<T>(flag: string, formula: Formula, use: (value: Value) => T): T {
    const { interpreter, budget } = this;
    const sources = {
      sourceOf: (_: Path, text: string) => ({ ...plainSource(flag, text), budget }),
    };
    return within(
      () => ({ file: flag }),
      () => budget.cover(() => use(evaluateFormula(interpreter, sources, [], formula))),
    );
  }

  /** It is checked as if it had been written there. */
  numberFor({ text, schema }: PendingNumber, at: Path): number {
    const key = `"${String(at.findLast((step) => typeof step === "string"))}"`;
    return this.read(at, text, (value) => {
      const found = toNumbers(value);
      const isWhole = typeof found === "number" && schema.isInt;
      const what = typeof at.at(-1) === "number" ? `an entry of ${key}` : key;
      return validate(schema, isWhole ? roundedIfWhole(found) : found, what);
    });
  }

  bindIn(interpreter: Interpreter): void {
    for (const [name, numbers] of this.values) interpreter.bind(name, valueOf(numbers));
  }

  /** After the forms. They may make a Constant of a parameter, or reuse its name as scripts do with `L`. Another number would hide an override. */
  requireKeptIn({ names }: Interpreter): void {
    for (const [name, numbers] of this.values) {
      const value = names.get(name) ?? null;
      const now =
        value instanceof ConstantSymbol
          ? nest(value.shape, value.values)
          : attempt(() => new Budget().cover(() => toNumbers(value)));
      if (now === undefined || isDeepStrictEqual(now, numbers)) continue;
      throw new InputError(
        `the forms give "${name}" another value, which hides the parameter; rename one of the two, or write ${name} = Constant(${name})`,
        this.document.placeOf(["parameters", name], "key"),
      );
    }
  }
}
