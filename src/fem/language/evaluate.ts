import { Budget, spend } from "../../base/budget.js";
import { InputError, within } from "../../base/errors.js";
import type { Source } from "../../base/source.js";
import { Measure } from "../symbolic/form.js";
import { complex, number, ZERO } from "../symbolic/scalar.js";
import { Tensor } from "../symbolic/tensor.js";
import { type Argument, arrange, hasStrayArgument } from "./arguments.js";
import { attribute } from "./attributes.js";
import { builtins } from "./builtins/index.js";
import { decide, dictionaryOf, textOf, truthOf, unpack } from "./containers.js";
import { refuseDecimalComma } from "./decimal-comma.js";
import { index, type Index, Slice } from "./indexing.js";
import { measureCall, PASSED_OVER } from "./measures.js";
import { noteOrigin } from "./note-origin.js";
import { binary, conditional, restrict, unary } from "./operators.js";
import { parseDefinitions, parseExpression } from "./parser.js";
import { innerScope, lookUp, type Scope } from "./scope.js";
import { assign, type Evaluator, execute } from "./statements.js";
import type { Clause, Syntax } from "./syntax.js";
import { Callable, type Context, describeValue, toTensor, truth, type Value } from "./values.js";

/** Functions that call functions can expand exponentially, and so can loops in loops. */
const MAX_STEPS = 300_000;
const MAX_DEPTH = 400;

const NO_MESH = new Proxy({} as Context["domain"], {
  get(_, key) {
    if (key === "tagNames") return () => [];
    if (key === "isComplex") return false;
    throw new InputError("this needs the mesh, which is not made yet");
  },
});

/** Evaluates the form language to symbolic values. Nothing runs on the partitions meanwhile. */
export class Interpreter {
  private readonly domain: Context["domain"];
  private readonly globals: Map<string, Value>;
  private readonly running = new Set<Callable>();
  private readonly evaluator: Evaluator = {
    valueOf: (syntax, scope) => this.valueOf(syntax, scope),
    indexOf: (syntax, scope) =>
      syntax.kind === "slice"
        ? new Slice(syntax.bounds.map((bound) => bound && this.valueOf(bound, scope)))
        : this.valueOf(syntax, scope),
    deeper: (work) => this.deeper(work),
  };
  private context: Context;
  private steps = 0;
  private depth = 0;

  /** Without a mesh, it computes with numbers alone. */
  constructor(domain?: Context["domain"]) {
    this.globals = builtins(domain);
    this.domain = domain ?? NO_MESH;
    this.context = { domain: this.domain };
  }

  /** Gives a name its value from outside the text. */
  bind(name: string, value: Value): void {
    this.globals.set(name, value);
  }

  /** Runs `work`, for which alone a name has this value. */
  withName<T>(name: string, value: Value, work: () => T): T {
    const outer = this.globals.get(name);
    this.globals.set(name, value);
    try {
      return work();
    } finally {
      if (outer === undefined) this.globals.delete(name);
      else this.globals.set(name, outer);
    }
  }

  /** Runs statements, whose names stay defined. */
  define(source: Source, atStart: Context["atStart"]): void {
    this.expand(source, { domain: this.domain, atStart }, () =>
      execute(this.evaluator, parseDefinitions(source), { source, names: this.globals }),
    );
  }

  /** Evaluates one expression, in which `extra` names are defined too. */
  evaluate(source: Source, extra = new Map<string, Value>()): Value {
    const outer = { source, names: this.globals };
    return this.expand(source, { domain: this.domain }, () =>
      this.valueOf(parseExpression(source), { source, names: extra, outer }),
    );
  }

  get names(): ReadonlyMap<string, Value> {
    return this.globals;
  }

  private expand<T>(source: Source, context: Context, work: () => T): T {
    const { budget = new Budget() } = source;
    this.context = context;
    this.steps = this.depth = 0;
    this.running.clear();
    return budget.cover(() => within(() => source.placeOf(0), work));
  }

  private deeper<T>(work: () => T): T {
    if (++this.depth > MAX_DEPTH)
      throw new InputError(`calls are nested more than ${MAX_DEPTH} deep`);
    const result = work();
    this.depth--;
    return result;
  }

  private valueOf(syntax: Syntax, scope: Scope): Value {
    return within(
      () => scope.source.placeOf(syntax.at),
      () => {
        if (++this.steps > MAX_STEPS)
          throw new InputError(`the forms take more than ${MAX_STEPS} steps to expand`);
        spend(1);
        const value = this.deeper(() => this.compute(syntax, scope));
        return noteOrigin(value, scope.source, syntax.span, syntax.kind === "name");
      },
    );
  }

  /** One value, or with a star those that it holds. */
  private itemsOf(syntax: Syntax, scope: Scope): Value[] {
    return syntax.kind === "spread"
      ? unpack(this.valueOf(syntax.operand, scope))
      : [this.valueOf(syntax, scope)];
  }

