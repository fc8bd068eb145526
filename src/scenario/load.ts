import { InputError } from "../base/errors.js";
import { validate } from "../base/validate.js";
import { decodeText, readUserFile } from "../io/files.js";
import { YamlDocument } from "./document.js";
import { type Scenario, scenarioSchema } from "./schema.js";
import { checkOutline } from "./slips.js";

const MAX_SCENARIO_BYTES = 2 ** 20;

/** A scenario whose keys have been checked. Its formulas have not, since they need the mesh. */
export interface LoadedScenario {
  readonly file: string;
  readonly text: string;
  readonly document: YamlDocument;
  readonly scenario: Scenario;
}

export function loadScenario(file: string): LoadedScenario {
  const text = decodeText(readUserFile(file, MAX_SCENARIO_BYTES));
  if (text.startsWith("$MeshFormat")) {
    const reason =
      "this is a Gmsh mesh, not a scenario; a scenario names it as mesh: { file: ... }";
    throw new InputError(reason, { file });
  }
  // YAML minds the width of a blank line at the top of a block, and tabs on one. Nobody sees either.
  const document = new YamlDocument(file, text.replace(/^[ \t]+$/gm, ""));
  checkOutline(document);
  document.requireLineBreaks(["forms"]);
  const scenario = validate(scenarioSchema, document.value, "a scenario", (at, part) =>
    document.placeOf(at, part),
  );
  return { file, text, document, scenario };
}
