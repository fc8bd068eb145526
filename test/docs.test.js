import fs from "node:fs";
import path from "node:path";
import t from "tap";
import { runScenario } from "../dist/index.js";
import { COMMANDS, MESSAGE_TYPES } from "../dist/commands/index.js";
import { withDiagrams } from "../scripts/diagrams.js";
import { halofem, node, read, ROOT } from "./cli/command.js";
import { checkPrograms } from "./support/programs.js";

t.jobs = 2;

const PAGES = [
  "README.md",
  ...fs.readdirSync(path.join(ROOT, "docs")).map((name) => `docs/${name}`),
].filter((page) => page.endsWith(".md"));

const blocksOf = (page, language) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\`$`, "gms"))].map(
    ([, code]) => code,
  );

/** A block that others import has its file's name in its first line. */
const nameOf = (code) => code.match(/^\/\/ ([\w-]+\.[jt]s)\n/)?.[1];

/**
 * A folder inside the package, where "halofem" names the package itself, with the gallery in it.
 */
function workspace(t, files = {}) {
  const folder = t.testdir(files);
  fs.cpSync(path.join(ROOT, "scenarios"), path.join(folder, "scenarios"), { recursive: true });
  return folder;
}

/** These pages show a scenario in pieces, of which the last has `expect`. */
const IN_PIECES = ["docs/recipes.md", "docs/tutorial-heat.md"];
/** Their pieces make a file of the gallery, which has its own test. */
const OF_GALLERY = {
  "docs/tutorial-plasticity.md": "scenarios/plasticity.yaml",
  "docs/tutorial-modes.md": "scenarios/modes.yaml",
};

function scenariosOf(page) {
  const blocks = page in OF_GALLERY ? [] : blocksOf(page, "yaml");
  if (IN_PIECES.includes(page)) return blocks.join("").split(/(?<=^expect:\n(?: .*\n)+)(?! )/m);
  // A block without a mesh is a part of a scenario, and cannot run.
  return blocks.filter((text) => /^mesh:/m.test(text));
}

