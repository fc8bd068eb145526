import { InputError } from "../../base/errors.js";
import { quote } from "../reading/source.js";

const MOST_ENTITIES = 256;
const MOST_EXPANDED_CHARACTERS = 2 ** 24;
const DECLARATION = /<!ENTITY\s+([^\s"'%]+)\s+(?:"([^"]*)"|'([^']*)')/g;

/** Replaces the references in a text. */
export function expandEntities(text: string, entities: Record<string, string>): string {
  return text.replace(
    /&(#x?)?([^\s&;]{1,80});/g,
    (whole, radix: string | undefined, name: string) => {
      const code = radix ? parseInt(name, radix === "#" ? 10 : 16) : NaN;
      if (code >= 0 && code <= 0x10ffff) return String.fromCodePoint(code);
      const value: unknown = entities[name];
      if (typeof value === "string") return value;
      throw new InputError(`the XML entity ${quote(whole)} is not defined as plain text`);
    },
  );
}

/** Adds the plain entities of a DOCTYPE to `entities`. External ones are never fetched. */
export function declareEntities(doctype: string, entities: Record<string, string>): void {
  const declarations = [...doctype.matchAll(DECLARATION)];
  if (declarations.length > MOST_ENTITIES)
    throw new InputError(`there are more XML entities than the limit of ${MOST_ENTITIES}`);
  let expanded = 0;
  for (const [, name, double, single] of declarations) {
    const value = double ?? single;
    if (value.includes("&"))
      throw new InputError(`the XML entity ${quote(name)} refers to another, which is not allowed`);
    const get = (): string => {
      if ((expanded += value.length) <= MOST_EXPANDED_CHARACTERS) return value;
      throw new InputError(
        `XML entities expand past the limit of ${MOST_EXPANDED_CHARACTERS} characters`,
      );
    };
    Object.defineProperty(entities, name, { get, configurable: true });
  }
}
