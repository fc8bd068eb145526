import fs from "node:fs";
import path from "node:path";
import t from "tap";
import { readTrace, runScenario } from "../../dist/index.js";
import { StepLogReader } from "../../dist/io/hdf5/log-reader.js";
import { halofem } from "../cli/command.js";
import { departures, RELEASES } from "./releases.js";

const simulated = { runtime: "simulated" };

async function timesIn(file) {
  const log = await StepLogReader.open(file);
  const times = log.steps.map(({ time }) => time);
  log.close();
  return times;
}

for (const release of RELEASES) {
  for (const [name, finished] of Object.entries(release.json("stored/finished.json"))) {
    t.test(`a run on a ${name} that ${release.commit} began is resumed`, async (t) => {
      const folder = release.copy(t, "stored");
      const out = path.join(folder, name);
      const [file, options] = [path.join(folder, `${name}.yaml`), { ...simulated, out }];
      const resumed = await runScenario(file, { ...options, resume: true });
      t.same(resumed.warnings, []);
      t.same(departures(resumed.history, finished.history, 1e-12), []);
      t.same(await timesIn(path.join(out, "state.h5")), [0.25, 0.5, 0.75, 1]);
      const whole = await runScenario(file, { ...simulated, out: path.join(folder, "whole") });
      const [some, all] = [resumed, whole].map(({ partitions }) => partitions[0].messagesSent);
      t.ok(some < all, "it did not start again");
      if (name !== "box") return;

      t.same(await timesIn(path.join(out, "T.h5")), [0.25, 0.5, 0.75, 1], "its series go on");
      const count = (index, pattern) =>
        fs.readFileSync(path.join(out, index), "utf8").match(pattern).length;
      t.same([count("T.xdmf", /<Time /g), count("T.pvd", /<DataSet /g)], [4, 4]);
    });

    t.test(`its checkpoint gives the mesh and the values back`, async (t) => {
      const folder = release.copy(t, "stored");
      const text = release.text(`stored/${name}.yaml`);
      const [forms, report] = [/^forms: .*?(?=^steps)/ms, /- report: .*/].map((part) =>
        text.match(part),
      );
      const functions = text.match(/state\.h5, functions: (\[\w+\])/)[1];
      const file = path.join(folder, name, "read.yaml");
      const steps = `- { read: state.h5, functions: ${functions} }\n${report}\n`;
      fs.writeFileSync(file, `mesh: { file: state.h5 }\n${forms}steps:\n${steps}`);
      const { values } = await runScenario(file, { ...simulated, partitions: 4, out: folder });
      const { heat, moment } = finished.history;
      t.same(departures(values, { heat: heat[1], moment: moment[1] }, 1e-12), []);
    });
  }

  t.test(`a trace of ${release.commit} answers every question`, async (t) => {
    const folder = release.copy(t, "stored");
    const trace = await readTrace(path.join(folder, "box.jsonl.gz"), { onWarning: t.fail });
    let last;
    for await (last of trace);
    t.equal(last.digest, release.json("stored/finished.json").box.digest);
    const questions = {
      summary: /recover/,
      "filter --type GhostReply": /GhostReply/,
      "why --vertex 5": /vertex 5/i,
      "why --dof 3": /dof 3/i,
      "diff box.jsonl.gz": /The runs agree/,
      "export --out perfetto.json": /perfetto\.json/,
    };
    for (const [question, answer] of Object.entries(questions)) {
      const [command, ...rest] = question.split(" ");
      const result = await halofem(folder, "trace", command, "box.jsonl.gz", ...rest);
      t.match(result, { status: 0, stderr: /^$/, stdout: answer }, question);
    }

    // These two run the scenario again, and today's solvers give other last bits.
    const viewed = await halofem(folder, "trace", "view", "box.jsonl.gz", "--out", "page.html");
    t.match(viewed, {
      status: 0,
      stdout: /page\.html/,
      stderr: /^warning: .* not this run's\.\n$/,
    });
    const replayed = await halofem(folder, "trace", "replay", "box.jsonl.gz");
    t.match(replayed, { status: 1, stderr: /^$/, stdout: /^Not confirmed.*last bits may differ/ });
    const again = await runScenario(path.join(folder, "box.yaml"), {
      out: path.join(folder, "again"),
      partitions: trace.header.partitions,
    });
    t.match(replayed.stdout, `digest ${last.digest}`);
    t.match(replayed.stdout, `digest ${again.digest}`);
  });
}
