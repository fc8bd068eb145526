import { spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { fileURLToPath } from "node:url";

export const here = (name) => fileURLToPath(new URL(name, import.meta.url));

const { bin } = JSON.parse(fs.readFileSync(here("../package.json"), "utf8"));
const CLI = here(`../${bin.halofem}`);

export const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "halofem-bench-"));
process.on("exit", () => fs.rmSync(scratch, { recursive: true, force: true }));

// Keeps the user's own kernels out of the figures, and ours out of their cache.
process.env.HALOFEM_CACHE = path.join(scratch, "kernels");
// Node reads these at every start, which would flatter the ratios to a bare start.
delete process.env.NODE_EXTRA_CA_CERTS;

export function emptyKernelCache() {
  fs.rmSync(process.env.HALOFEM_CACHE, { recursive: true, force: true });
}

export const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];

/** Runs a command to its end. Returns what it printed, and the seconds that it took. */
export function timed([command, ...args], env = {}) {
  const start = performance.now();
  const options = { encoding: "utf8", env: { ...process.env, ...env }, maxBuffer: 2 ** 28 };
  const { status, stdout, stderr, error } = spawnSync(command, args, options);
  if (status !== 0) throw new Error(`${command} failed: ${error?.message ?? stderr.slice(-500)}`);
  return { stdout, stderr, whole: (performance.now() - start) / 1000 };
}

/** Runs a command of halofem. Returns its JSON, with the whole time and the peak memory. */
export function measured(...args) {
  const node = [process.execPath, "--require", here("peak-memory.cjs")];
  const { stdout, stderr, whole } = timed([...node, CLI, ...args, "--json"]);
  return { ...JSON.parse(stdout), whole, mebibytes: Number(stderr.match(/peak (\d+)/)[1]) / 1024 };
}

/** Runs a scenario as a user would. */
export function halofem(file, { partitions = 2, threads = 2, flags = [] } = {}) {
  const layout = ["--partitions", partitions, "--threads", threads, "--out", scratch];
  return measured("run", file, ...layout, ...flags);
}

export const scenario = (name) => here(`scenarios/${name}.yaml`);

/** A benchmark's scenario with pieces of its text replaced. */
export function variant(name, replacements) {
  const text = Object.entries(replacements).reduce(
    (result, [old, fresh]) => result.replace(old, fresh),
    fs.readFileSync(scenario(name), "utf8"),
  );
  const file = path.join(scratch, `${fs.readdirSync(scratch).length}.yaml`);
  fs.writeFileSync(file, text);
  return file;
}

/** Takes turns, so that a busy spell of the machine hits all alike. Returns each job's results. */
export function alternate(runs, ...jobs) {
  const rounds = Array.from({ length: runs }, () => jobs.map((job) => job()));
  return jobs.map((_, i) => rounds.map((round) => round[i]));
}

export const middle = (results, pick) => median(results.map(pick));

export const brief = (value) => (value >= 100 ? value.toFixed(0) : value.toPrecision(3));

/** Prints a figure beside its target. */
export function judge(what, value, { most = Infinity, least = -Infinity, below = Infinity }) {
  const bound = most < Infinity ? `at most ${most}` : `at least ${least}`;
  const target = below < Infinity ? `below ${below}` : bound;
  const verdict = value <= most && value >= least && value < below ? "met" : "MISSED";
  console.log(`  ${what}: ${brief(value)} (${target}: ${verdict})`);
}

/** Prints the medians of two series, and judges the median of their ratios run by run. */
export function judgeRatio(what, [tops, bottoms], target) {
  const both = [tops, bottoms].map((values) => brief(median(values))).join(" / ");
  judge(`${what}, ${both}`, median(tops.map((top, i) => top / bottoms[i])), target);
}
