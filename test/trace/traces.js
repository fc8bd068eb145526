import fs from "node:fs";
import path from "node:path";
import { readTrace, runScenario } from "../../dist/index.js";
import { ROOT } from "../cli/command.js";
import { scratchPath } from "../support/runtime.js";

/** Two partitions, a crash and a lost message, at the level `structure`. */
export const FIXTURE = path.join(ROOT, "test/fixtures/traces/version-1.jsonl");

export function fileWith(content, name = "trace.jsonl") {
  const file = scratchPath(name);
  fs.writeFileSync(file, content);
  return file;
}

export const linesOf = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join("");

export const open = (file) => readTrace(file, { onWarning() {} });

export async function all(events) {
  const list = [];
  for await (const event of events) list.push(event);
  return list;
}

/** Runs a scenario, simulated on 3 partitions by default, and opens its trace even if it fails. */
export async function traced(file, options = {}) {
  const trace = scratchPath("trace.jsonl");
  const defaults = { runtime: "simulated", partitions: 3, out: scratchPath("out"), onWarning() {} };
  const report = await runScenario(file, { ...defaults, trace, ...options }).catch(
    (error) => error,
  );
  return { ...(await open(options.trace ?? trace)), report };
}

/** The same trace, with its header and events passed through `change`. */
export async function edited(trace, change) {
  return open(fileWith(linesOf(change([structuredClone(trace.header), ...(await all(trace))]))));
}

export const isFirstSend = ({ event, attempt }) => event === "send" && !attempt;
