import fs from "node:fs";
import path from "node:path";
import { InputError } from "../../dist/base/errors.js";
import { reportMesh } from "../../dist/report/mesh/describe.js";
import { ROOT } from "../cli/command.js";

export const FOLDER = path.join(ROOT, "test/fixtures/meshes");
export const FIXTURES = fs.readdirSync(FOLDER).filter((name) => !/\.(py|h5)$/.test(name));
export const bytesOf = (name) => fs.readFileSync(path.join(FOLDER, name));
export const textOf = (name) => bytesOf(name).toString("latin1");

/**
 * Returns a function from a file's content to its report, or to an InputError that names the file.
 * Other errors are thrown.
 */
export function loader(t) {
  const folder = path.join(
    t.testdir({ "mes données": { "linked.h5": bytesOf("linked.h5") } }),
    "mes données",
  );
  const file = path.join(folder, "a mesh.vtu");
  const load = (content, suffix = "") => {
    fs.writeFileSync(file, content, "latin1");
    return reportMesh(file + suffix).catch((error) => {
      if (error instanceof InputError && error.message.startsWith(file)) return error;
      throw error;
    });
  };
  return Object.assign(load, { folder });
}
