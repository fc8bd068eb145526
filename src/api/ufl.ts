import * as z from "zod";
import { type Complex, isComplexNumber } from "../base/complex.js";
import { InputError } from "../base/errors.js";
import { plainSource, type Source } from "../base/source.js";
import { awaitHint } from "../base/validate.js";
import { Interpreter } from "../fem/language/evaluate.js";
import type { Value } from "../fem/language/values.js";
import { complex, slotNumber } from "../fem/symbolic/scalar.js";
import { Tensor } from "../fem/symbolic/tensor.js";
import type { Reader } from "../program/reader.js";
import type { MeshSession } from "../program/session.js";
import { Handle } from "./handle.js";
import { publicCall } from "./public-call.js";

/** Something that can stand in a form: a template, a mesh, a space, a Function or a Constant. */
export abstract class Symbolic extends Handle {
  /** Sets its type apart from that of other handles, such as a matrix. */
  declare private readonly isSymbolic: true;

  /** @internal */
  abstract toValue(session: MeshSession): Value;
}

/** A value in a program. A string is read as the form language, a list is a vector, and `null` is `None`. */
export type Expression = Symbolic | number | Complex | string | null | readonly Expression[];

const isList = (value: unknown): value is readonly Expression[] => Array.isArray(value);

export const expressionSchema = z.custom<Expression>(
  (value) =>
    value instanceof Symbolic ||
    isList(value) ||
    isComplexNumber(value) ||
    ["number", "string"].includes(typeof value),
  { error: "must be a number, a text in the form language, a list or a ufl template" },
);

function convert(part: Expression, session: MeshSession, fromText: (text: string) => Value): Value {
  if (part === null) return part;
  if (part instanceof Symbolic) return part.toValue(session);
  if (typeof part === "number") return Tensor.of(slotNumber(part));
  if (isComplexNumber(part)) return Tensor.of(complex(slotNumber(part.re), slotNumber(part.im)));
  if (typeof part === "string") return fromText(part);
  if (isList(part)) return part.map((item) => convert(item, session, fromText));
  throw new InputError(`a value of type ${typeof part} cannot stand in a form${awaitHint(part)}`);
}

export function valueOf(expression: Expression, session: MeshSession): Value {
  return convert(expression, session, (text) =>
    new Interpreter(session).evaluate(plainSource("<expression>", text)),
  );
}

/** @internal */
export function readerOf(session: MeshSession): Reader<Expression> {
  return {
    session,
    read: (_, given, use) => use(valueOf(given, session)),
    at: (_, work) => work(),
    isProgram: true,
  };
}

export function sessionOf(expression: Expression): MeshSession | undefined {
  if (expression instanceof Symbolic) return expression.session;
  return isList(expression) ? expression.map(sessionOf).find(Boolean) : undefined;
}

/** An expression, a form or an equation. It is checked when it is used. Freeing it frees its kernels. */
export class Ufl extends Symbolic {
  /** @internal */
  readonly session: MeshSession | undefined;
  private readonly source: Source;
  /** By mesh. One that names no mesh must not keep alive the last that it was used on. */
  private readonly values = new WeakMap<MeshSession, Value>();
  private usedOn?: WeakRef<MeshSession>;

  /** @internal */
  constructor(
    texts: readonly string[],
    private readonly parts: readonly Expression[],
  ) {
    super();
    this.session = sessionOf(parts);
    this.source = plainSource(
      "<ufl>",
      texts.reduce((text, next, i) => `${text}_${i}${next}`),
    );
  }

  /** @internal */
  toValue(session: MeshSession): Value {
    for (const handle of this.handles()) handle.requireAlive();
    session.driver.kernels.noteUser(this);
    const known = this.values.get(session);
    if (known !== undefined) return known;
    const names = new Map(
      this.parts.map((part, i) => [`_${i + 1}`, convert(part, session, (text) => text)]),
    );
    const value = new Interpreter(session).evaluate(this.source, names);
    this.values.set(session, value);
    this.usedOn = new WeakRef(session);
    return value;
  }

  /** Itself and all that it names, however deeply. Shared parts come once. */
  private handles(): Symbolic[] {
    const all = new Set<Expression>([this]);
    for (const part of all) {
      const inner = part instanceof Ufl ? part.parts : isList(part) ? part : [];
      for (const each of inner) all.add(each);
    }
    return [...all].filter((part) => part instanceof Symbolic);
  }

  /** @internal */
  protected get noun(): string {
    return "the ufl template";
  }

  /** @internal */
  protected override get lastSession(): MeshSession | undefined {
    return this.session ?? this.usedOn?.deref();
  }

  /** @internal */
  protected release({ driver }: MeshSession): Promise<void> {
    return driver.lifetimes.free(driver.kernels.takeOf(this));
  }
}

/**
 * Writes in the form language. What is interpolated is bound as a value and never pasted in as
 * code, so a string is a tag's name. Errors show the values as `_1`, `_2` and so on.
 */
export const ufl = publicCall(function ufl(
  texts: TemplateStringsArray,
  ...parts: Expression[]
): Ufl {
  if (!Array.isArray(texts))
    throw new InputError("ufl is a template tag: write ufl`...`, without parentheses");
  return new Ufl(texts, parts);
});
