import { createHash } from "node:crypto";
import fs from "node:fs";
import zlib from "node:zlib";
import { builtFile } from "../../base/assets.js";
import type { PageContent } from "./content.js";
import { pack } from "./packing.js";

const readBuilt = (name: string): string => fs.readFileSync(builtFile(`page/${name}`), "utf8");

const hashOf = (text: string): string =>
  `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

const compress = (packed: Uint8Array): Buffer => zlib.gzipSync(packed, { level: 4 });

/** The bytes that a part of the content takes in the browser, and in the file before base64. */
export function sizesOf(part: object): Record<"packed" | "compressed", number> {
  const packed = pack(part);
  return { packed: packed.length, compressed: compress(packed).length };
}

/**
 * The whole page. All that comes from the user's files is inside the base64, so it is never markup.
 * A line of text comes before all that is long, so that a file which is cut short is never blank.
 */
export function htmlOf(content: PageContent): string {
  const [script, style] = [readBuilt("main.js"), readBuilt("main.css")];
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(script)}`,
    `style-src ${hashOf(style)}`,
    "font-src data:",
    "img-src data:",
    "base-uri 'none'",
    "form-action 'none'",
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>halofem</title>
<link rel="icon" href="data:image/svg+xml,${encodeURIComponent(readBuilt("logo.svg"))}">
</head>
<body>
<p id="waiting">The report is loading. If this stays, its file has been cut short, or JavaScript is off.</p>
<style>${style}</style>
<script>${script}</script>
<script id="content" type="application/gzip">${compress(pack(content)).toString("base64")}</script>
<!--
${readBuilt("NOTICES.txt").replaceAll("--", "- ")}
-->
</body>
</html>
`;
}
