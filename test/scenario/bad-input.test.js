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
  "a name of UFL that has another way": ["FunctionSpace(", "FiniteElement(", 4, /write element\(/],
  "a family that is not there": ['"P"', '"Regge"', 4, /"Regge" is not supported/],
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
  "two decimal commas in braces": ["0.4", "0,4, rtol: 0,4", 18, /decimal comma/],
  "a decimal comma in a definition": ["Constant(2.5)", "2,5", 6, /decimal comma/],
  "a decimal comma in a report": ["dx)/2", "dx)*0,5", 14, /decimal comma/],
  "a decimal comma in a call": ["2.5", "sqrt(6,25)", 6, /decimal comma/],
  "a decimal comma in near": ["facets: left", 'where: "near(x[0], 0,5)"', 12, /decimal comma/],
  "a key given twice": ["    for: T\n", "    for: T\n    for: T\n", 12, /given twice/],
  "a key given as a number and a text": ["mean: a", '1: 1\n      "1": a', 15, /given twice/],
  "a name that objects reserve": ["mean: a", "__proto__: a", 14, /cannot be used as a name/],
  "an alias without an anchor": ["for: T", "for: *T", 11, /no "&T" comes before/],
  "an alias inside its anchor": ["[T]", "&a [*a]", 16, /contains it/],
  "a second document": ["expect:", "---\nexpect:", 17, /second YAML document/],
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
  "with blank lines that hold spaces and tabs": SCENARIO.replaceAll("\n", " \n      \n\t\n"),
  "with a name in a Windows code page": Buffer.from(SCENARIO.replace(/\bk\b/g, "é"), "latin1"),
  "with lists that have no spaces": SCENARIO.replace("  k =", "  i, j = 1,2; p = (1,2)\n  k ="),
  "with an alias": SCENARIO.replace("for: T", "for: &unknown T").replace("[T]", "[*unknown]"),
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

const times = (count, line, separator = "\n") =>
  Array.from({ length: count }, (_, i) => line(i)).join(separator);
const withSteps = (steps) => `mesh: { box: [1, 1] }\nsteps: ${steps}`;
const withForms = (lines, steps = "[]") =>
  `${withSteps(steps)}\nforms: |\n${`V = FunctionSpace(mesh, "P", 1)
u, v, T = TrialFunction(V), TestFunction(V), Function(V)
${lines}`.replace(/^/gm, " ")}`;
const doubling = (count, body) =>
  `f0 = lambda a: ${body}\n${times(count, (i) => `f${i + 1} = lambda a: f${i}(f${i}(a))`)}`;
const vastList = `l = v*dx\n${"l = [l, l]\n".repeat(60)}`;

const EXCESSES = {
  "a large file": [withSteps("[]") + " ".repeat(2 ** 20), /limit is 1 MiB/],
  "a long list": [withSteps(`[${"1,".repeat(500_000)}]`), /150000 tokens/],
  "many keys": [times(15_000, (i) => `k${i}: 1`), /20000 values/],
  "deep maps": [withSteps("{a: ".repeat(100_000)), /more than 40 deep/],
  "deep keys": ["? ".repeat(100_000), /more than 40 deep/],
  "deep repeats": [
    withSteps("[{repeat: 1, steps: ".repeat(25) + "[]" + "}]".repeat(25)),
    /40 deep/,
  ],
  "depth through aliases": [
    `a0: &a0 1\n${times(50, (i) => `a${i + 1}: &a${i + 1} [*a${i}]`)}`,
    /40 deep/,
  ],
  "many aliases": [`a: &a 1\nb: [${"*a,".repeat(5000)}]`, /1000 aliases/],
  "repeats that double through aliases": [
    withSteps(`\n- &s0 {report: {a: 1}}\n`) +
      times(15, (i) => `- &s${i + 1} {repeat: 1, steps: [*s${i}, *s${i}]}`),
    /20000 values/,
  ],
  "a long text behind aliases": [
    withSteps(`[&s {report: {a: ${"1+".repeat(50_000)}1}}${", *s".repeat(900)}]`),
    /1048576 characters/,
  ],
  "a long unknown name": [
    withForms(`${"a".repeat(1e5)} = 1\nb = ${"a".repeat(1e5)}b`),
    /unknown name/,
  ],
  "a long line in a def": [withForms(`def f(): ${"a=1;".repeat(200_000)}`), /tokens/],
  "lists that double in ==": [withForms(`${vastList}e = [v*dx, l] == 0`), /nested deeper/],
  "lists that double in a Jacobian": [
    withForms(vastList, "[{solve: T*v*dx == 0, for: T, jacobian: l}]"),
    /nested deeper/,
  ],
  "a wide table of blocks": [
    withForms(`r = [${"None,".repeat(20_000)}]\ne = [${"r,".repeat(20_000)}] == v*dx`),
    /64 rows and columns/,
  ],
  "measures that double": [withForms("dx = dx + dx\n".repeat(60)), /1000 terms/],
  "axes that double": [
    withForms(`a = as_vector([1])\n${"a = outer(a, a)\n".repeat(60)}`),
    /8 axes/,
  ],
  "spaces that double": [withForms("V = V*V\n".repeat(60)), /at most 32 spaces/],
  "deep mixed spaces": [
    withForms(`${doubling(14, "MixedFunctionSpace([a])")}\nW = f14(V)`),
    /32 deep/,
  ],
  "products of large matrices": [
    withForms(`${doubling(12, "a*a")}\nA = f12(T*Identity(64))`),
    /units of work/,
  ],
  "repeated derivatives": [
    withForms(`F = exp(sin(T))*dx\n${"F = derivative(F, T, T)\n".repeat(60)}`),
    /units of work|operations/,
  ],
  "repeated restrictions": [
    withForms(`${doubling(13, "sin(a)")}\na = f13(T)\n${"b = jump(a)\n".repeat(5000)}`),
    /units of work/,
  ],
  "many formulas that are each allowed": [
    withForms(doubling(14, "a"), `[${"{report: {a: f14(1)}},".repeat(2000)}]`),
    /units of work/,
  ],
};

for (const [name, [text, reason]] of Object.entries(EXCESSES)) {
  t.test(`${name}: refused`, async (t) => {
    t.match(await run(t, text).catch((error) => error), { name: "InputError", reason });
  });
}
