import { execSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import semver from "semver";
import t from "tap";
import { MANIFEST, node, read, ROOT } from "./cli/command.js";

t.test("the packed files suffice to run, and to type-check without Node's types", async (t) => {
  const listing = execSync("npm pack --dry-run --json --ignore-scripts --offline", {
    cwd: ROOT,
    stdio: "pipe",
  });
  const files = JSON.parse(listing)[0].files.map((file) => file.path);
  for (const file of ["LICENSE", "README.md"]) t.ok(files.includes(file), file);

  const folder = t.testdir({
    "package.json": '{ "type": "module" }',
    "tsconfig.json": JSON.stringify({
      compilerOptions: { strict: true, module: "nodenext", target: "es2022", types: [] },
      files: ["main.ts"],
    }),
    "main.ts": `import { start } from "halofem";
const runtime = await start({ partitions: 2 });
const area: number = await (await runtime.mesh({ box: [2, 2] })).assemble("1*dx");
console.log(area.toFixed(3));
await runtime.stop();`,
  });
  const installed = path.join(folder, "node_modules/halofem");
  for (const file of files) fs.cpSync(path.join(ROOT, file), path.join(installed, file));

  const [compiled, ran] = await Promise.all([
    node(folder, path.join(ROOT, "node_modules/typescript/bin/tsc")),
    node(
      folder,
      path.join(installed, MANIFEST.bin.halofem),
      "run",
      path.join(installed, "scenarios/plate.yaml"),
    ),
  ]);
  t.has(compiled, { status: 0, stdout: "" });
  t.has(ran, { status: 0, stderr: "" });
  t.has(await node(folder, "main.js"), { status: 0, stdout: "1.000\n" });

  // The copy finds development packages too, so what it imports is checked by name.
  const imports = files
    .filter((file) => /\.(js|d\.ts)$/.test(file))
    .flatMap((file) => [
      ...fs
        .readFileSync(path.join(installed, file), "utf8")
        .matchAll(/(?:^(?:import|export) .* from |import\()"((?:@[\w-]+\/)?[\w-]+)["/]/gm),
    ]);
  t.same(
    imports
      .map(([, name]) => name)
      .filter((name) => !(name in MANIFEST.dependencies) && name !== MANIFEST.name),
    [],
  );
});

t.test(
  "every package that a user installs accepts the oldest Node that this one does",
  async (t) => {
    const { packages } = JSON.parse(read("package-lock.json"));
    const [oldest] = /\d+/.exec(MANIFEST.engines.node);
    const refusing = Object.entries(packages).filter(
      ([, { dev, engines }]) => !dev && !semver.satisfies(`${oldest}.0.0`, engines?.node ?? "*"),
    );
    t.same(
      refusing.map(([name]) => name),
      [],
    );
    t.notOk(MANIFEST.overrides, "a user's install would ignore them");
  },
);
