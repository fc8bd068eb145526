// Cached kernels are keyed by this hash. It covers every module that the compiler imports, however
// indirectly, so no edit can leave stale kernels and there is no list to keep up.
import { createHash } from "node:crypto";
import fs from "node:fs";
import { buildSync } from "esbuild";

const { metafile } = buildSync({
  entryPoints: ["dist/fem/compiler/cache.js", "dist/fem/compiler/spec.js"],
  outdir: "dist",
  write: false,
  bundle: true,
  format: "esm",
  platform: "node",
  metafile: true,
});

const hash = createHash("sha256");
for (const file of [...Object.keys(metafile.inputs).sort(), "dist/kernels.wasm"]) {
  hash.update(file).update(fs.readFileSync(file));
}
fs.writeFileSync("dist/compiler-hash.txt", hash.digest("hex"));
