// Every thread would compile its bundle's JavaScript anew. So a bundle becomes a small loader, the
// code itself, and V8's bytecode for all of it. Another version of Node just compiles the code.
import fs from "node:fs";
import path from "node:path";
import v8 from "node:v8";
import vm from "node:vm";

const loaderOf = (name, exportNames) => `"use strict";
const fs = require("node:fs");
const filename = require("node:path").join(__dirname, "${name}.code.cjs");
const cache = filename + "." + process.version + "-" + process.arch + ".cache";
const cachedData = fs.existsSync(cache) ? fs.readFileSync(cache) : undefined;
const script = new (require("node:vm").Script)(fs.readFileSync(filename, "utf8"), { filename, cachedData });
script.runInThisContext()(exports, require, module, __filename, (name) => import(name));
${exportNames}
`;

export function addCodeCache(bundle) {
  const { dir, name } = path.parse(bundle);
  const text = fs.readFileSync(bundle, "utf8");
  // Code that comes from a cache cannot import, so the loader does that for it.
  const body = text.replaceAll(/\bimport\((?=["\w])/g, "importModule(");
  const code = `(function (exports, require, module, __filename, importModule) {${body}\n})`;
  const filename = path.join(dir, `${name}.code.cjs`);
  v8.setFlagsFromString("--no-lazy");
  const script = new vm.Script(code, { filename });
  // A cache is taken only under the flags that it was saved with.
  v8.setFlagsFromString("--lazy");
  fs.writeFileSync(
    `${filename}.${process.version}-${process.arch}.cache`,
    script.createCachedData(),
  );
  fs.writeFileSync(filename, code);
  // esbuild's note of the names that an `import` finds.
  const [exportNames = ""] = /0&&\(module\.exports=\{[\w,]+\}\);/.exec(text) ?? [];
  fs.writeFileSync(bundle, loaderOf(name, exportNames));
}
