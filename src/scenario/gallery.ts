import fs from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { builtFile } from "../base/assets.js";
import { InputError } from "../base/errors.js";
import { unknownName } from "../base/suggest.js";
import { withFile, writeWhole } from "../io/files.js";
import { loadScenario } from "./load.js";

const GALLERY = fileURLToPath(builtFile("../scenarios"));
const SCHEMA = "scenario.schema.json";

/** Each example's name, and the first sentence of its opening comment. */
export function listGallery(): Map<string, string> {
  const files = fs.readdirSync(GALLERY).filter((file) => file.endsWith(".yaml"));
  return new Map(
    files.sort().map((file) => {
      const comment =
        /^(#.*\r?\n)*/.exec(fs.readFileSync(path.join(GALLERY, file), "utf8"))?.[0] ?? "";
      return [
        path.parse(file).name,
        comment
          .replace(/\s*^#\s*/gm, " ")
          .trim()
          .split(/\.(?:\s|$)/)[0],
      ];
    }),
  );
}

/** Copies an example, its mesh and the schema for editors. It overwrites none of the user's work. */
export function copyExample(given: string, folder: string): string[] {
  const [name, known] = [given.replace(/\.yaml$/, ""), [...listGallery().keys()]];
  if (!known.includes(name)) throw new InputError(unknownName("example", name, known));
  const { text, scenario } = loadScenario(path.join(GALLERY, `${name}.yaml`));
  const files = new Map([
    [`${name}.yaml`, Buffer.from(`# yaml-language-server: $schema=${SCHEMA}\n${text}`)],
  ]);
  if ("file" in scenario.mesh)
    files.set(scenario.mesh.file, fs.readFileSync(path.join(GALLERY, scenario.mesh.file)));
  for (const [file, content] of files) {
    const target = path.join(folder, file);
    if (
      fs.existsSync(target) &&
      !withFile("read", target, () => fs.readFileSync(target)).equals(content)
    )
      throw new InputError(
        `${target} exists already, and differs from the example; move it, or name another folder`,
      );
  }
  files.set(SCHEMA, fs.readFileSync(builtFile(SCHEMA)));
  for (const [file, content] of files) writeWhole(path.join(folder, file), content);
  return [...files.keys()].map((file) => path.join(folder, file));
}
