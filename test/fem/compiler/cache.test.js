import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import t from "tap";
import { entryName } from "../../../dist/fem/compiler/cache-entry.js";
import { cacheFolder } from "../../../dist/fem/compiler/cache-folder.js";
import { KernelStore } from "../../../dist/fem/compiler/cache-store.js";
import { kernelFor } from "../../../dist/fem/compiler/cache.js";
import { toProgram } from "../../../dist/fem/symbolic/program.js";
import { number } from "../../../dist/fem/symbolic/scalar.js";
import { BIN, node, project } from "../../cli/command.js";

const STORE = new URL("../../../dist/fem/compiler/cache-store.js", import.meta.url);
const LONG_AGO = new Date(2000, 0);

const entryOf = (mark, bytes = 100) => ({
  label: "test",
  kernel: { wasm: new Uint8Array(bytes).fill(mark), tables: Float64Array.of(-0, mark) },
});
const namesIn = (folder) => fs.readdirSync(folder).sort();

/** A process that has `store`, `fs` and `entryOf`. */
function job(folder, code) {
  const program = `import fs from "node:fs";
    import { KernelStore } from "${STORE}";
    const store = new KernelStore(${JSON.stringify(folder)});
    const entryOf = ${entryOf};
    ${code}`;
  const child = spawn(process.execPath, ["--input-type=module", "--eval", program]);
  let stdout = "";
  child.stdout.on("data", (text) => (stdout += text));
  const ended = once(child, "close").then(([status]) => ({ status, stdout }));
  return { child, ready: once(child.stdout, "data"), ended };
}

function useCache(t, folder) {
  const before = process.env.HALOFEM_CACHE;
  process.env.HALOFEM_CACHE = folder;
  t.teardown(() => {
    if (before === undefined) delete process.env.HALOFEM_CACHE;
    else process.env.HALOFEM_CACHE = before;
  });
  return folder;
}

/** Runs the folder's scenario. Tells its digest, and whether it compiled a kernel. */
async function run(folder) {
  const spy = path.join(folder, "spy.cjs");
  const trap = `const fs = require("node:fs"), stat = fs.statSync;
    // Only a writer asks whether the cache's folder is there.
    fs.statSync = (file, options) => {
      if (file === process.env.HALOFEM_CACHE && options) fs.writeSync(2, "true");
      return stat(file, options);
    };`;
  fs.writeFileSync(spy, trap);
  const flags = ["--json", "--runtime", "simulated"];
  const { status, stdout, stderr } = await node(folder, "-r", spy, BIN, "run", "s.yaml", ...flags);
  return { status, digest: JSON.parse(stdout).digest, compiled: stderr.includes("true") };
}

t.test("the folder follows the platform, unless HALOFEM_CACHE names one", async (t) => {
  const base = path.resolve("/base");
  t.equal(cacheFolder({ HALOFEM_CACHE: "here", XDG_CACHE_HOME: base }), path.resolve("here"));
  t.equal(cacheFolder({ XDG_CACHE_HOME: base }, "linux"), path.join(base, "halofem"));
  t.match(cacheFolder({ XDG_CACHE_HOME: "relative", HALOFEM_CACHE: "" }, "linux"), /\.cache.halo/);
  t.match(cacheFolder({}, "darwin"), /Library.Caches.halofem$/);
  t.equal(cacheFolder({ LOCALAPPDATA: base }, "win32"), path.join(base, "halofem", "Cache"));
});

t.test("an entry reads back exactly, from a private folder, and the first one stays", async (t) => {
  const folder = path.join(t.testdir(), "new", "kernels");
  const store = new KernelStore(folder);
  t.equal(store.read("a"), undefined);
  store.publish("a", entryOf(1));
  store.publish("a", entryOf(2));
  t.strictSame(store.read("a"), entryOf(1).kernel);
  t.same(namesIn(folder), [entryName("a")]);
  if (process.platform !== "win32") t.equal(fs.statSync(folder).mode & 0o077, 0);
});

t.test("an entry that is cut, changed or misnamed is unseen, and gets replaced", async (t) => {
  const folder = t.testdir();
  const store = new KernelStore(folder);
  for (const key of ["a", "b"]) store.publish(key, entryOf(1));
  const file = path.join(folder, entryName("a"));
  const whole = fs.readFileSync(file);
  const spoiled = [...whole.keys()].flatMap((i) => [
    whole.subarray(0, i),
    whole.with(i, whole[i] ^ 1),
  ]);
  const seen = [...spoiled, fs.readFileSync(path.join(folder, entryName("b")))].filter((bytes) => {
    fs.writeFileSync(file, bytes);
    return store.read("a");
  });
  t.same(seen, []);
  store.publish("a", entryOf(2));
  t.same(store.read("a"), entryOf(2).kernel);
});

t.test(
  "others' entries count unless anybody may write",
  { skip: process.geteuid?.() !== 0 },
  (t) => {
    const folder = t.testdir();
    const store = new KernelStore(folder);
    store.publish("a", entryOf(1));
    fs.chownSync(path.join(folder, entryName("a")), 12345, 12345);
    fs.chmodSync(folder, 0o770);
    t.ok(store.read("a"));
    fs.chmodSync(folder, 0o777);
    t.notOk(store.read("a"));
    t.end();
  },
);

