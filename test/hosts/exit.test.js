import fs from "node:fs";
import path from "node:path";
import t from "tap";
import { node } from "../cli/command.js";
import { forgetful } from "./forgetful.js";

const crash = [{ kind: "crash", partition: 1, phase: "assemble" }];

for (const [name, options] of Object.entries({
  threads: {},
  "threads, of which one is replaced": { faults: crash },
  "the simulator": { runtime: "simulated" },
})) {
  t.test(`a program that forgets to stop ends after its last call, on ${name}`, async (t) => {
    const folder = t.testdir({ "main.mjs": forgetful({ ...options, trace: "trace.jsonl" }) });
    const run = node(folder, "main.mjs");
    t.teardown(() => run.child.kill("SIGKILL"));
    t.same(await run, { status: 0, stdout: "1.000\n0.500\n", stderr: "" });
    const lines = fs.readFileSync(path.join(folder, "trace.jsonl"), "utf8").trim().split("\n");
    t.has(JSON.parse(lines.at(-1)), { state: "ended" }, "its trace is whole");
  });
}
