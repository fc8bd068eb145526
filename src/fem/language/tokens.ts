import { InputError } from "../../base/errors.js";
import type { Source } from "../../base/source.js";

export interface Token {
  readonly kind: "name" | "number" | "string" | "symbol" | "newline" | "end";
  readonly text: string;
  /** The offset in the source. */
  readonly at: number;
}

const MAX_SOURCE_LENGTH = 1_000_000;
export const MAX_TOKENS = 250_000;

const SKIPPED = /(?:[^\S\n]|\\[^\S\n]*\n|#[^\n]*)*/y;
const PATTERNS: readonly [Token["kind"], RegExp][] = [
  ["newline", /\n/y],
  ["string", /[rRfF]?(?:"""[^]*?"""|'''[^]*?'''|"[^"\n]*"|'[^'\n]*')/y],
  ["name", /[\p{L}_][\p{L}\p{M}\p{N}_]*/uy],
  ["number", /(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][+-]?\d+)?(?:[jJ](?![\p{L}\p{N}_]))?/uy],
  ["symbol", /->|(?:\*\*|\/\/|[-+*/%@&|<>=])=?|!=|[~()[\]{},:.;]/y],
];
const CLOSERS: Record<string, string> = { "(": ")", "[": "]", "{": "}" };
const HINTS: Record<string, string> = {
  "^": "write a power as **",
  "\u2212": "type a plain minus",
  "\u201c": "type plain quotes",
  "\u2018": "type plain quotes",
  '"': "the string is not closed",
  "'": "the string is not closed",
};

/** Splits a source, or a part of it, into tokens. Line ends inside brackets are dropped, as in Python. */
export function tokenize(source: Source, from = 0, to = source.text.length): Token[] {
  const text = source.text.slice(0, to);
  const fail = (at: number, reason: string): never => {
    throw new InputError(reason, source.placeOf(at));
  };
  if (text.length > MAX_SOURCE_LENGTH)
    fail(0, `the text has more than ${MAX_SOURCE_LENGTH} characters`);
  const match = (pattern: RegExp, at: number): string | undefined => {
    pattern.lastIndex = at;
    return pattern.exec(text)?.[0];
  };
  const read = (at: number): Token => {
    for (const [kind, pattern] of PATTERNS) {
      const found = match(pattern, at);
      if (found) return { kind, text: found, at };
    }
    const character = String.fromCodePoint(text.codePointAt(at) ?? 0);
    const hint = HINTS[character] ? `; ${HINTS[character]}` : "";
    return fail(at, `unexpected character ${JSON.stringify(character)}${hint}`);
  };

  const tokens: Token[] = [];
  const open: Token[] = [];
  for (let at = from; (at += match(SKIPPED, at)?.length ?? 0) < text.length;) {
    const token = read(at);
    at += token.text.length;
    if (tokens.length === MAX_TOKENS) fail(token.at, `the text has more than ${MAX_TOKENS} tokens`);
    if (Object.hasOwn(CLOSERS, token.text)) open.push(token);
    if (token.text === ")" || token.text === "]" || token.text === "}") {
      const opener = open.pop()?.text;
      if (!opener) fail(token.at, `"${token.text}" closes nothing`);
      else if (CLOSERS[opener] !== token.text)
        fail(token.at, `"${token.text}" cannot close "${opener}"`);
    }
    if (token.kind !== "newline" || open.length === 0) tokens.push(token);
  }
  const unclosed = open.pop();
  if (unclosed) fail(unclosed.at, `this "${unclosed.text}" is never closed`);
  tokens.push({ kind: "end", text: "", at: text.trimEnd().length });
  return tokens;
}
