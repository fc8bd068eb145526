import assert from "node:assert/strict";
import { startWith } from "../dist/api/runtime.js";
import { solve, ufl } from "../dist/index.js";
import { judge } from "./measure.js";

/** The cells along one side of a partition. */
const SIDE = 8;

const summarize = (counts) => ({
  busiest: Math.max(...counts),
  mean: counts.reduce((total, count) => total + count) / counts.length,
});

/** Returns a function that takes some iterations on a diffusion problem, which are too few to solve it. */
async function diffusionOn(mesh, preconditioner) {
  const V = await mesh.space("P", 1);
  const [u, v, uh] = [V.trial(), V.test(), await V.function()];
  const problem = ufl`inner(grad(${u}), grad(${v}))*dx == sin(3*x[0]/h)*${v}*dx`;
  const dirichlet = [{ facets: "boundary", value: 0 }];
  return (maxIterations) => {
    const solver = { method: "cg", preconditioner, rtol: 0, maxIterations };
    return assert.rejects(solve(problem, uh, { dirichlet, solver }), { code: "NOT_CONVERGED" });
  };
}

/**
 * The messages of the busiest partition and the mean, for ownership, ghosts and one iteration with
 * each preconditioner. `partitions` is a power of 4, so that each is a square of `side` cells.
 */
export async function countMessages(partitions, side, preconditioners) {
  const sent = new Map();
  const sentIn = (phase) =>
    sent.get(phase) ?? sent.set(phase, Array(partitions).fill(0)).get(phase);
  const observe = ({ event, phase, from }) => {
    if (event === "send" && from !== "scheduler") sentIn(phase)[from]++;
  };
  const runtime = await startWith({ runtime: "simulated", partitions }, { observe });
  try {
    const width = side * Math.sqrt(partitions);
    const box = { box: [width, width], cell: "quadrilateral" };
    const mesh = await runtime.mesh(box, { ghosts: "vertex" });
    const found = {
      ownership: summarize(sentIn("ownership")),
      ghosts: summarize(sentIn("ghosts")),
    };
    for (const preconditioner of preconditioners) {
      const iterate = await diffusionOn(mesh, preconditioner);
      const count = async (iterations) => {
        sent.clear();
        await iterate(iterations);
        return sentIn("solve");
      };
      // The first solve also builds what the later ones reuse.
      await iterate(1);
      const [one, two] = [await count(1), await count(2)];
      const each = two.map((total, p) => total - one[p]);
      found[`CG with ${preconditioner}`] = summarize(each);
    }
    return found;
  } finally {
    await runtime.stop();
  }
}

function judgeGrowth(task, few, many, partitions) {
  const most = Number((Math.log2(partitions) / Math.log2(64)).toFixed(2));
  for (const who of ["busiest", "mean"]) {
    const [before, after] = [few, many].map((counts) => counts[task][who]);
    const what = `${task}, ${who}, ${after.toFixed(1)} on ${partitions} / ${before.toFixed(1)} on 64`;
    judge(what, after / before, { most });
  }
}

/** Counts are the same in every run, so one is enough. */
export async function messages() {
  const few = await countMessages(64, SIDE, ["jacobi", "amg"]);
  const many = await countMessages(4096, SIDE, ["jacobi"]);
  for (const task of Object.keys(many)) judgeGrowth(task, few, many, 4096);
  // Multigrid's set-up takes too long to simulate on more partitions than these.
  for (const partitions of [256, 1024]) {
    const some = await countMessages(partitions, SIDE, ["amg"]);
    for (const task of Object.keys(some)) judgeGrowth(task, few, some, partitions);
  }
}
