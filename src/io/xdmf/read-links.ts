import { remember } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { openSource, type Source } from "../reading/source.js";
import { parseXml, type XmlElement } from "../xml/tree.js";
import { select } from "./read-xpath.js";

const LONGEST_CHAIN = 16;
const MOST_VISITS = 1_000_000;

/** XDMF spells names and values in any case. Returns the first of these attributes, in lower case. */
export function setting(element: XmlElement, ...names: string[]): string | undefined {
  const entries = Object.entries(element.attributes);
  const values = names.map(
    (name) => entries.find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1],
  );
  return values
    .find((value) => value !== undefined)
    ?.trim()
    .toLowerCase();
}

/** Follows XIncludes and References, and only those that the mesh needs. */
export class Links {
  private readonly roots = new Map<string, XmlElement>();
  private readonly targets = new Map<string, XmlElement[]>();
  private visits = 0;

  rootOf(source: Source): XmlElement {
    return remember(this.roots, source.file, () => parseXml(source));
  }

  /** The children of this name, with each link replaced by what it stands for. */
  *children(parent: XmlElement, name: string): Generator<XmlElement, undefined> {
    for (const child of parent.children) {
      this.visit(parent, 1);
      if (child.name !== name && !child.name.endsWith(":include")) continue;
      yield* this.follow(child, 0).filter((element) => element.name === name);
    }
  }

  child(parent: XmlElement, name: string): XmlElement | undefined {
    return this.children(parent, name).next().value;
  }

  require(parent: XmlElement, name: string): XmlElement {
    return this.child(parent, name) ?? parent.fail(`<${parent.name}> has no <${name}>`);
  }

  private visit(at: XmlElement, count: number): void {
    if ((this.visits += count) > MOST_VISITS)
      at.fail(`following the file's references takes more steps than the limit of ${MOST_VISITS}`);
  }

  private follow(element: XmlElement, depth: number): XmlElement[] {
    this.visit(element, 1);
    const { Reference: reference, href, xpointer = "/*" } = element.attributes;
    const isInclude = element.name.endsWith(":include");
    if (!isInclude && reference === undefined) return [element];
    if (depth === LONGEST_CHAIN)
      element.fail(`references form a loop, or a chain longer than the limit of ${LONGEST_CHAIN}`);
    const pointer = isInclude
      ? xpointer
      : reference?.toUpperCase() === "XML"
        ? element.text
        : reference;
    const targets = element.blame(() => this.lookUp(element, href, pointer ?? ""));
    return (isInclude ? targets : targets.slice(0, 1)).flatMap((target) =>
      this.follow(target, depth + 1),
    );
  }

  private lookUp(link: XmlElement, href: string | undefined, pointer: string): XmlElement[] {
    const { source } = link;
    if (link.attributes.parse === "text")
      throw new InputError("an XInclude of text is not supported");
    const file = href ? source.companion(href) : source.file;
    const root = this.roots.get(file) ?? this.rootOf(openSource(file, source.allowance));
    return remember(this.targets, `${file}\n${pointer}`, () =>
      select(root, pointer, (count) => this.visit(link, count)),
    );
  }
}
