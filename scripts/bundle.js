// Node takes longer to find and link 300 small modules than halofem takes to solve a small problem.
// So the command line and each kind of thread start from a bundle. The library's modules stay
// apart.
import fs from "node:fs";
import { buildSync } from "esbuild";
import { addCodeCache } from "./code-cache.js";
import { noticesOf } from "./notices.js";

const { metafile } = buildSync({
  entryPoints: {
    cli: "dist/cli/main.js",
    commands: "dist/cli/commands.js",
    host: "dist/hosts/threads/task.js",
    uplink: "dist/hosts/nats/uplink-task.js",
    trial: "dist/testing/chaos/task.js",
  },
  outdir: "dist/bundle",
  bundle: true,
  minifyWhitespace: true,
  // Node 20 loads its own modules much faster for `require` than for `import`.
  format: "cjs",
  outExtension: { ".js": ".cjs" },
  define: { "import.meta.url": "BUNDLE_URL" },
  banner: { js: '"use strict"; const BUNDLE_URL = require("node:url").pathToFileURL(__filename);' },
  platform: "node",
  target: "node20",
  // These load files of their own.
  external: ["piscina", "h5wasm", "@nats-io/transport-node"],
  metafile: true,
});
for (const name of ["commands", "host"]) addCodeCache(`dist/bundle/${name}.cjs`);
fs.chmodSync("dist/bundle/cli.cjs", 0o755);
fs.writeFileSync("dist/bundle/NOTICES.txt", noticesOf(metafile));
