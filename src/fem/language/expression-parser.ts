import { InputError } from "../../base/errors.js";
import type { Source } from "../../base/source.js";
import { refuseDecimalComma } from "./decimal-comma.js";
import type { BinaryOperator, Link, ParameterSyntax, Span, Syntax } from "./syntax.js";
import type { Token } from "./tokens.js";

export const MAX_NESTING = 100;

const LITERALS = new Map([
  ["None", null],
  ["True", true],
  ["False", false],
]);
const RESERVED = new Set("and or not if else lambda def return".split(" "));
const ABSENT = new Set("import from for while class with try global del in elif".split(" "));
const ENDS_LIST = new Set([")", "]", "=", ";", "\n", ""]);

/** Recursive descent over Python's expression grammar, with one method per precedence. */
export class ExpressionParser {
  protected position = 0;
  private depth = 0;

  constructor(
    protected readonly source: Source,
    protected readonly tokens: readonly Token[],
  ) {}

  /** The whole source as one expression. */
  whole(): Syntax {
    const result = this.expressionList();
    if (this.next.kind !== "end") this.unexpected("an operator");
    this.checkBareList(result);
    return result;
  }

  protected get next(): Token {
    return this.tokens[this.position];
  }

  protected fail(reason: string, at = this.next.at): never {
    throw new InputError(reason, this.source.placeOf(at));
  }

  protected unexpected(wanted: string): never {
    const { kind, text } = this.next;
    if (ABSENT.has(text)) this.fail(`the form language has no "${text}"`);
    const found = kind === "newline" || kind === "end" ? "the end of the line" : `"${text}"`;
    const hint = text === "=" ? '; an equation or comparison is written "=="' : "";
    this.fail(`expected ${wanted}, but found ${found}${hint}`);
  }

  protected accept(text: string): boolean {
    const isThere = this.next.text === text;
    if (isThere) this.position++;
    return isThere;
  }

  protected expect(text: string): void {
    if (!this.accept(text)) this.unexpected(`"${text}"`);
  }

  protected name(): string {
    const { kind, text } = this.next;
    const isKeyword = RESERVED.has(text) || ABSENT.has(text) || LITERALS.has(text);
    if (kind !== "name" || isKeyword) this.unexpected("a name or a value");
    this.position++;
    return text;
  }

  /** Counts a level of nesting until `parse` returns. */
  protected nested<T>(parse: () => T): T {
    const outside = this.depth;
    this.deepen();
    const result = parse();
    this.depth = outside;
    return result;
  }

  protected parameters(closer: string): ParameterSyntax[] {
    return this.separated(closer, () => {
      const name = this.name();
      return { name, fallback: this.accept("=") ? this.expression() : undefined };
    });
  }

  /** One expression, or several with commas, which make a list. */
  protected expressionList(): Syntax {
    const first = this.expression();
    if (this.next.text !== ",") return first;
    const items = [first];
    while (this.accept(",") && !ENDS_LIST.has(this.next.text)) items.push(this.expression());
    return { kind: "list", at: first.at, items, isBare: true };
  }

  /** `k = 2,5` is a list in Python, but hardly ever meant as one. */
  protected checkBareList(value: Syntax): void {
    if (value.kind === "list" && value.isBare) refuseDecimalComma(this.source, value.items);
  }

  /** Up to the end of the last token that was taken. */
  protected spanFrom(from: number): Span {
    const { at, text } = this.tokens[this.position - 1];
    return [from, at + text.length];
  }

  private deepen(): void {
    if (++this.depth > MAX_NESTING) this.fail(`this is nested more than ${MAX_NESTING} deep`);
  }

  private separated<T>(closer: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.accept(closer)) {
      items.push(item());
      if (!this.accept(",") && this.next.text !== closer) this.unexpected(`"," or "${closer}"`);
    }
    return items;
  }

  private expression(): Syntax {
    return this.nested(() => {
      const { at } = this.next;
      if (this.accept("lambda")) {
        const parameters = this.parameters(":");
        return {
          kind: "function",
          at,
          name: "lambda",
          parameters,
          body: [],
          result: this.expression(),
        };
      }
      const then = this.disjunction();
      if (!this.accept("if")) return then;
      const condition = this.disjunction();
      this.expect("else");
      return { kind: "choice", at, condition, then, otherwise: this.expression() };
    });
  }

  private chain(
    operators: readonly BinaryOperator[],
    operand: () => Syntax,
    kind: "chain" | "comparisons" = "chain",
  ): Syntax {
    const from = this.next.at;
    const first = operand();
    const links: Link[] = [];
    for (let operator; (operator = operators.find((text) => text === this.next.text));) {
      const { at } = this.tokens[this.position++];
      links.push({ operator, at, operand: operand(), span: this.spanFrom(from) });
    }
    return links.length === 0 ? first : { kind, at: first.at, first, links };
  }

  private disjunction(): Syntax {
    return this.chain(["or"], () => this.chain(["and"], () => this.negation()));
  }

  private negation(): Syntax {
    const { at } = this.next;
    if (this.accept("not")) {
      return { kind: "unary", at, operator: "not", operand: this.nested(() => this.negation()) };
    }
    const sum = (): Syntax =>
      this.chain(["+", "-"], () => this.chain(["*", "/"], () => this.signed()));
    return this.chain(["<", "<=", ">", ">=", "==", "!="], sum, "comparisons");
  }

  private signed(): Syntax {
    const { at, text } = this.next;
    if (text !== "+" && text !== "-") return this.power();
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
        const indices = this.separated("]", () =>
          this.accept(":") ? undefined : this.expression(),
        );
        object = { kind: "index", at, object, indices };
      } else if (this.accept("(")) {
        const args = this.separated(")", () => this.argument());
        object = { kind: "call", at: object.at, callee: object, args };
      } else {
        this.depth = outside;
        return object;
      }
    }
  }

  private argument(): { keyword?: string; value: Syntax } {
    if (this.tokens[this.position + 1].text !== "=") return { value: this.expression() };
    const keyword = this.name();
    this.expect("=");
    return { keyword, value: this.expression() };
  }

  private atom(): Syntax {
    const { kind, text, at } = this.next;
    if (this.accept("["))
      return { kind: "list", at, items: this.separated("]", () => this.expression()) };
    if (this.accept("(")) {
      const inside: Syntax =
        this.next.text === ")" ? { kind: "list", at, items: [] } : this.expressionList();
      this.expect(")");
      return inside.kind === "list" ? { ...inside, isBare: false } : inside;
    }
    let value: number | string | boolean | null | undefined = LITERALS.get(text);
    if (kind === "number") value = Number(text.replaceAll("_", ""));
    if (kind === "string") value = text.startsWith('"""') ? text.slice(3, -3) : text.slice(1, -1);
    if (value === undefined) return { kind: "name", at, name: this.name() };
    this.position++;
    return { kind: "literal", at, value };
  }
}
