import {
  Composer,
  type CST,
  type Document,
  isAlias,
  isCollection,
  isNode,
  isPair,
  isScalar,
  Lexer,
  type Node,
  Parser,
} from "yaml";

export const MAX_NESTING = 40;
const MAX_ALIASES = 1000;
const MAX_VALUES = 20_000;
export const MAX_TOKENS = 150_000;
const MAX_EXPANDED_CHARACTERS = 2 ** 20;

type Fail = (offset: number, reason: string) => never;

const TOO_DEEP = `this is nested more than ${MAX_NESTING} deep`;

/** Stops at the first token past a limit, because the parser is slow on what lies beyond. */
export function parseWithinLimits(text: string, fail: Fail): Document.Parsed {
  const parser = new Parser();
  const parts: CST.Token[] = [];
  let tokens = 0;
  for (const token of new Lexer().lex(text)) {
    parts.push(...parser.next(token));
    // The stack also holds the document and the value that is being read.
    if (parser.stack.length > MAX_NESTING + 2) fail(parser.offset - 1, TOO_DEEP);
    if (++tokens > MAX_TOKENS) fail(parser.offset, `the YAML has more than ${MAX_TOKENS} tokens`);
  }
  parts.push(...parser.end());
  // The library's search for repeated keys is quadratic, so the document does its own.
  const composer = new Composer({ merge: true, logLevel: "error", uniqueKeys: false });
  const [first, second] = composer.compose(parts, true, text.length);
  if (second && first.errors.length === 0)
    fail(second.range[0], "a second YAML document begins here, and a file holds one");
  return first;
}

interface Extent {
  values: number;
  characters: number;
  depth: number;
}

/** Measures the document as it will be with its aliases written out, without writing them out. */
export function checkExpansion(document: Document, fail: Fail): void {
  const anchors = new Map<string, Node>();
  const finished = new Map<Node, Extent>();
  let aliases = 0;

  const measure = (node: Node): Extent => {
    const at = node.range?.[0] ?? 0;
    if (isAlias(node)) {
      if (++aliases > MAX_ALIASES) fail(at, `there are more than ${MAX_ALIASES} aliases`);
      const target =
        anchors.get(node.source) ??
        fail(at, `YAML takes this "*" for an alias, and no "&${node.source}" comes before it`);
      return finished.get(target) ?? fail(at, "this alias stands for something that contains it");
    }
    if (node.anchor) anchors.set(node.anchor, node);
    const characters = isScalar(node) ? String(node.value).length : 0;
    const extent = { values: 1, characters, depth: 0 };
    const items: unknown[] = isCollection(node) ? node.items : [];
    for (const child of items.flatMap((item) => (isPair(item) ? [item.key, item.value] : item))) {
      if (!isNode(child)) continue;
      const part = measure(child);
      const place = child.range?.[0] ?? at;
      extent.depth = Math.max(extent.depth, part.depth + 1);
      if (extent.depth > MAX_NESTING) fail(place, TOO_DEEP);
      const excess = (what: string): never =>
        fail(place, `with any aliases written out, the YAML has more than ${what}`);
      if ((extent.values += part.values) > MAX_VALUES) excess(`${MAX_VALUES} values`);
      if ((extent.characters += part.characters) > MAX_EXPANDED_CHARACTERS)
        excess(`${MAX_EXPANDED_CHARACTERS} characters`);
    }
    if (node.anchor) finished.set(node, extent);
    return extent;
  };
  if (document.contents) measure(document.contents);
}
