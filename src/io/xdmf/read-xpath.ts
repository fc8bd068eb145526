import { InputError } from "../../base/errors.js";
import { quote } from "../reading/source.js";
import { XmlElement } from "../xml/tree.js";

const STEP = /(\/\/?)([\w:*]+)((?:\[[^\]]*\])*)/y;

function descendantsOf(element: XmlElement, found = new Set<XmlElement>()): Set<XmlElement> {
  if (found.has(element)) return found;
  found.add(element);
  for (const child of element.children) descendantsOf(child, found);
  return found;
}

function holds(test: string, element: XmlElement, index: number): boolean {
  if (/^\d+$/.test(test)) return Number(test) === index + 1;
  const [, attribute, , value] = /^@(\w+)\s*=\s*(["'])(.*)\2$/.exec(test) ?? [];
  if (attribute) return element.attributes[attribute] === value;
  const names = test.split(" or ").map((part) => /^self::(\w+)$/.exec(part.trim())?.[1]);
  if (names.includes(undefined))
    throw new InputError(`the XPath test ${quote(test)} is not supported`);
  return names.includes(element.name);
}

/**
 * The part of XPath and XPointer that XDMF writers use: absolute paths, whose steps may test a
 * position, an attribute or a choice of names. `visit` is told how many elements a step looks at.
 */
export function select(
  root: XmlElement,
  pointer: string,
  visit: (count: number) => void,
): XmlElement[] {
  const [, scheme, inner = pointer] = /^(xpointer|element)\((.*)\)$/s.exec(pointer.trim()) ?? [];
  const path = (scheme === "element" ? inner.replace(/\d+/g, "*[$&]") : inner).trim();
  const document = new XmlElement(root.source, "", {}, 0, 0);
  document.children.push(root);
  let found = [document];
  for (let at = 0; at < path.length || at === 0; at = STEP.lastIndex) {
    STEP.lastIndex = at;
    const [, axis, name, tests] = STEP.exec(path) ?? [];
    if (!axis) throw new InputError(`the XPath ${quote(path)} is not supported`);
    const parents =
      axis === "/"
        ? found
        : [...found.reduce((all, top) => descendantsOf(top, all), new Set<XmlElement>())];
    const filters = tests
      .split("]")
      .slice(0, -1)
      .map((test) => test.slice(1).trim());
    found = parents.flatMap((parent) => {
      visit((1 + parent.children.length) * (1 + filters.length));
      return filters.reduce(
        (kept, test) => kept.filter((element, index) => holds(test, element, index)),
        name === "*" ? parent.children : parent.all(name),
      );
    });
  }
  if (found.length === 0) throw new InputError(`the XPath ${quote(path)} leads to nothing`);
  return found;
}
