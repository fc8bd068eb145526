// The JSON Schema of scenarios, for editors. It comes from the validator, so the two cannot part.
import fs from "node:fs";
import * as z from "zod";
import { scenarioSchema } from "../dist/scenario/schema.js";

const HINTS = {
  mesh: "A file, a box or a forest.",
  partitions: "How many actors share the mesh. Default: the machine's cores.",
  partitioner: "How cells are dealt to partitions.",
  ghosts:
    "Which cells of other partitions each one copies. Default: the least that the forms need.",
  tags: "Names for the cells, facets or vertices that meet a condition.",
  forms: "Definitions in the form language, as a block after |.",
  steps: "What to do, in order.",
  faults: "Failures to inject.",
  recovery: "Whether lost messages and hosts are replaced.",
  seed: "Fixes which messages the faults hit, and the simulated schedule.",
  expect: "Checks on reported values.",
  solve: "a == L, or F == 0 for Newton's method.",
  for: "The Function that gets the solution, or a list of them for blocks.",
  dirichlet: "Boundary values. Where entries meet, the later wins.",
  zeroMean: "The space whose constants are the operator's null space.",
  interpolate: "An expression that sets the dofs of the Function named by into.",
  copy: "A Function that is copied to the one named by into.",
  average: "A piecewise constant, averaged over each cell's neighbours under ghosts.",
  move: "A displacement of the mesh's nodes.",
  set: "New values of Constants, in order.",
  report: "Numbers to record, by name.",
  repeat: "How many times to run the inner steps.",
  write: "A .pvd, .pvtu or .xdmf file, or an .h5 checkpoint.",
  read: "An .h5 checkpoint that fills the functions.",
};

const schema = z.toJSONSchema(scenarioSchema, {
  target: "draft-7",
  override: ({ jsonSchema: { properties = {} } }) => {
    for (const key of Object.keys(properties).filter((name) => name in HINTS))
      properties[key] = { description: HINTS[key], allOf: [properties[key]] };
  },
});
fs.writeFileSync(
  "dist/scenario.schema.json",
  `${JSON.stringify({ title: "halofem scenario", ...schema }, undefined, 2)}\n`,
);
