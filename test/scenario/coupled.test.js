import t from "tap";
import { runScenario } from "../../dist/index.js";
import { halofem, ROOT } from "../cli/command.js";
import { coupledScenario } from "../support/coupled.js";
import { scratchPath } from "../support/runtime.js";
import { runWithFiles } from "../support/scenarios.js";

const [file, layout] = [coupledScenario(), { runtime: "simulated", partitions: 3, onWarning() {} }];
const trace = scratchPath("coupled.jsonl");
const clean = await runWithFiles(file, layout);

t.test(
  "periodic, regional, Real and complex fields have the same values on any partitioning",
  async (t) => {
    const { values } = await runWithFiles(file, {
      partitions: 11,
      partitioner: "scatter",
      check: true,
    });
    const [found, wanted] = [values.level, clean.values.level];
    t.ok(
      Math.hypot(found.re - wanted.re, found.im - wanted.im) < 1e-10 && Math.abs(wanted.im) > 1e-3,
      "",
      { found },
    );
  },
);

t.test("and the same bits after crashes", async (t) => {
  const faults = ["space", "solve", "io"].map((phase, partition) => ({
    kind: "crash",
    partition,
    phase,
    after: 9,
  }));
  t.has(await runWithFiles(file, { ...layout, faults }), {
    bits: clean.bits,
    faults: { recoveries: 3 },
  });
});

t.test("and after a resumption", async (t) => {
  const options = { ...layout, out: scratchPath("out") };
  const onStep = (label) => {
    if (label.startsWith("step 3 ")) throw new Error("interrupted");
  };
  await t.rejects(runScenario(file, { ...options, onStep }), /interrupted/);
  t.has(await runScenario(file, { ...options, resume: true }), {
    digest: clean.digest,
    warnings: [],
  });
});

t.test("a trace tells the dof maps of one element apart", async (t) => {
  await runWithFiles(file, { ...layout, trace, traceLevel: "structure" });
  const why = (space) => halofem(ROOT, "trace", "why", trace, "--dof", "20", "--space", space);
  t.has(await why("P2@periodic"), { status: 0, stderr: "" });
  t.match(await why("P1@solid"), { stderr: /the dofs of P1@solid are 0 to \d+, not 20/ });
});
