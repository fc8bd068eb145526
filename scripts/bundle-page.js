// The script and the style sheet that every report's page carries inside it.
import fs from "node:fs";
import { buildSync } from "esbuild";
import { noticesOf } from "./notices.js";

const { metafile } = buildSync({
  entryPoints: ["src/viewer/main.ts", "src/viewer/main.css"],
  outdir: "dist/page",
  bundle: true,
  minify: true,
  // The page carries the whole licences instead.
  legalComments: "none",
  target: ["chrome111", "firefox115", "safari16.4"],
  loader: { ".woff2": "dataurl", ".svg": "dataurl" },
  metafile: true,
});
fs.copyFileSync("src/viewer/logo.svg", "dist/page/logo.svg");
fs.writeFileSync("dist/page/NOTICES.txt", noticesOf(metafile));
