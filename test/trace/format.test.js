import path from "node:path";
import t from "tap";
import { runScenario } from "../../dist/index.js";
import { readTrace } from "../support/runtime.js";
import { FIXTURE } from "./traces.js";

function parse(file) {
  const { header, events } = readTrace(file);
  return [header, ...events];
}
const kindOf = (record) => record.event ?? record.format;

/** For each kind of line, the fields that all such lines have, with the types that they take. */
function requiredFields(records) {
  const kinds = {};
  for (const kind of new Set(records.map(kindOf))) {
    const alike = records.filter((record) => kindOf(record) === kind);
    const names = Object.keys(alike[0]).filter((name) => alike.every((record) => name in record));
    const typesOf = (name) =>
      [...new Set(alike.map((record) => typeof record[name]))].sort().join();
    kinds[kind] = Object.fromEntries(names.map((name) => [name, typesOf(name)]));
  }
  return kinds;
}

t.test("a run still writes every field of a stored trace of version 1", async (t) => {
  const stored = parse(FIXTURE);
  t.has(stored[0], { format: "halofem-trace", version: 1 });

  const { scenario, runtime, partitions, seed, level: traceLevel } = stored[0];
  const folder = t.testdir({ "s.yaml": scenario.text });
  const trace = path.join(folder, "trace.jsonl");
  await runScenario(path.join(folder, "s.yaml"), { runtime, partitions, seed, trace, traceLevel });
  const fresh = parse(trace);
  t.has(fresh[0], { format: "halofem-trace", version: 1, runtime, partitions, seed });
  t.has(requiredFields(fresh), requiredFields(stored));
});
