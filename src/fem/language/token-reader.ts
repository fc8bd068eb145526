import { InputError } from "../../base/errors.js";
import type { Source } from "../../base/source.js";
import type { Span } from "./syntax.js";
import type { Token } from "./tokens.js";

export const MAX_NESTING = 100;

export const LITERALS = new Map([
  ["None", null],
  ["True", true],
  ["False", false],
]);

/** Python's other keywords, such as `is` and `pass`, may be names, as they have always been. */
const RESERVED = new Set("and or not if elif else lambda def return for in import from".split(" "));

/** Keywords of Python that have no meaning here, and what to write. */
const ABSENT = new Map([
  ["while", 'write "for" over a range, or for steps "repeat" with "until"'],
  ["with", 'files are written by the step "write"'],
  ["class", "write a def"],
  ["global", "return the value"],
  ["try", "remove it"],
  ["del", "remove it"],
]);

/** A parser's place among the tokens. */
export class TokenReader {
  protected position = 0;
  protected depth = 0;

  constructor(
    protected readonly source: Source,
    protected readonly tokens: readonly Token[],
  ) {}

  protected get next(): Token {
    return this.tokens[this.position];
  }

  /** The text of the token after the next. */
  protected get ahead(): string {
    return this.tokens[this.position + 1]?.text ?? "";
  }

  protected fail(reason: string, at = this.next.at): never {
    throw new InputError(reason, this.source.placeOf(at));
  }

  protected unexpected(wanted: string): never {
    const { kind, text } = this.next;
    if (ABSENT.has(text)) this.fail(`the form language has no "${text}"; ${ABSENT.get(text)}`);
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

  protected deepen(): void {
    if (++this.depth > MAX_NESTING) this.fail(`this is nested more than ${MAX_NESTING} deep`);
  }

  /** Items with commas between them, up to and with `closer`. */
  protected separated<T>(closer: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.accept(closer)) {
      items.push(item());
      if (!this.accept(",") && this.next.text !== closer) this.unexpected(`"," or "${closer}"`);
    }
    return items;
  }

  /** Up to the end of the last token that was taken. */
  protected spanFrom(from: number): Span {
    const { at, text } = this.tokens[this.position - 1];
    return [from, at + text.length];
  }
}
