import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Node,
  parseDocument,
  visit,
  type YAMLError,
} from "yaml";
import { InputError, type Place } from "../base/errors.js";
import { plainSource, type Source } from "../base/source.js";
import type { Path } from "../base/validate.js";

export const MAX_NESTING = 40;
export const MAX_ALIASES = 1000;

const QUOTING_HINT =
  'inside { } or [ ], an expression with [ ] or a comma needs quotes, as in "near(x[0], 0)"';

const STATEMENT = /^ *(?:def |\w[\w, ]*=(?!=))/gm;

const isUnbalanced = (text: string): boolean => text.split("(").length !== text.split(")").length;

/** A YAML text that can say where each of its values is written. */
export class YamlDocument {
  readonly value: unknown;
  private readonly source: Source;
  private readonly document: Document;

  constructor(file: string, text: string) {
    this.source = plainSource(file, text);
    this.checkBracketDepth();
    this.checkSpaces();
    this.document = parseDocument(text, { prettyErrors: false, merge: true, logLevel: "error" });
    const [problem] = [...this.document.errors, ...this.document.warnings];
    if (problem) this.fail(problem.pos[0], this.explain(problem));
    this.checkNodes();
    try {
      this.value = this.document.toJS({ maxAliasCount: MAX_ALIASES });
    } catch (error) {
      throw new InputError(`the YAML aliases cannot be expanded: ${(error as Error).message}`, {
        file,
      });
    }
  }

  /** Where a path is written or, if it is not, the nearest thing around it. */
  placeOf(path: Path, part: "key" | "value" = "value"): Place {
    return this.source.placeOf(this.nodeAt(path, part)?.range?.[0] ?? 0);
  }

  /**
   * The text at a path, with each character traced back through quotes, folding and indentation.
   */
  sourceOf(path: Path, text: string): Source {
    return {
      text,
      placeOf: (offset) => {
        const node = this.nodeAt(path, "value");
        const whole = this.source.text;
        const [start, end] = node?.range ?? [0, 0];
        let position = /[|>]/.test(whole[start]) ? whole.indexOf("\n", start) : start;
        if (/["']/.test(whole[start])) position++;
        for (let i = 0; i <= offset && i < text.length; i++) {
          if (/\s/.test(text[i])) continue;
          const found = whole.indexOf(text[i], position);
          if (found < 0 || found >= end) return this.source.placeOf(start);
          position = i === offset ? found : found + 1;
        }
        return this.source.placeOf(position);
      },
    };
  }

  /** YAML joins the lines of a text unless it is marked `|`, and statements then run together. */
  requireLineBreaks(path: Path): void {
    const node = this.nodeAt(path, "value");
    if (!isScalar(node) || !node.range || node.type === "BLOCK_LITERAL") return;
    const statementsIn = (text: string): number => text.match(STATEMENT)?.length ?? 0;
    const written = this.source.text.slice(node.range[0], node.range[1]);
    if (statementsIn(written) <= statementsIn(String(node.value))) return;
    const reason = `YAML joins these lines into one; write "${String(path.at(-1))}: |" to keep them apart`;
    throw new InputError(reason, this.placeOf(path, "key"));
  }

  private fail(offset: number, reason: string): never {
    throw new InputError(reason, this.source.placeOf(offset));
  }

  private explain({ code, message, pos }: YAMLError): string {
    if (code === "TAB_AS_INDENT") return "YAML is indented with spaces, and this line has a tab";
    if (code === "DUPLICATE_KEY") return "this key is given twice";
    if (code === "MULTIPLE_DOCS") return "a second YAML document begins here, and a file holds one";
    const { excerpt = "" } = this.source.placeOf(pos[0]);
    if (excerpt.startsWith("```")) return "this is a Markdown fence; remove the lines with ```";
    if (/^[ -]*\w+:[^\s:][^:]*$/.test(excerpt) && code === "MULTILINE_IMPLICIT_KEY")
      return 'YAML needs a space after the ":" of a key';
    const isIndex = /[\w)]\[/.test(this.source.text.slice(Math.max(0, pos[0] - 1), pos[0] + 1));
    return isIndex
      ? `YAML takes this "[" for the start of a list; ${QUOTING_HINT}`
      : `this is not valid YAML: ${message}`;
  }

  /** Text pasted from a web page has spaces that look right and that YAML takes for letters. */
  private checkSpaces(): void {
    const found = /^[ -]*(?:\w+:\u00a0|\u00a0(?=[\u00a0 -]*\w+:))/m.exec(this.source.text);
    if (found)
      this.fail(found.index + found[0].length - 1, "this is a no-break space; type a plain one");
  }

  /** The YAML parser is slow on very deep nesting, so that is refused before it runs. */
  private checkBracketDepth(): void {
    const deep = /(?:[[{]\s*|- +){200}/.exec(this.source.text);
    if (deep) this.fail(deep.index, `this is nested more than ${MAX_NESTING} deep`);
  }

  private checkNodes(): void {
    visit(this.document, {
      Pair: (_, { key, value }) => {
        const at = (isNode(key) && key.range?.[0]) || 0;
        if (value === null && /^\d,\d$/.test(this.source.text.slice(at - 2, at + 1)))
          this.fail(
            at - 1,
            "YAML ends this number at the comma; write the decimal comma as a point",
          );
      },
      Node: (_, node, ancestors) => {
        const at = node.range?.[0] ?? 0;
        const containers = ancestors.filter((ancestor) => isMap(ancestor) || isSeq(ancestor));
        if (containers.length > MAX_NESTING)
          this.fail(at, `this is nested more than ${MAX_NESTING} deep`);
        const target = isAlias(node) && node.resolve(this.document);
        if (target && ancestors.includes(target))
          this.fail(at, "this alias stands for something that contains it");
        const isBare = isScalar(node) && node.type === "PLAIN" && containers.at(-1)?.flow;
        if (isBare && isUnbalanced(String(node.value)))
          this.fail(at, `YAML ends this value at the comma; ${QUOTING_HINT}`);
      },
    });
  }

  private nodeAt(path: Path, part: "key" | "value"): Node | undefined {
    let node = this.document.contents ?? undefined;
    for (const [depth, step] of path.entries()) {
      const parent = isAlias(node) ? node.resolve(this.document) : node;
      let child: unknown = isSeq(parent) ? parent.items[step as number] : undefined;
      if (isMap(parent)) {
        const pair = parent.items.find(({ key }) => isScalar(key) && String(key.value) === step);
        child =
          (part === "key" && depth === path.length - 1) || !pair?.value ? pair?.key : pair.value;
      }
      if (!isNode(child)) break;
      node = child;
    }
    return node;
  }
}