/** A table is saved under the name that the scenario reads. */
function filesFor(page, text) {
  const [name, [table]] = [text.match(/table\("(.*?)"/)?.[1], blocksOf(page, "csv")];
  return { "s.yaml": text, ...(name && table && { [name]: table }) };
}

for (const page of PAGES) {
  // Tests of one name would share a folder, and two run at a time.
  for (const [i, text] of scenariosOf(page).entries()) {
    t.test(`scenario ${i + 1} in ${page} meets its expectations`, async (t) => {
      const out = workspace(t, filesFor(page, text));
      const report = await runScenario(path.join(out, "s.yaml"), { runtime: "simulated", out });
      t.same([...report.expectations.filter(({ isMet }) => !isMet), ...report.warnings], []);
    });
  }

  const commands = blocksOf(page, "sh")
    .join("")
    .match(/(?<=^npx halofem )run scenarios\/(?!.*['"]).*/gm);
  for (const command of commands ?? []) {
    t.test(`"halofem ${command}" in ${page} succeeds`, async (t) => {
      t.has(await halofem(workspace(t), ...command.split(" ")), { status: 0 });
    });
  }
}

t.test("the tutorials' pieces make the gallery's scenarios", async (t) => {
  const linesOf = (text) => text.split("\n").filter((line) => !/^\s*(#|$)/.test(line));
  for (const [page, scenario] of Object.entries(OF_GALLERY))
    t.same(linesOf(blocksOf(page, "yaml").join("")), linesOf(read(scenario)), page);
});

t.test("the recipes paste the script's forms unchanged", async (t) => {
  const [script, scenario] = ["python", "yaml"].map((kind) => blocksOf("docs/recipes.md", kind)[1]);
  t.equal(scenario, `forms: |\n${script.replace(/^(?=.)/gm, "  ")}`);
});

t.test("the programs type-check, and print what their comments say", async (t) => {
  const programs = PAGES.flatMap((page) => blocksOf(page, "ts")).filter((code) =>
    code.includes('from "halofem'),
  );
  const files = Object.fromEntries(programs.map((code, i) => [nameOf(code) ?? `${i}.ts`, code]));
  await checkPrograms(t, workspace(t, files), files);
});

/** Runs the commands of a `console` block. `blur` takes out of a line what may differ. */
async function checkSession(t, folder, block, blur) {
  const shapeOf = (line) => blur(line).replace(/\s+/g, " ").trim();
  for (const step of block.split(/^\$ /m).slice(1)) {
    const [command, ...shown] = step.replace(/\\\n/g, "").split("\n");
    const words = command.match(/'.*?'|\S+/g).map((word) => word.replaceAll("'", ""));
    const { stdout, stderr } = await (words[0] === "node"
      ? node(folder, ...words.slice(1))
      : halofem(folder, ...words.slice(2)));
    const printed = `${stdout}${stderr}`.split("\n").map(shapeOf);
    // An ellipsis stands for the rest of a line, or for whole lines.
    const isPrinted = (line) => printed.some((own) => own.startsWith(shapeOf(line.split("…")[0])));
    t.same(
      shown.filter((line) => !isPrinted(line)),
      [],
      command,
    );
  }
}

t.test("the debugging guide's commands print what it shows, but for the figures", async (t) => {
  const blocks = blocksOf("docs/debugging.md", "console");
  t.ok(blocks.length > 5);
  await checkSession(t, workspace(t), blocks.join(""), (line) => line.replace(/\d[\d,.]*/g, "0"));
});

t.test("a reader who follows the tutorial sees what it shows, but for times and ids", async (t) => {
  const folder = workspace(t);
  const blocks = [...read("docs/protocol-tutorial.md").matchAll(/^```(\w+)\n(.*?)^```$/gms)];
  t.same(new Set(blocks.map(([, language]) => language)), new Set(["js", "console", "diff"]));
  const protocol = path.join(folder, "flood.js");
  for (const [, language, code] of blocks) {
    if (language === "js") fs.writeFileSync(path.join(folder, nameOf(code)), code);
    else if (language === "diff") {
      const [before, after] = code.split("\n").map((line) => line.slice(1));
      fs.writeFileSync(protocol, fs.readFileSync(protocol, "utf8").replace(before, after));
    } else
      await checkSession(t, folder, code, (line) => line.replace(/[\d.]+ ms|\d\.\d\.\d+/g, ""));
  }
});

t.test("each example runs", async (t) => {
  const folder = t.testdir();
  for (const name of fs.readdirSync(path.join(ROOT, "examples")))
    t.has(
      await node(folder, path.join(ROOT, "examples", name, "main.js")),
      { status: 0, stderr: "" },
      name,
    );
});

t.test("the traces page names every command and flag", async (t) => {
  const help = async (...words) => (await halofem(ROOT, "trace", ...words, "--help")).stdout;
  const names = [
    ...(await help()).match(/(?<=^ {2})\w+(?= \[options)/gm).map((name) => `trace ${name}`),
    ...`${await help("filter")}${await help("why")}`.match(/(?<=^ {2})--[\w-]+/gm),
  ];
  t.same(
    names.filter((name) => !read("docs/traces.md").includes(`\`${name}`)),
    [],
  );
});

t.test("what the architecture page quotes is in the source", async (t) => {
  const quotes = blocksOf("docs/architecture.md", "ts").map((code) =>
    code.match(/^\/\/ (.*)\n([^]*)/),
  );
  t.equal(quotes.length, 3);
  for (const [, file, code] of quotes) t.ok(read(file).includes(code), file);
});

t.test("the library page lists every code of an error", async (t) => {
  const codes = read("src/base/errors.ts").match(/(?<=")[A-Z_]{5,}(?=")/g);
  t.same(
    codes.filter((code) => !read("docs/library.md").includes(`\`${code}\``)),
    [],
  );
});

t.test("the statecharts in the manual are those of the machines", async (t) => {
  const page = read("docs/architecture.md");
  t.equal(page.match(/%% Drawn from/g).length, 2);
  t.equal(page, withDiagrams(page), "run npm run diagrams");
});

t.test(
  "the sequence diagrams show what their commands declare, and every type of message",
  async (t) => {
    const shown = new Set();
    for (const [diagram] of read("docs/architecture.md").matchAll(/sequenceDiagram[^`]*/g)) {
      const names = diagram.match(/%% Commands: (.*)/)[1].split(", ");
      const declared = [
        ...MESSAGE_TYPES.slice(0, 4),
        ...names.flatMap((name) => COMMANDS[name].messages),
      ];
      const types = [...diagram.matchAll(/>>\w+: (\w+)/g)].map(([, type]) => type);
      t.same(
        types.filter((type) => !declared.includes(type)),
        [],
        names.join(),
      );
      for (const type of types) shown.add(type);
    }
    t.same(
      MESSAGE_TYPES.filter((type) => !shown.has(type)),
      [],
    );
  },
);

t.test("links between pages lead to a page and a heading", async (t) => {
  const anchorsOf = (page) =>
    read(page)
      .match(/(?<=^#+ ).*/gm)
      .map((heading) =>
        heading
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-"),
      );
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\(([\w/-]+\.md)?(?:#([\w-]+))?\)/g)]
      .filter(([, file, anchor]) => {
        const target = file ? path.posix.join(path.posix.dirname(page), file) : page;
        return !PAGES.includes(target) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  t.same(broken, []);
});

t.test("the command line page names every flag of run", async (t) => {
  const flags = (await halofem(ROOT, "run", "--help")).stdout.match(/(?<=^ {2})--[\w-]+/gm);
  t.same(
    flags.filter((flag) => !read("docs/command-line.md").includes(`\`${flag}`)),
    [],
  );
});