  private compute(syntax: Syntax, scope: Scope): Value {
    const valueOf = (part: Syntax): Value => this.valueOf(part, scope);
    switch (syntax.kind) {
      case "literal":
        if (typeof syntax.value === "boolean") return truth(syntax.value);
        if (syntax.isImaginary) return Tensor.of(complex(ZERO, number(syntax.value as number)));
        return typeof syntax.value === "number" ? Tensor.of(syntax.value) : syntax.value;
      case "name":
        return lookUp(scope, syntax.name, this.domain);
      case "text":
        return syntax.items.map((item) => textOf(valueOf(item))).join("");
      case "list":
        return syntax.items.flatMap((item) => this.itemsOf(item, scope));
      case "dictionary":
        return dictionaryOf(valueOf(syntax.pairs) as Value[]);
      case "comprehension":
        return this.comprehend(syntax.item, syntax.clauses, innerScope(scope), []);
      case "unary":
        return unary(syntax.operator, valueOf(syntax.operand));
      case "chain":
      case "comparisons":
        return this.chain(syntax, scope);
      case "choice":
        return this.choose(syntax, scope);
      case "attribute":
        return attribute(valueOf(syntax.object), syntax.name, this.context);
      case "index": {
        const object = valueOf(syntax.object);
        return index(
          object,
          syntax.indices.map((part): Index => this.evaluator.indexOf(part, scope)),
        );
      }
      case "call":
        return this.call(syntax, scope);
      case "function":
        return this.closure(syntax, scope);
      case "spread":
      case "slice":
        throw new InputError(
          'a "*" before a value belongs in a list, or among the arguments of a call',
        );
    }
  }

  private comprehend(
    item: Syntax,
    [clause, ...inner]: readonly Clause[],
    scope: Scope,
    items: Value[],
  ): Value[] {
    for (const value of unpack(this.valueOf(clause.over, scope))) {
      assign(this.evaluator, clause.target, value, scope);
      if (!clause.conditions.every((condition) => decide(this.valueOf(condition, scope)))) continue;
      if (inner.length > 0) this.deeper(() => this.comprehend(item, inner, scope, items));
      else items.push(this.valueOf(item, scope));
    }
    return items;
  }

  /** Only the branch that is taken is evaluated, if the condition is known. */
  private choose({ condition, then, otherwise }: Syntax & { kind: "choice" }, scope: Scope): Value {
    const test = this.valueOf(condition, scope);
    const holds = truthOf(test);
    if (holds === undefined)
      return conditional(test, this.valueOf(then, scope), this.valueOf(otherwise, scope));
    const value = this.valueOf(holds ? then : otherwise, scope);
    // A choice between two lists of one length is a vector, whether its condition is known or not.
    const areAlike =
      then.kind === "list" &&
      otherwise.kind === "list" &&
      then.items.length === otherwise.items.length;
    const areScalars =
      Array.isArray(value) &&
      value.length > 0 &&
      value.every(
        (item) => item instanceof Tensor && item.constructor === Tensor && item.rank === 0,
      );
    return areAlike && areScalars ? toTensor(value) : value;
  }

  private chain(
    { kind, first, links }: Syntax & { kind: "chain" | "comparisons" },
    scope: Scope,
  ): Value {
    let previous = this.valueOf(first, scope);
    return links.reduce((result, { operator, at, operand, span }, position) => {
      const known = operator === "and" || operator === "or" ? truthOf(result) : undefined;
      if (known !== undefined)
        return known === (operator === "or") ? result : this.valueOf(operand, scope);
      const [left, right] = [previous, this.valueOf(operand, scope)];
      previous = right;
      // As in Python, a < b < c means a < b and b < c.
      const isChained = kind === "comparisons" && position > 0;
      return within(
        () => scope.source.placeOf(at),
        () =>
          isChained
            ? binary("and", result, binary(operator, left, right))
            : noteOrigin(binary(operator, result, right), scope.source, span),
      );
    }, previous);
  }

  private call({ callee: syntax, args, at }: Syntax & { kind: "call" }, scope: Scope): Value {
    const target = this.valueOf(syntax, scope);
    const parts = args.map(({ value }) => value);
    if (target instanceof Callable && hasStrayArgument(target, parts))
      refuseDecimalComma(scope.source, parts);
    const [first] = parts;
    if (target instanceof Callable && target.parameters[0] === "mesh" && first?.kind === "name")
      within(
        () => scope.source.placeOf(first.at),
        () => lookUp(scope, first.name, this.domain, this.domain !== NO_MESH),
      );
    const isForMeasure =
      target instanceof Measure || (target instanceof Callable && target.name === "Measure");
    const given = args.flatMap(({ keyword, value }): Argument[] =>
      isForMeasure && keyword === PASSED_OVER
        ? []
        : this.itemsOf(value, scope).map((item) => ({ keyword, value: item })),
    );
    if (target instanceof Tensor && given.length === 1 && typeof given[0].value === "string")
      return restrict(target, given[0].value);
    const callee = target instanceof Measure ? measureCall(target) : target;
    if (!(callee instanceof Callable))
      throw new InputError(`${describeValue(callee)} cannot be called; is a "*" missing?`);
    return callee.run(arrange(callee, given), {
      ...this.context,
      place: () => scope.source.placeOf(at),
    });
  }

  private closure(syntax: Syntax & { kind: "function" }, outer: Scope): Callable {
    const { name, parameters, body } = syntax;
    spend(parameters.length);
    const fallbacks = parameters.map(({ fallback }) => fallback && this.valueOf(fallback, outer));
    const declared = parameters.map((each) => (each.fallback ? `${each.name}?` : each.name));
    const callable: Callable = new Callable(name, declared, (args) => {
      if (this.running.has(callable))
        throw new InputError(`"${name}" calls itself, and forms have no recursion`);
      this.running.add(callable);
      const scope = innerScope(outer);
      parameters.forEach((each, i) => {
        scope.names.set(each.name, args[i] === undefined ? (fallbacks[i] as Value) : args[i]);
      });
      const jump = execute(this.evaluator, body, scope);
      this.running.delete(callable);
      return jump?.kind === "return" ? jump.value : null;
    });
    return callable;
  }
}
