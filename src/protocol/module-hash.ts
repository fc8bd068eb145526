import fs from "node:fs";
import { InputError } from "../base/errors.js";
import { sha256 } from "../base/hash.js";

const MOST_FILES = 5000;

/** TypeScript names a module by what it will be compiled to. */
const spellingsOf = (url: URL): URL[] => [url, new URL(url.href.replace(/\.([cm]?)js$/, ".$1ts"))];

const isFile = (url: URL): boolean =>
  fs.statSync(url, { throwIfNoEntry: false })?.isFile() ?? false;

/** The same text, however an editor or a checkout has saved it. */
const textOf = (url: URL): string =>
  fs
    .readFileSync(url, "utf8")
    .replace(/^\uFEFF/, "")
    .replaceAll("\r\n", "\n");

/**
 * The SHA-256 of a module and of all that it imports by relative paths. It does not depend on the folder,
 * and it leaves out packages.
 */
export async function hashOfModule(url: string): Promise<string> {
  const { init, parse } = await import("es-module-lexer");
  await init();
  const importsOf = (text: string): string[] => {
    try {
      return parse(text)[0].flatMap((each) =>
        each.specifier && /^\.\.?\//.test(each.specifier) && !("typeOnly" in each && each.typeOnly)
          ? each.specifier
          : [],
      );
    } catch {
      // It is no JavaScript. Its own text still counts.
      return [];
    }
  };
  if (!isFile(new URL(url))) throw new InputError(`there is no module at ${url}`).as("FILE_ACCESS");
  const [files, hashes] = [new Set([url]), [] as string[]];
  for (const file of files) {
    if (files.size > MOST_FILES)
      throw new InputError(`${url} imports more than ${MOST_FILES} files by relative paths`);
    const text = textOf(new URL(file));
    hashes.push(sha256([text]));
    for (const specifier of importsOf(text)) {
      const found = spellingsOf(new URL(specifier, file)).find(isFile);
      if (found) files.add(found.href);
    }
  }
  return sha256(hashes);
}
