import t from "tap";
import { readTrace } from "halofem";
import { simulateProgram } from "halofem/testing";
import { diffTraces } from "../../dist/trace/diff.js";
import { scratchPath, solvePoisson, withRuntime } from "../support/runtime.js";

const program = async (runtime) => solvePoisson(await runtime.mesh({ box: [4, 4] }), 1, 1);

t.test("an altered message is marked in the trace, and a diff names it", async (t) => {
  for (const traceLevel of ["messages", "all"]) {
    const files = ["clean", "altered"].map(scratchPath);
    const [clean, run] = files.map((trace) =>
      simulateProgram(program, { partitions: 2, trace, traceLevel }),
    );
    run.alter({ type: "MatrixApply" }, ({ values }) => void (values[0] += 1e-13));
    await Promise.all([clean.finish(), run.finish()]);
    const [{ id }] = run.sent({ type: "MatrixApply" });
    const faults = run.trace.filter(({ event }) => event === "fault");
    t.match(faults, { length: 1, 0: { rule: "alter", type: "MatrixApply", id } });
    const { parting } = await diffTraces(await Promise.all(files.map((file) => readTrace(file))));
    t.equal(parting.messages[1].id, id);
    t.equal(parting.difference?.path, traceLevel === "all" ? "values[0]" : undefined);
  }
});

t.test("rules count their hits, and one without any is a warning", async (t) => {
  const warnings = [];
  const run = simulateProgram(program, { partitions: 2, onWarning: (text) => warnings.push(text) });
  const rules = {
    hold: run.hold({ type: "DofRange" }),
    drop: run.drop({ type: "Reduce" }, 3),
    alter: run.alter({ type: "VectorApply" }, () => undefined, 2),
    crash: run.crash({ type: "MatrixApply" }),
  };
  const idle = run.drop({ type: "GhostReply", to: 1 });
  await run.settle();
  rules.hold.release();
  await run.finish();
  const hits = Object.values(rules).map((rule) => rule.hits);
  t.same([...hits, idle.hits], [rules.hold.letters.length, 3, 2, 1, 0]);
  t.same(
    Object.keys(rules).map((name) => run.trace.filter(({ rule }) => rule === name).length),
    hits,
  );
  t.same(warnings, ['the rule drop({"type":"GhostReply","to":1}) never matched']);
});

const FOREST = { forest: [1, 1], level: 2, refine: [{ where: "lt(x[0], 0.3)" }] };
const LAYERS = [
  [{ box: [4, 4] }, "facet"],
  [{ box: [2, 2, 2] }, "vertex"],
  [{ box: [4, 4] }, { overlap: 1.5 }],
  [{ box: [4, 4], cell: "quadrilateral" }, { overlap: "1 + 2*x[0]" }],
  [FOREST, "facet"],
  [FOREST, "vertex"],
  [FOREST, { overlap: 2.5 }],
];

/** Takes the last cell out of a reply. Its vertices may stay. */
function withoutLastCell(reply) {
  const { cells, indices } = reply;
  const cut = (list) => list?.slice(0, list.length - list.length / indices.length);
  const lists = ["inputCells", "corners", "marks", "leaves"].map((key) => [key, cut(cells[key])]);
  return { ...reply, indices: cut(indices), cells: { ...cells, ...Object.fromEntries(lists) } };
}

t.test("the check passes a whole layer of ghosts, and fails one that lacks a cell", async (t) => {
  for (const [source, ghosts] of LAYERS) {
    const name = JSON.stringify([source, ghosts]);
    const load = (runtime) => runtime.mesh(source, { ghosts });
    for (const partitions of [1, 5])
      await t.resolves(withRuntime({ partitions, check: true }, load), name);
    const run = simulateProgram(load, { partitions: 2, check: true });
    run.alter({ type: "GhostReply", to: 0 }, withoutLastCell);
    // The addresses of the cell's three edges follow in a message of their own.
    if (source.box && ghosts === "facet")
      run.alter({ type: "OwnerIndices", phase: "ghosts", to: 0 }, (message) => ({
        ...message,
        indices: message.indices.slice(0, -6),
      }));
    // So does its factor, where they differ between the cells.
    if (typeof ghosts.overlap === "string")
      run.alter({ type: "VectorApply", phase: "ghosts", to: 0 }, (message) => ({
        ...message,
        values: message.values.slice(0, -1),
      }));
    await t.rejects(
      run.finish(),
      /after phase ghosts: partition 0 lacks a ghost of cell \d+/,
      name,
    );
  }
});
