import fs from "node:fs";
import t from "tap";
import { readTrace, scratchPath } from "../support/runtime.js";
import { fileWith, FIXTURE, isFirstSend, linesOf } from "../trace/traces.js";
import { halofem, ROOT } from "./command.js";

t.jobs = 2;

const { header, events } = readTrace(FIXTURE);
const trace = (...args) => halofem(ROOT, "trace", ...args);
const linesIn = ({ stdout }) => stdout.trimEnd().split("\n");

t.test("filter prints one line for each matching message", async (t) => {
  const flags = ["--from", "0,scheduler", "--phase", "ghosts", "--since", "1ms"];
  const wanted = events.filter(
    (event) => isFirstSend(event) && event.from !== 1 && event.phase === "ghosts",
  );
  t.same(
    linesIn(await trace("filter", FIXTURE, ...flags, "--json")).map((line) => JSON.parse(line)),
    wanted,
  );
  t.match(
    linesIn(await trace("filter", FIXTURE, ...flags)),
    wanted.map(
      ({ id, from, to, type }) => new RegExp(`ms ghosts +send +${id} +${from} → ${to} +${type} `),
    ),
  );
});

t.test("why answers in words", async (t) => {
  const { stdout } = await trace("why", FIXTURE, "--vertex", "2");
  t.match(stdout, /shared by +partition 0, in its cell 1\n +partition 1, in its cell 2\n/);
  t.match(stdout, /partition 1 in OwnershipClaim 1\.1\.\d+, answered in OwnershipGrant 1\.0\.\d+/);
  t.notMatch(stdout, "WRONG");
});

t.test("export gives nested slices, and an arrow for each delivery", async (t) => {
  const out = scratchPath("perfetto.json");
  t.has(await trace("export", FIXTURE, "--out", out), { status: 0 });
  const { traceEvents } = JSON.parse(fs.readFileSync(out, "utf8"));
  const of = (phase) => traceEvents.filter(({ ph }) => ph === phase);
  const tids = new Map(of("M").map(({ args, tid }) => [args.name.replace("partition ", ""), tid]));
  const endOf = (actor, time) => [tids.get(String(actor)), Math.round(1000 * time)];
  t.same(
    of("f").map((end) =>
      [of("s").find(({ id }) => id === end.id), end].map(({ tid, ts }) => [tid, ts]),
    ),
    events
      .filter(({ event }) => event === "deliver")
      .map(({ id, from, to, time }) => [
        endOf(from, events.find((send) => isFirstSend(send) && send.id === id).time),
        endOf(to, time),
      ]),
  );
  const crosses = (a, b) =>
    a.tid === b.tid && a.ts < b.ts && b.ts < a.ts + a.dur && a.ts + a.dur < b.ts + b.dur;
  t.same(
    of("X").filter((a) => !(a.dur >= 0) || of("X").some((b) => crosses(a, b))),
    [],
  );
  t.equal(
    of("X").filter(({ cat }) => cat === "waiting").length,
    events.filter(({ awaits }) => awaits).length,
  );
  t.ok(of("i").some(({ name }) => name.startsWith("crash hits")));
});

t.test("a user's text stays text in the terminal and in a diagram", async (t) => {
  const text = "\x1b[2J\x9b\u202e<b>;%%{init}\nP0->>P1: forged";
  const send = { ...events.find(isFirstSend), payload: { input: { name: text } } };
  const scenario = { ...header.scenario, file: text };
  const file = fileWith(
    linesOf([{ ...header, scenario }, send, { ...events.at(-1), digest: undefined, error: text }]),
  );
  const [summary, diagram] = await Promise.all([
    trace("summary", file),
    trace("filter", file, "--mermaid"),
  ]);
  t.match(summary.stdout, "\\u001b[2J\\u009b\\u202e<b>");
  t.notMatch(summary.stdout.replaceAll("\n", ""), /\p{Cc}/u);
  t.equal(linesIn(diagram).length, 4);
  t.match(linesIn(diagram)[3], /^ {2}S->>P0: ([\w ,.:{}[\]…-]|#\d+;)+forged$/);
});

t.test("a difference exits with 1, and a bad question with 2", async (t) => {
  const { id } = events.findLast(({ type }) => type === "GhostReply");
  const changed = fileWith(
    linesOf([header, ...events.map((event) => (event.id === id ? { ...event, bytes: 8 } : event))]),
  );
  t.match(await trace("diff", FIXTURE, changed), {
    status: 1,
    stdout: /^The runs part in command 3, setGhosts/,
  });
  const cases = [
    [["filter", FIXTURE, "--type", "GhostRepyl"], /did you mean "GhostReply"/],
    [
      ["why", FIXTURE, "--cell", "4"],
      /version-1\.jsonl: no partition owns cell 4; the cells are 0 to 3/,
    ],
    [["why", FIXTURE], /ask about one thing/],
    [["export", changed, "--out", changed], /would overwrite the trace/],
  ];
  for (const [args, stderr] of cases) t.match(await trace(...args), { status: 2, stderr });
});
