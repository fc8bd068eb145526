import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { solve, start, ufl } from "../../dist/index.js";
import { range, rows } from "./checks.js";

export const GHOSTS = ["none", "facet", "vertex"];

const folder = mkdtempSync(path.join(tmpdir(), "halofem-test-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
let files = 0;

/** A new path in a folder that is removed when the process ends. */
export const scratchPath = (name) => path.join(folder, `${++files}-${name}`);

/** Runs `work` on a runtime that is simulated unless the options say otherwise. */
export async function withRuntime(options, work) {
  const runtime = await start({ runtime: "simulated", ...options });
  try {
    return await work(runtime);
  } finally {
    await runtime.stop();
  }
}

/** Runs `work` on 1, 2, 3 and 5 partitions, with each ghost definition. */
export async function onEveryLayout(work) {
  for (const partitions of [1, 2, 3, 5]) {
    await withRuntime({ partitions, seed: partitions, onWarning() {} }, async (runtime) => {
      for (const ghosts of GHOSTS) {
        const load = (source, options) => runtime.mesh(source, { ghosts, ...options });
        await work({ load, partitions, label: `${partitions} partitions, ghosts ${ghosts}` });
      }
    });
  }
}

/** A Lagrange space with its trial function, its test function and one Function. */
export async function lagrangeOn(mesh, degree, shape = []) {
  const V = await mesh.space("P", degree, shape);
  return { V, u: V.trial(), v: V.test(), uh: await V.function() };
}

/** Solves -Δu = load, by default with u = 0 on the boundary. */
export async function solvePoisson(mesh, degree, load, options) {
  const { V, u, v, uh } = await lagrangeOn(mesh, degree);
  const report = await solve(ufl`inner(grad(${u}), grad(${v}))*dx == ${load}*${v}*dx`, uh, {
    dirichlet: [{ facets: "boundary", value: 0 }],
    ...options,
  });
  return { V, uh, report };
}

/** Every copy of every node of a Function, on all partitions. */
export async function nodesOf(uh, partitions, dimension) {
  const views = await Promise.all(range(partitions).map((partition) => uh.view(partition)));
  return views.flatMap(({ coordinates, values, owners, owned }, partition) =>
    rows(coordinates, dimension).map((point, i) => {
      const width = values.length / owners.length;
      const value = [...values.slice(i * width, (i + 1) * width)];
      return { point, value, partition, owner: owners[i], isOwned: i < owned };
    }),
  );
}

export function readTrace(file) {
  const [header, ...events] = readFileSync(file, "utf8")
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
  return { header, events };
}
