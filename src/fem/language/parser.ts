import type { Source } from "../../base/source.js";
import { ExpressionParser } from "./expression-parser.js";
import type { Assignment, Syntax } from "./syntax.js";
import { tokenize } from "./tokens.js";

const UPDATES = ["+", "-", "*", "/"] as const;

/** Assignments and `def`s. Indentation matters only where it marks the body of a `def`. */
class StatementParser extends ExpressionParser {
  private scanned = 0;
  private lineStart = 0;

  definitions(): Assignment[] {
    const statements: Assignment[] = [];
    while (this.skipBlankLines()) statements.push(...this.statement());
    return statements;
  }

  /** Returns whether anything is left. */
  private skipBlankLines(): boolean {
    while (this.accept("\n") || this.accept(";"));
    return this.next.kind !== "end";
  }

  private get column(): number {
    const { at } = this.next;
    const { text } = this.source;
    // Searching back from each statement would be quadratic on a long line.
    for (; this.scanned < at; this.scanned++)
      if (text[this.scanned] === "\n") this.lineStart = this.scanned + 1;
    return at - this.lineStart;
  }

  private endStatement(): void {
    if (!["\n", ";", ""].includes(this.next.text))
      this.unexpected("an operator or the end of the line");
  }

  private statement(): Assignment[] {
    if (this.next.text === "def") return [this.nested(() => this.definition())];
    if (this.next.text === "return") this.fail('"return" belongs in the indented body of a def');
    const from = this.next.at;
    const sides = [this.expressionList()];
    const { at } = this.next;
    const operator = UPDATES.find((text) => this.accept(`${text}=`));
    if (operator) {
      const links = [{ operator, at, operand: this.expressionList(), span: this.spanFrom(from) }];
      sides.push({ kind: "chain", at, first: sides[0], links });
    }
    while (this.accept("=")) sides.push(this.expressionList());
    this.endStatement();
    const [value, ...targets] = sides.reverse();
    targets.forEach((target) => this.checkTarget(target));
    if (targets.every(({ kind }) => kind === "name")) this.checkBareList(value);
    if (targets.length > 0) return [{ targets, value }];
    if (value.kind === "literal" && typeof value.value === "string") return [];
    const hint = "a sum that goes on over several lines needs brackets around it";
    this.fail(`this value is not assigned to anything; ${hint}`, value.at);
  }

  private checkTarget(target: Syntax): void {
    if (target.kind === "list") target.items.forEach((item) => this.checkTarget(item));
    else if (target.kind !== "name") this.fail("only names can be assigned to", target.at);
  }

  private definition(): Assignment {
    const { column } = this;
    this.expect("def");
    const { at } = this.next;
    const name = this.name();
    this.expect("(");
    const parameters = this.parameters(")");
    this.expect(":");
    const body: Assignment[] = [];
    while (this.skipBlankLines() && this.column > column) {
      if (!this.accept("return")) {
        body.push(...this.statement());
        continue;
      }
      const result = this.expressionList();
      this.endStatement();
      const value: Syntax = { kind: "function", at, name, parameters, body, result };
      return { targets: [{ kind: "name", at, name }], value };
    }
    this.fail(`the body of "${name}" must be indented, and end with a return`, at);
  }
}

export function parseDefinitions(source: Source): Assignment[] {
  return new StatementParser(source, tokenize(source)).definitions();
}

/** A lone expression may run over several lines. */
export function parseExpression(source: Source): Syntax {
  const tokens = tokenize(source).filter(({ kind }) => kind !== "newline");
  return new ExpressionParser(source, tokens).whole();
}
