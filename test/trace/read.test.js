import fs from "node:fs";
import zlib from "node:zlib";
import fc from "fast-check";
import t from "tap";
import { filterTrace, readTrace } from "../../dist/index.js";
import { readLines } from "../../dist/io/lines.js";
import { holds } from "../support/checks.js";
import { readTrace as parseWhole } from "../support/runtime.js";
import { all, fileWith, FIXTURE, linesOf, open } from "./traces.js";

const text = fs.readFileSync(FIXTURE, "utf8");
const { header, events } = parseWhole(FIXTURE);

async function read(content) {
  const warnings = [];
  const trace = await readTrace(fileWith(content), { onWarning: (line) => warnings.push(line) });
  await all(trace.batches());
  return { header: trace.header, events: await all(trace), warnings };
}

t.test("the stored trace of version 1 opens whole, however it was saved", async (t) => {
  t.same(new Set(events.map(({ event }) => event)), new Set(["state", "send", "deliver", "fault"]));
  const utf16 = Buffer.from(`\uFEFF${text}`, "utf16le");
  const variants = {
    "as it is": text,
    "a byte-order mark": `\uFEFF${text}`,
    CRLF: text.replaceAll("\n", "\r\n"),
    CR: text.replaceAll("\n", "\r"),
    "blank lines": `\n \n${text.replaceAll("\n", "\n\n")}`,
    "no last line break": text.trimEnd(),
    "UTF-16": utf16,
    "big-endian UTF-16": Buffer.from(utf16).swap16(),
    gzip: zlib.gzipSync(text),
    "gzipped UTF-16": zlib.gzipSync(utf16),
  };
  for (const [name, content] of Object.entries(variants))
    t.strictSame(await read(content), { header, events, warnings: [] }, name);
});

t.test("a trace that is cut anywhere gives its whole lines, and one warning", (t) =>
  holds(
    t,
    [fc.integer({ min: 20, max: 990 }), fc.boolean()],
    async (thousandths, isZipped) => {
      const whole = isZipped ? zlib.gzipSync(text) : Buffer.from(text);
      const cut = whole.subarray(0, 500 + Math.floor((thousandths * (whole.length - 530)) / 1000));
      const kept = isZipped
        ? zlib.gunzipSync(cut, { finishFlush: zlib.constants.Z_SYNC_FLUSH })
        : cut;
      const count = text.slice(0, String(kept).length + 1).split("\n").length - 1;
      const found = await read(cut);
      return (
        linesOf(found.events) === linesOf(events.slice(0, count - 1)) &&
        found.warnings.length === 1 &&
        found.warnings[0].includes(`trace.jsonl:${count}: the trace is cut off`)
      );
    },
    40,
  ),
);

t.test("what is not a trace is refused, with its line", async (t) => {
  const send = events.find(({ event }) => event === "send");
  const zipped = zlib.gzipSync(text);
  const cases = [
    ["", /jsonl: the file is empty/],
    ["mesh: { box: [2] }\n", /:1: this is not a trace/],
    [Buffer.from([1, 2, 255, 0, 7]), /:1: this is not a trace/],
    [text.slice(0, 60), /:1: the header is cut off/],
    [linesOf([{ ...header, version: 2 }]), /:1: the trace has version 2.*newer halofem/],
    [linesOf([{ ...header, partitions: 1e9 }]), /:1: the header's "partitions" is not valid/],
    [`${linesOf([header, send])}\r\n{oops\n${linesOf([send])}`, /:4: the line is not valid JSON/],
    [linesOf([header, null]), /:2: the line is not a JSON object/],
    [linesOf([header, { ...send, to: 2 }]), /:2: the event's "to" is not valid/],
    [linesOf([header, { ...send, type: "\x1b[2J" }]), /:2: the event's "type" is not valid/],
    [linesOf([header, { ...send, time: undefined }]), /:2: the event's "time" is missing/],
    [text + text, new RegExp(`:${events.length + 2}: a second trace begins`)],
    [Buffer.concat([zipped.subarray(0, -8), Buffer.alloc(8)]), /gzip stream is damaged/],
  ];
  for (const [content, message] of cases)
    await t.rejects(read(content), { name: "InputError", message }, String(message));
  await t.rejects(readTrace(t.testdir()), { name: "InputError", message: /it is a folder/ });
});

t.test("lines are counted across chunks, and one that is too long is refused", async (t) => {
  // Lines of 3 and of 5 bytes put a CRLF and a two-byte letter across a boundary of any chunk size.
  for (const line of ["a", "aé"]) {
    const batches = await all(readLines(fileWith(`${line}\r\n`.repeat(70_000)), 10));
    const lines = batches.flatMap((batch) => batch.lines);
    t.same([lines.length, new Set(lines)], [70_000, new Set([line])]);
  }
  await t.rejects(all(readLines(fileWith(`a\nb\n${"c".repeat(300_000)}`), 200_000)), {
    message: /:3: the line has more than 200000 characters/,
  });
});

t.test("a filter keeps exactly the events that meet all its conditions", async (t) => {
  const trace = await open(FIXTURE);
  const { time } = events[events.length >> 1];
  const cases = [
    [{}, () => true],
    [
      { event: "send", from: 1, to: "scheduler" },
      (e) => e.event === "send" && e.from === 1 && e.to === "scheduler",
    ],
    [
      { type: ["GhostReply", "Notify"], phase: "ghosts" },
      (e) => /GhostReply|Notify/.test(e.type) && e.phase === "ghosts",
    ],
    [{ from: 0, event: "state" }, (e) => e.actor === 0],
    [{ since: time, until: time }, (e) => e.time === time],
    [{ id: "0.s.1" }, (e) => e.id === "0.s.1"],
  ];
  for (const [filter, keep] of cases) {
    t.ok(events.some(keep));
    t.strictSame(
      await all(filterTrace(trace, filter)),
      events.filter(keep),
      JSON.stringify(filter),
    );
  }
});
