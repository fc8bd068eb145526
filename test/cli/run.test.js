import fs from "node:fs";
import path from "node:path";
import t from "tap";
import { Progress } from "../../dist/cli/progress.js";
import { summarize } from "../../dist/cli/summary.js";
import { halofem, MANIFEST, project, SCENARIO, STRIP } from "./command.js";

t.jobs = 2;

t.test("a run ends with a summary, and a pipe gets no progress", async (t) => {
  const folder = project(t);
  const { status, stdout, stderr } = await halofem(folder, "run", "s.yaml", "--out", "there");
  t.same({ status, stderr }, { status: 0, stderr: "" });
  t.match(stdout, /^values +mean = 0\.4\d* +\(as expected\)\nmesh +8 triangle cells, 8 vertices\n/);
  t.match(
    stdout,
    /\nsolver .*\nbecause +the matrix is symmetric.*\ntime .*\nbalance +2 partitions .*\nwrote +there.T\.pvd\ndigest /,
  );
  t.ok(fs.existsSync(path.join(folder, "there/T.pvd")));
});

t.test("flags override the scenario, and both runtimes give one digest", async (t) => {
  const folder = project(t);
  const run = async (...flags) => {
    const layout = ["--partitions", "3", "--partitioner", "scatter", "--ghosts", "facet"];
    return JSON.parse(
      (await halofem(folder, "run", "s.yaml", "--json", ...layout, ...flags)).stdout,
    );
  };
  const report = await run("--threads", "2");
  t.equal(report.partitions.length, 3);
  t.ok(report.partitions.some(({ ghostCells }) => ghostCells > 0));
  t.equal((await run("--runtime", "simulated", "--seed", "5")).digest, report.digest);

  const partitions = [1335, 1336].map((ownedCells) => ({ ownedCells, messagesSent: 0 }));
  t.match(summarize({ ...report, partitions }), "1,335 to 1,336 cells each");
});

t.test("a warning goes to standard error and does not fail the run", async (t) => {
  const scenario = SCENARIO.replace("value: 0 }", 'value: 0 }, { where: "x[0] > 9", value: 1 }');
  const { status, stderr } = await halofem(
    project(t, scenario),
    "run",
    "s.yaml",
    "--runtime",
    "simulated",
  );
  t.same([status, stderr], [0, "warning: Dirichlet condition 2 of a solve holds no dof\n"]);
});

t.test("--version prints the package's", async (t) => {
  t.match(await halofem(".", "--version"), { status: 0, stdout: MANIFEST.version });
});

const edited = (from, to) => ({ scenario: SCENARIO.replace(from, to) });
const FAILURES = {
  "a misspelt key": [
    2,
    /s\.yaml:2:1: .*"partitions"\?\n {2}partitons: 2\n {2}\^\n$/,
    edited("partitions", "partitons"),
  ],
  "a misspelt tag in a simulation": [
    2,
    /s\.yaml:12:27: .*"left"\?\n.*\n +\^\n$/,
    { ...edited("left", "lefft"), flags: ["--runtime", "simulated"] },
  ],
  "a cut-off mesh": [2, /strip\.msh:\d+: the file is cut off/, { mesh: STRIP.slice(0, -30) }],
  "a degenerate cell": [
    2,
    /strip\.msh:\d+: element \d+, a triangle, is degenerate/,
    { mesh: STRIP.replace("0.5 0.5 0", "0.5 0 0") },
  ],
  "a singular problem": [1, /s\.yaml:10:5: .*Dirichlet/, edited(/ +dirichlet.*\n/, "")],
  NaN: [1, /s\.yaml:10:5: .*NaN/, edited("L = v", "L = sqrt(-x[0])*v")],
  "a missed expectation": [
    1,
    /s\.yaml:18: "mean" is 0\.2\d*, and 0\.4 was expected/,
    { flags: ["--set", "k=5"] },
  ],
  "a count that is no number": [
    2,
    /--partitions.*whole number/,
    { flags: ["--partitions", "two"] },
  ],
  "a misspelt flag": [2, /Did you mean --threads/, { flags: ["--thread", "2"] }],
  "an unknown Constant": [2, /--set q: unknown Constant "q"/, { flags: ["--set", "q=1"] }],
  "a trace over the scenario": [
    2,
    /would overwrite the scenario/,
    { flags: ["--trace", "s.yaml"] },
  ],
};

for (const [name, [expected, message, { scenario, mesh, flags = [] }]] of Object.entries(
  FAILURES,
)) {
  t.test(`${name} gets one message and status ${expected}`, async (t) => {
    const { status, stderr } = await halofem(project(t, scenario, mesh), "run", "s.yaml", ...flags);
    t.equal(status, expected);
    t.match(stderr, message);
    t.equal(stderr.match(/^error: /gm).length, 1);
    t.notMatch(stderr, /^\s+at /m);
  });
}

t.test("a terminal gets one progress line, which is wiped at the end", async (t) => {
  process.env.TERM = "xterm";
  const written = [];
  let progress;
  await new Promise((resolve) => {
    progress = new Progress({ isTTY: true, write: (text) => resolve(written.push(text)) });
    Object.assign(progress, { phase: "solve", step: "step 2 of 5" });
  });
  progress.end();
  t.match(written[0], /^\r.* s · step 2 of 5 · solve$/);
  t.equal(written.at(-1), "\r\x1b[K");
});