t.test("the least recently used entries go first, and other files stay", async (t) => {
  for (const bounds of [
    { bytes: 2500, entries: 9 },
    { bytes: 9000, entries: 2 },
  ]) {
    const folder = t.testdir({ "notes.kernel": "mine" });
    const store = new KernelStore(folder, bounds);
    for (const key of ["used", "unused"]) store.publish(key, entryOf(1, 1000));
    for (const name of namesIn(folder)) fs.utimesSync(path.join(folder, name), LONG_AGO, LONG_AGO);
    store.read("used");
    store.publish("new", entryOf(1, 1000));
    t.same(namesIn(folder), [entryName("used"), entryName("new"), "notes.kernel"].sort());
  }
});

const DEATHS = {
  "halfway through the write": `const write = fs.writeFileSync;
    fs.writeFileSync = (file, bytes) => (write(file, bytes.subarray(0, 50)), die());`,
  "before it publishes": "fs.linkSync = die;",
  "before it tidies up": "fs.rmSync = die;",
};

for (const [moment, trap] of Object.entries(DEATHS)) {
  t.test(`a writer killed ${moment} spoils nothing`, async (t) => {
    const folder = t.testdir();
    const code = `const die = () => process.kill(process.pid, "SIGKILL");
      ${trap} store.publish("a", entryOf(1));`;
    t.not((await job(folder, code).ended).status, 0);
    const partials = () => namesIn(folder).filter((name) => name.endsWith(".partial"));
    const store = new KernelStore(folder);
    t.equal(store.read("a") !== undefined, moment.includes("tidies"));
    store.publish("a", entryOf(1));
    t.same(store.read("a"), entryOf(1).kernel);
    t.equal(partials().length, 1, "a fresh partial file may have a living writer");
    fs.utimesSync(path.join(folder, partials()[0]), LONG_AGO, LONG_AGO);
    new KernelStore(folder).publish("b", entryOf(1));
    t.same(partials(), []);
  });
}

t.test("a file system without links still gets its entries", async (t) => {
  const folder = t.testdir();
  await job(folder, `fs.linkSync = () => { throw new Error(); }; store.publish("a", entryOf(1));`)
    .ended;
  t.same(new KernelStore(folder).read("a"), entryOf(1).kernel);
});

t.test("32 processes race on one empty cache, and agree on each winner", async (t) => {
  const folder = path.join(t.testdir(), "kernels");
  const keys = ["a", "b", "c", "d"];
  const jobs = Array.from({ length: 32 }, (_, mark) =>
    job(
      folder,
      `console.log("ready");
      process.stdin.resume().on("end", () => {
        for (const key of ${JSON.stringify(keys)}) {
          store.publish(key, entryOf(${mark}, 200_000));
          console.log([...new Set(store.read(key).wasm)].join());
        }
      });`,
    ),
  );
  await Promise.all(jobs.map(({ ready }) => ready));
  for (const { child } of jobs) child.stdin.end();
  const results = await Promise.all(jobs.map(({ ended }) => ended));
  const winners = keys.map((key) => new KernelStore(folder).read(key).wasm[0]);
  t.same(results, Array(32).fill({ status: 0, stdout: `ready\n${winners.join("\n")}\n` }));
  t.same(namesIn(folder), keys.map(entryName).sort());
});

t.test("requests that overlap share one compilation", async (t) => {
  useCache(t, t.testdir());
  const program = toProgram([number(3)]);
  const shape = { cell: "triangle", dimension: 2, isAffine: true, geometryDegree: 1 };
  const spec = { ...shape, target: { kind: "cells", degree: 0 }, functions: [], program };
  const kernels = await Promise.all([1, 2, 3].map(() => kernelFor({ key: "three", spec })));
  t.equal(new Set(kernels).size, 1);
  t.not(toProgram([number(0)]).key, toProgram([number(-0)]).key, "the two zeros have two keys");
});

t.test("runs agree cold, warm, after a killed compile, and with no cache", async (t) => {
  const folder = project(t);
  const cache = useCache(t, path.join(folder, "kernels"));
  const trap = `require("node:fs").linkSync = () => process.kill(process.pid, "SIGKILL");`;
  fs.writeFileSync(path.join(folder, "trap.cjs"), trap);
  await node(folder, "-r", "./trap.cjs", BIN, "run", "s.yaml", "--runtime", "simulated");
  t.match(namesIn(cache), [/\.partial$/]);

  const cold = await run(folder);
  const warm = { ...cold, compiled: false };
  t.has(cold, { status: 0, compiled: true });
  t.same(await run(folder), warm);

  const [empty, cut] = namesIn(cache).filter((name) => name.endsWith(".kernel"));
  fs.truncateSync(path.join(cache, empty), 0);
  fs.truncateSync(path.join(cache, cut), 100);
  t.same(await run(folder), cold, "with an empty and a cut entry");
  t.same(await run(folder), warm, "which were replaced");

  // Permissions do not stop root, but nobody can make a folder below a file.
  process.env.HALOFEM_CACHE = path.join(folder, "s.yaml", "kernels");
  t.same(await run(folder), cold, "with a folder that cannot be written");
});

t.test("halofem cache lists the entries, and clears nothing else", async (t) => {
  const folder = useCache(t, t.testdir({ "notes.kernel": "mine", [entryName("cut")]: "" }));
  const cache = async (...args) => (await node(folder, BIN, "cache", ...args)).stdout;
  const store = new KernelStore(folder);
  store.publish("a", entryOf(1));
  const { entries } = JSON.parse(await cache("--json"));
  t.same(entries.map(({ state }) => state).sort(), ["ready", "unusable"]);
  t.match(await cache(), /2 files, 1 KiB\n.* UTC/);
  t.match(await cache("clear"), /removed 2 files/);
  store.publish("a", entryOf(1));
  t.has(JSON.parse(await cache("--clear", "--json")), { removed: 1 });
  t.same(namesIn(folder), ["notes.kernel"]);
});
