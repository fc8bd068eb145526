import fs from "node:fs";
import path from "node:path";
import Ajv from "ajv";
import t from "tap";
import YAML from "yaml";
import { scenarioSchema } from "../../dist/scenario/schema.js";
import { halofem, read, ROOT } from "./command.js";

const EXAMPLES = fs
  .readdirSync(path.join(ROOT, "scenarios"))
  .filter((name) => name.endsWith(".yaml"));

t.test("init lists every example with what it is about", async (t) => {
  const { stdout } = await halofem(ROOT, "init");
  t.same(
    EXAMPLES.filter(
      (file) => !new RegExp(`^${path.parse(file).name} +\\S.{20,}$`, "m").test(stdout),
    ),
    [],
  );
});

t.test("a copied example runs, and an edited one is not overwritten", async (t) => {
  const folder = t.testdir();
  t.has(await halofem(folder, "init", "plate", "a b"), { status: 0, stderr: "" });
  t.has(await halofem(folder, "run", "a b/plate.yaml"), { status: 0, stderr: "" });
  const copy = path.join(folder, "a b/plate.yaml");
  const [, schema] = /\$schema=(.*)/.exec(read(copy));
  t.equal(JSON.parse(read(path.join(folder, "a b", schema))).title, "halofem scenario");
  fs.appendFileSync(copy, "# mine\n");
  t.match(await halofem(folder, "init", "plate", "a b"), { status: 2, stderr: /exists already/ });
  t.match(read(copy), /# mine/);
  t.match(await halofem(folder, "init", "plat"), { status: 2, stderr: /did you mean "plate"/ });
});

/** The value with one part of it changed, in every way. */
function* mutations(value) {
  yield* [-1, "word", []];
  if (typeof value !== "object") return;
  if (!Array.isArray(value)) yield { ...value, unknown: 1 };
  for (const key of Object.keys(value)) {
    for (const inner of mutations(value[key]))
      yield Object.assign(structuredClone(value), { [key]: inner });
  }
}

t.test("another validator, given the JSON Schema, judges scenarios as halofem does", async (t) => {
  const accepts = new Ajv({ strict: false }).compile(JSON.parse(read("dist/scenario.schema.json")));
  for (const name of EXAMPLES) {
    const scenario = YAML.parse(read(`scenarios/${name}`));
    const changed = [...mutations(scenario)];
    t.ok(accepts(scenario) && !changed.every((each) => accepts(each)), name);
    t.same(
      changed.filter((each) => accepts(each) !== scenarioSchema.safeParse(each).success),
      [],
    );
  }
});
