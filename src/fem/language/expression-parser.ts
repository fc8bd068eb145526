import { spend } from "../../base/budget.js";
import { refuseDecimalComma } from "./decimal-comma.js";
import type { BinaryOperator, Clause, Link, ParameterSyntax, Syntax } from "./syntax.js";
import { LITERALS, TokenReader } from "./token-reader.js";
import { tokenize } from "./tokens.js";

const ENDS_LIST = new Set([")", "]", "=", ":", "in", ";", "\n", ""]);

/** From the loosest to the tightest. */
const PRECEDENCES: readonly (readonly BinaryOperator[])[] = [
  ["|"],
  ["&"],
  ["+", "-"],
  ["*", "/", "//", "%", "@"],
];

/** Recursive descent over Python's expression grammar. */
export class ExpressionParser extends TokenReader {
  /** The whole source as one expression. */
  whole(): Syntax {
    const result = this.expressionList();
    if (this.next.kind !== "end") this.unexpected("an operator");
    this.checkBareList(result);
    return result;
  }

  /** Those of a `def` may have types, which are passed over. */
  protected parameters(closer: ":" | ")"): ParameterSyntax[] {
    return this.separated(closer, () => {
      if (this.next.text.startsWith("*"))
        this.fail("give each parameter a name of its own, or pass a list");
      const name = this.name();
      if (closer === ")" && this.accept(":")) this.expression();
      return { name, fallback: this.accept("=") ? this.expression() : undefined };
    });
  }

  /** One item, or several with commas, which make a list. */
  protected expressionList(item = (): Syntax => this.item(), first = item()): Syntax {
    if (this.next.text !== ",") return first;
    const items = [first];
    while (this.accept(",") && !ENDS_LIST.has(this.next.text)) items.push(item());
    return { kind: "list", at: first.at, items, isBare: true };
  }

  /** `k = 2,5` is a list in Python, but hardly ever meant as one. */
  protected checkBareList(value: Syntax): void {
    if (value.kind === "list" && value.isBare) refuseDecimalComma(this.source, value.items);
  }

  /** What stands between `for` and `in`. */
  protected loopTarget(): Syntax {
    const target = this.expressionList(() => this.postfix());
    this.checkTarget(target);
    this.expect("in");
    return target;
  }

  protected checkTarget(target: Syntax): void {
    if (target.kind === "list") target.items.forEach((item) => this.checkTarget(item));
    else if (!["name", "index", "attribute"].includes(target.kind))
      this.fail("only names and entries can be assigned to", target.at);
  }

  protected expression(): Syntax {
    return this.nested(() => {
      const { at } = this.next;
      if (this.accept("lambda")) {
        const parameters = this.parameters(":");
        const body = [{ kind: "return" as const, at, value: this.expression() }];
        return { kind: "function", at, name: "lambda", parameters, body };
      }
      const then = this.disjunction();
      if (!this.accept("if")) return then;
      const condition = this.disjunction();
      this.expect("else");
      return { kind: "choice", at, condition, then, otherwise: this.expression() };
    });
  }

  private item(): Syntax {
    const { at } = this.next;
    return this.accept("*")
      ? { kind: "spread", at, operand: this.expression() }
      : this.expression();
  }

  private chain(
    operator: () => BinaryOperator | undefined,
    operand: () => Syntax,
    kind: "chain" | "comparisons" = "chain",
  ): Syntax {
    const from = this.next.at;
    const first = operand();
    const links: Link[] = [];
    for (;;) {
      const [{ at }, found] = [this.next, operator()];
      if (!found) return links.length === 0 ? first : { kind, at: first.at, first, links };
      links.push({ operator: found, at, operand: operand(), span: this.spanFrom(from) });
    }
  }

  private oneOf(operators: readonly BinaryOperator[]): () => BinaryOperator | undefined {
    return () => operators.find((text) => this.accept(text));
  }

  private disjunction(): Syntax {
    const conjunction = (): Syntax => this.chain(this.oneOf(["and"]), () => this.negation());
    return this.chain(this.oneOf(["or"]), conjunction);
  }

  private negation(): Syntax {
    const { at } = this.next;
    if (this.accept("not")) {
      return { kind: "unary", at, operator: "not", operand: this.nested(() => this.negation()) };
    }
    const comparison = (): BinaryOperator | undefined => {
      if (this.accept("is")) return this.accept("not") ? "is not" : "is";
      if (this.ahead === "in" && this.accept("not") && this.accept("in")) return "not in";
      return this.oneOf(["<", "<=", ">", ">=", "==", "!=", "in"])();
    };
    return this.chain(comparison, () => this.arithmetic(0), "comparisons");
  }

  private arithmetic(level: number): Syntax {
    if (level === PRECEDENCES.length) return this.signed();
    return this.chain(this.oneOf(PRECEDENCES[level]), () => this.arithmetic(level + 1));
  }

  private signed(): Syntax {
    const { at, text } = this.next;
    if (text !== "+" && text !== "-" && text !== "~") return this.power();
    this.position++;
    return { kind: "unary", at, operator: text, operand: this.nested(() => this.signed()) };
  }

