import fs from "node:fs";
import zlib from "node:zlib";
import { runScenario } from "../../dist/index.js";
import { HIGHEST_LEVEL } from "../../dist/io/page/content.js";
import { unpack } from "../../dist/io/page/packing.js";
import { range, rows, sum } from "../support/checks.js";
import { scratchPath } from "../support/runtime.js";

/** What a page holds, read as its script reads it. */
export function contentOf(file) {
  const [, base64] = /type="application\/gzip">([^<]*)</.exec(fs.readFileSync(file, "utf8"));
  return unpack(zlib.gunzipSync(Buffer.from(base64, "base64")));
}

/** Writes a scenario, which may be an object, to a scratch file. */
export function scenarioFile(scenario, name = "s.yaml") {
  const file = scratchPath(name);
  fs.writeFileSync(file, typeof scenario === "string" ? scenario : JSON.stringify(scenario));
  return file;
}

/** Runs a scenario file in the simulator. Returns its report, its page, and the page's content. */
export async function runWithPage(file, options = {}) {
  const page = scratchPath("page.html");
  const defaults = { runtime: "simulated", partitions: 3, out: scratchPath("out"), onWarning() {} };
  const report = await runScenario(file, { ...defaults, report: page, ...options });
  return { report, page, ...contentOf(page) };
}

export const valuesOf = ({ least, most, levels }) =>
  Array.from(levels, (level) => least + ((most - least) * level) / HIGHEST_LEVEL);

/** Points of a scene, in the mesh's own coordinates. */
export const placesOf = ({ centre, unit }, points) =>
  rows(points, 3).map((point) => point.map((x, axis) => (centre[axis] ?? 0) + unit * x));

/** The total length or area of segments or triangles. */
export function measureOf(scene, points, simplices, width) {
  const places = placesOf(scene, points);
  return sum(
    rows(simplices, width).map(([first, ...rest]) => {
      const [a, b] = rest.map((k) => places[k].map((x, axis) => x - places[first][axis]));
      if (!b) return Math.hypot(...a);
      return Math.hypot(...range(3).map((i) => a[i] * b[(i + 1) % 3] - a[(i + 1) % 3] * b[i])) / 2;
    }),
  );
}

export const eventsOf = (trace) =>
  fs
    .readFileSync(trace, "utf8")
    .trimEnd()
    .split("\n")
    .slice(1)
    .map((line) => JSON.parse(line));

export const firstSends = (events) =>
  events.filter(({ event, attempt }) => event === "send" && attempt === undefined);
