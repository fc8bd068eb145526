import path from "node:path";
import t from "tap";
import { runScenario } from "../../dist/index.js";
import { project, SCENARIO, STRIP } from "../cli/command.js";

function run(t, text) {
  const folder = project(t, text);
  return runScenario(path.join(folder, "s.yaml"), { runtime: "simulated", out: folder });
}

/** What is replaced, by what, the line that is to blame, and the cause. */
const SLIPS = {
  "a misspelt step": ["solve:", "slove:", 10, /unknown step "slove"; did you mean "solve"/],
  "an invented step": ["write:", "print:", 15, /unknown step "print"; the choices are "solve", /],
  "a step without its dash": ["  - report", "    report", 13, /begin it with a dash/],
  "a report that is not indented": ["      mean", "    mean", 13, /indent its names/],
  "a solve without an unknown": ["    for: T\n", "", 10, /"for" is missing/],
  "a misspelt tag in a form": ['"right"', '"rigth"', 8, /did you mean "right"/],
  "a tag without quotes": ['"right"', "right", 8, /needs quotes/],
  "a name of UFL that has another way": [
    "FunctionSpace(",
    "FiniteElement(",
    4,
    /write the space itself/,
  ],
  "a family that is not there": ['"P"', '"BDM"', 4, /"BDM" is not supported/],
  "a decimal comma in a Constant": ["2.5", "2,5", 6, /a decimal as 2\.5/],
  "a trial function as the unknown": ["for: T", "for: u", 11, /this is a trial function/],
  "a cell tag on facets": ["left", "soft", 12, /"soft" tags cells/],
  "a vector integrand": ["inner(grad(u), grad(v))", "grad(u)*v", 7, /shape mismatch/],
  "a vector value for a scalar": ["value: 0 ", "value: [0, 0] ", 12, /shape mismatch/],
  "swapped sides": ["a == L", "L == a", 10, /wrong arity/],
  "a single =": ["a == L", "a = L", 10, /"=="/],
  "a caret for a power": ["k*inner", "k^2*inner", 7, /power as \*\*/],
  "an open bracket": ["grad(v))", "grad(v)", 7, /never closed/],
  "a field as a reported value": ["assemble(T*dx)/2", "T", 14, /varies over the mesh/],
  "a missing mesh": ["strip.msh", "strp.msh", 1, /no such file; did you mean "strip.msh"/],
  "a bare mesh name": ["{ file: strip.msh }", "strip.msh", 1, /such as \{ file: \.\.\. \}/],
  "a file and a box": ["strip.msh", "strip.msh, box: [2]", 1, /not both/],
  "an unquoted index in braces": ["value: 0 ", "value: x[0] ", 12, /needs quotes/],
  "an unquoted comma in braces": ["value: 0 ", "value: atan2(0, 1) ", 12, /needs quotes/],
  "a decimal comma in braces": ["0.4", "0,4", 18, /decimal comma/],
  "forms without a bar": ["forms: |", "forms:", 3, /write "forms: \|"/],
  "folded forms": ["forms: |", "forms: >", 3, /write "forms: \|"/],
  "no space after a colon": ["partitions: 2", "partitions:2", 2, /space after the ":"/],
  "a no-break space after a key": ["for: T", "for:\u00a0T", 11, /no-break space/],
  "a no-break space before a key": ["    for", "\u00a0\u00a0\u00a0\u00a0for", 11, /no-break space/],
  "a tab": ["    for", "\tfor", 11, /has a tab/],
  "a Markdown fence": [SCENARIO, "```yaml\n" + SCENARIO + "```\n", 1, /Markdown fence/],
  "an empty file": [SCENARIO, "", 1, /not nothing/],
  "a mesh for a scenario": [SCENARIO, STRIP, undefined, /Gmsh mesh, not a scenario/],
  "no partitions": ["partitions: 2", "partitions: 0", 2, /at least 1/],
  "an unknown output format": ["T.pvd", "T.vtk", 15, /unknown output format/],
  "a bare expected value": ["{ value: 0.4 }", "0.4", 18, /such as \{ value: \.\.\. \}/],
  "a misspelt expected name": ["mean: {", "maen: {", 18, /did you mean "mean"/],
};

for (const [name, [from, to, line, reason]] of Object.entries(SLIPS)) {
  t.test(`${name} is named, with its place`, async (t) => {
    const error = await run(
      t,
      SCENARIO.replace(from, () => to),
    ).catch((error) => error);
    t.equal(error.name, "InputError");
    t.match(error.reason, reason);
    t.same([path.basename(error.place.file), error.place.line], ["s.yaml", line]);
  });
}

const SAVED = {
  "with a byte-order mark and CRLF": `\ufeff${SCENARIO.replaceAll("\n", "\r\n")}`,
  "as UTF-16": Buffer.from(`\ufeff${SCENARIO}`, "utf16le"),
  "in a Windows code page": Buffer.from(`# 20 °C\n${SCENARIO}`, "latin1"),
  "as JSON without spaces": JSON.stringify({
    mesh: { box: [2, 2] },
    forms: "a = 0.1\nb = 4*a",
    steps: [{ report: { mean: "b" } }],
    expect: { mean: { value: 0.4 } },
  }),
};

for (const [name, content] of Object.entries(SAVED)) {
  t.test(`a scenario saved ${name} runs`, async (t) => {
    t.match((await run(t, content)).expectations, [{ isMet: true }]);
  });
}