  /** A power binds to the right, and its exponent may have a sign. */
  private power(): Syntax {
    const from = this.next.at;
    const first = this.postfix();
    const { at } = this.next;
    if (!this.accept("**")) return first;
    const operand = this.nested(() => this.signed());
    const link: Link = { operator: "**", at, operand, span: this.spanFrom(from) };
    return { kind: "chain", at: first.at, first, links: [link] };
  }

  private postfix(): Syntax {
    const [outside, from] = [this.depth, this.next.at];
    for (let object = this.atom(); ; this.deepen()) {
      object = { ...object, span: this.spanFrom(from) };
      const { at } = this.next;
      if (this.accept(".")) {
        object = { kind: "attribute", at: this.next.at, object, name: this.name() };
      } else if (this.accept("[")) {
        object = { kind: "index", at, object, indices: this.separated("]", () => this.index()) };
      } else if (this.accept("(")) {
        const args = this.separated(")", () => this.argument());
        object = { kind: "call", at: object.at, callee: object, args };
      } else {
        this.depth = outside;
        return object;
      }
    }
  }

  private index(): Syntax {
    const { at } = this.next;
    const bound = (): Syntax | undefined =>
      [":", ",", "]"].includes(this.next.text) ? undefined : this.expression();
    const bounds = [this.next.text === ":" ? undefined : this.expression()];
    while (bounds.length < 3 && this.accept(":")) bounds.push(bound());
    return bounds.length === 1 ? (bounds[0] as Syntax) : { kind: "slice", at, bounds };
  }

  private argument(): { keyword?: string; value: Syntax } {
    if (this.next.text === "**") this.fail("write the keyword arguments out, one by one");
    if (this.ahead !== "=") return { value: this.comprehended(this.item()) };
    const keyword = this.name();
    this.expect("=");
    return { keyword, value: this.expression() };
  }

  /** The item, or the comprehension that it begins. */
  private comprehended(item: Syntax): Syntax {
    const clauses: Clause[] = [];
    const outside = this.depth;
    while (this.accept("for")) {
      this.deepen();
      const [target, over, conditions] = [this.loopTarget(), this.disjunction(), [] as Syntax[]];
      while (this.accept("if")) conditions.push(this.disjunction());
      clauses.push({ target, over, conditions });
    }
    this.depth = outside;
    return clauses.length === 0 ? item : { kind: "comprehension", at: item.at, item, clauses };
  }

  /** What follows an opening bracket: items, or a comprehension. */
  private display(at: number, closer: string, item: () => Syntax): Syntax {
    if (this.accept(closer)) return { kind: "list", at, items: [] };
    const first = item();
    if (this.next.text === "for") {
      const all = this.comprehended(first);
      this.expect(closer);
      return all;
    }
    if (closer === ")" && this.accept(")")) return first;
    if (!this.accept(",") && this.next.text !== closer) this.unexpected(`"," or "${closer}"`);
    return { kind: "list", at, items: [first, ...this.separated(closer, item)] };
  }

  private pair(): Syntax {
    const key = this.expression();
    if (!this.accept(":")) this.unexpected('":" and a value, or else a list in [ ]');
    const value = this.expression();
    if (
      this.next.text === "," &&
      /^\d+$/.test(this.ahead) &&
      this.tokens[this.position + 2].text !== ":"
    )
      refuseDecimalComma(this.source, [{ ...value, at: this.next.at + 1 }]);
    return { kind: "list", at: key.at, items: [key, value] };
  }

  private atom(): Syntax {
    const { kind, text, at } = this.next;
    if (this.accept("[")) return this.display(at, "]", () => this.item());
    if (this.accept("(")) return this.display(at, ")", () => this.item());
    if (this.accept("{"))
      return { kind: "dictionary", at, pairs: this.display(at, "}", () => this.pair()) };
    if (kind === "string") return this.text();
    const value = kind === "number" ? Number(text.replace(/[_jJ]/g, "")) : LITERALS.get(text);
    if (value === undefined) return { kind: "name", at, name: this.name() };
    this.position++;
    return { kind: "literal", at, value, isImaginary: kind === "number" && /j$/i.test(text) };
  }

  private text(): Syntax {
    const { text, at } = this.tokens[this.position++];
    const [opener, prefix, quotes] = /^(\w?)("""(?!$)|'''(?!$)|.)/.exec(text) as RegExpExecArray;
    const value = text.slice(opener.length, -quotes.length);
    if (prefix.toLowerCase() !== "f") return { kind: "literal", at, value };
    const items = [...value.matchAll(/\{\{|\}\}|\{([^{}]*)\}|[^{}]+|./gs)].map((piece): Syntax => {
      const from = at + opener.length + piece.index + 1;
      if (piece[1] === undefined)
        return { kind: "literal", at, value: piece[0].replace(/^([{}])\1$/, "$1") };
      if (/[:!=][^\])]*$/.test(piece[1]))
        this.fail("an f-string takes plain values here, as in {k}", from);
      spend(1);
      const parser = new ExpressionParser(
        this.source,
        tokenize(this.source, from, from + piece[1].length),
      );
      parser.depth = this.depth;
      return parser.whole();
    });
    return { kind: "text", at, items };
  }
}
