import fs from "node:fs";
import path from "node:path";
import fc from "fast-check";
import t from "tap";
import { HalofemError } from "../../dist/base/errors.js";
import { runScenario } from "../../dist/index.js";
import { read, ROOT } from "../cli/command.js";

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const RUNS = Number(process.env.FUZZ_RUNS ?? 60);

/** Expectations are checked last, so this one ends a run after all checks and before any work. */
const STOP = "expect: { endOfChecks: { value: 0 } }\n";

const SAMPLES = ["scenarios", "test/fixtures/peer"].flatMap((folder) =>
  fs
    .readdirSync(path.join(ROOT, folder))
    .filter((name) => name.endsWith(".yaml"))
    .map((name) => ({
      name,
      text: read(`${folder}/${name}`)
        .replace(/^expect:.*\n(?: .*\n)*|^#.*\n/gm, "")
        .replace("file: meshes/", `file: ${path.join(ROOT, folder, "meshes/")}`),
    })),
);

const TOKEN = /\w+(?:\.\d+)?|\s+|./g;
const NAME = /^[a-z]/i;
const WORDS = [...new Set(SAMPLES.flatMap(({ text }) => text.match(/\b[a-z]\w*/gi)))];
const ODDITIES = [
  ...`0 -1 1e999 0,5 .nan 99999999999 None null True [] {} () "" *a &a !!set << ? | > # : , = == **
    constructor __proto__ toString .T .sub(0) ("+") [0] [:] lambda: \0 \ud800 é`.split(/\s+/),
  ...["\t", "\n", "\n  ", "- "],
];

/** Each takes the tokens, a position and a number to choose by. */
const MUTATIONS = [
  (tokens, at) => tokens.toSpliced(at, 1),
  (tokens, at, pick) => tokens.with(at, ODDITIES[pick % ODDITIES.length]),
  (tokens, at, pick) => tokens.toSpliced(at, 0, ODDITIES[pick % ODDITIES.length]),
  (tokens, at, pick) => tokens.toSpliced(at, 0, ...tokens.slice(at, at + (pick % 20))),
  // These keep the syntax, and so reach the later checks.
  ...[
    (name, pick) => WORDS[pick % WORDS.length],
    (name, pick, names) => names[pick % names.length],
    (name, pick) => `${WORDS[pick % WORDS.length]}(${name})`,
    (name, pick) => [`[${name}]`, `[${name}, ${name}]`, "[]", "None", "0"][pick % 5],
  ].map((change) => (tokens, from, pick) => {
    const at = tokens.findIndex(
      (token, i) => i >= from && NAME.test(token) && tokens[i + 1] !== ":",
    );
    const names = tokens.filter((token) => NAME.test(token));
    return at < 0 ? tokens : tokens.with(at, change(tokens[at], pick, names));
  }),
];

const choice = fc.noBias(fc.nat());
const edits = fc.array(fc.tuple(choice, choice, choice), { minLength: 1, maxLength: 2 });

for (const [index, { name, text }] of SAMPLES.entries()) {
  t.test(`checking a mutated ${name} succeeds or explains itself`, async (t) => {
    const out = t.testdir();
    const file = path.join(out, name);
    const check = (content) => {
      fs.writeFileSync(file, STOP + content);
      const options = { runtime: "simulated", partitions: 1, out, onWarning: () => undefined };
      return runScenario(file, options).catch((error) => error);
    };
    t.match((await check(text)).reason, /endOfChecks/, "the original passes every check");

    const faults = [];
    for (const list of fc.sample(edits, { seed: 100 * SEED + index, numRuns: RUNS })) {
      const mutated = list
        .reduce(
          (tokens, [kind, at, pick]) =>
            MUTATIONS[kind % MUTATIONS.length](tokens, at % tokens.length, pick),
          text.match(TOKEN),
        )
        .join("");
      const outcome = await check(mutated);
      if (outcome instanceof Error && !(outcome instanceof HalofemError))
        faults.push(`${outcome.stack}\n${mutated}`);
    }
    t.same(faults, []);
  });
}
