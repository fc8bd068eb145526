// Installs and builds whatever is missing or stale, so that a fresh clone needs Node alone.
import { execSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

// Standard output belongs to the command that asked for the build.
const stdio = ["ignore", 2, 2];

function node(...args) {
  // The tool has printed its own complaint.
  if (spawnSync(process.execPath, args, { stdio }).status !== 0) process.exit(1);
}

function hashOf(inputs) {
  const hash = createHash("sha256");
  const add = (name) => {
    if (fs.statSync(name).isFile()) hash.update(name).update(fs.readFileSync(name));
    else for (const entry of fs.readdirSync(name).sort()) add(path.join(name, entry));
  };
  inputs.forEach(add);
  return hash.digest("hex");
}

function rebuild(name, inputs, build) {
  const stamp = `dist/.${name}.stamp`;
  const hash = hashOf([...inputs, "scripts", "package.json"]);
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, "utf8") === hash) return;
  fs.mkdirSync("dist", { recursive: true });
  fs.rmSync(stamp, { force: true });
  build();
  fs.writeFileSync(stamp, hash);
}

const { dependencies, devDependencies } = JSON.parse(fs.readFileSync("package.json", "utf8"));
const packages = Object.keys({ ...dependencies, ...devDependencies });
if (!packages.every((name) => fs.existsSync(`node_modules/${name}`))) {
  execSync("npm ci --ignore-scripts --include=dev --no-audit --no-fund", { stdio });
}

rebuild("kernels", ["kernels"], () =>
  node(
    "node_modules/assemblyscript/bin/asc.js",
    ...["kernels/index.ts", "--outFile", "dist/kernels.wasm", "-O3", "--noAssert"],
    ...["--runtime", "stub", "--use", "abort=", "--enable", "simd,threads"],
    ...["--importMemory", "--sharedMemory", "--initialMemory", "1", "--maximumMemory", "65536"],
  ),
);

rebuild("source", ["src", "kernels", "tsconfig.json"], () => {
  for (const entry of fs.readdirSync("dist", { withFileTypes: true })) {
    if (entry.isDirectory()) fs.rmSync(`dist/${entry.name}`, { recursive: true });
  }
  // A build that fails halfway must not leave new code under the old hash.
  fs.rmSync("dist/compiler-hash.txt", { force: true });
  node("scripts/compile.js");
  node("scripts/compiler-hash.js");
  node("scripts/scenario-schema.js");
  node("scripts/bundle.js");
  node("scripts/bundle-page.js");
});
