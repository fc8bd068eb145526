import t from "tap";
import { reportOnTrace } from "../dist/report/of-trace.js";
import { near, sum } from "../test/support/checks.js";
import { ring } from "../test/support/protocols.js";
import { readTrace, scratchPath, withRuntime } from "../test/support/runtime.js";
import { boundsOf, browserFor, factsIn, open, pictureOf, settle } from "./browser.js";
import { choose, crashedRun, FAULT, grouped, openTab } from "./viewer-support.js";

const browser = await browserFor(t);
const { page: crashed, report, events, sends } = await crashedRun();

const [RECOVERY, TEXT] = [
  [201, 122, 0],
  [28, 29, 36],
];

t.test("the timeline zooms and filters, and a click shows a message's causes", async (t) => {
  const { page, close } = await open(t, browser, crashed);
  const canvas = page.getByRole("img", { name: "The timeline" });
  const status = async () => {
    await settle(page);
    return page
      .getByText(/messages? in /)
      .locator("..")
      .textContent();
  };
  const count = async () => parseInt((await status()).replace(",", ""));
  t.match(await status(), new RegExp(`^${grouped(sends.length)} messages.*Aggregated`));

  await canvas.hover();
  await page.mouse.wheel(0, -1000);
  await page.getByText("Aggregated").waitFor({ state: "detached" });
  const zoomed = await count();
  t.ok(zoomed > 0 && zoomed < sends.length / 8);
  await canvas.press("s");
  t.ok((await count()) > zoomed);
  await canvas.press("0");

  const filter = (name, label) => page.getByRole("combobox", { name }).selectOption({ label });
  await filter("Type", "GhostReply");
  await filter("Sender", "Partition 2");
  const kept = sends.filter(({ type, from }) => type === "GhostReply" && from === 2);
  t.equal(await count(), kept.length);
  await filter("Phase", "solve");
  t.equal(await count(), 0);
  await filter("Phase", "All phases");

  // A selected arrow is drawn in the text's colour, which tells where to click.
  const message = kept.at(-1);
  await page.getByRole("searchbox").fill(message.id);
  await page.keyboard.press("Enter");
  const selected = await pictureOf(page, "The timeline");
  await filter("Receiver", `Partition ${message.to}`);
  await canvas.press("Escape");
  t.ok(await page.getByText("No message selected").isVisible());
  const { colourAt } = await pictureOf(page, "The timeline");
  const arrow = selected.find(TEXT).filter(({ x, y }) => colourAt(x, y)[3] < 255);
  await page.mouse.click(arrow[arrow.length >> 1].x, arrow[arrow.length >> 1].y);
  t.match(
    await page.getByRole("region", { name: "Message" }).textContent(),
    `GhostReply${message.id}Partition 2 → Partition ${message.to}${message.bytes} B`,
  );
  const causes = page.getByRole("region", { name: "Causes" });
  const chain = [message.cause];
  while (chain.length < 10) chain.push(sends.find(({ id }) => id === chain.at(-1)).cause);
  t.same((await causes.locator("code").allTextContents()).slice(0, 10), chain);
  await causes.getByRole("button").nth(2).click();
  await canvas.press("c");
  t.match(await page.getByRole("region", { name: "Message" }).textContent(), chain[3]);
  await close();
});

t.test("a crash and its recovery are marked where they happened", async (t) => {
  const { page, close } = await open(t, browser, crashed);
  const crash = events.find(({ event }) => event === "fault");
  const picture = await pictureOf(page, "The timeline");
  const { x, width } = await page.getByRole("img", { name: "The timeline" }).boundingBox();
  for (const [colour, { time }] of [
    [FAULT, crash],
    [RECOVERY, events.find(({ state }) => state === "recovering")],
  ]) {
    const found = boundsOf(picture.find(colour));
    const share = (found.left + found.width / 2 - x - 104) / (width - 104);
    near(t, share, time / events.at(-1).time, "the mark's place", 0.01);
  }
  const listed = page.getByRole("region", { name: "Faults and recoveries" }).getByRole("button");
  t.match(await listed.allTextContents(), [/^CrashPartition 1, solve/, /^RecoveryEpoch 1 begins/]);
  await listed.first().click();
  t.match(await page.getByRole("region", { name: "Message" }).textContent(), crash.id);
  t.has(await factsIn(page, "Message"), { Delivered: "never", "Hit by": "crash" });

  await openTab(page, "Solvers");
  await choose(page, "Solve 1");
  const iterations = `${report.solves[0].iterations}`;
  t.has(await factsIn(page, "Solve 1"), { Method: "cg + amg", Iterations: iterations });
  await close();
});

t.test(
  "the matrix has the trace's totals, and leads to all of a pair's messages from any zoom",
  async (t) => {
    const { page, close } = await open(t, browser, crashed);
    await page.getByRole("button", { name: /^Crash/ }).click();
    await openTab(page, "Traffic");
    const totalOf = (some) => ({
      Messages: grouped(some.length),
      Bytes: grouped(sum(some.map(({ bytes }) => bytes))),
    });
    t.same(await factsIn(page, "Total"), totalOf(sends));
    await page.getByRole("combobox", { name: "Phase" }).selectOption("solve");
    const solving = sends.filter(({ phase }) => phase === "solve");
    t.same(await factsIn(page, "Total"), totalOf(solving));

    const { x, y, width, height } = await page
      .getByRole("img", { name: "Who talks" })
      .boundingBox();
    await page.mouse.move(x + width / 2 + 150, y + height / 2 - 10);
    const pair = solving.filter(({ from, to }) => from === 0 && to === 2);
    t.match(
      await page.getByRole("tooltip").textContent(),
      `Partition 0 → Partition 2${pair.length} messages`,
    );
    await page.mouse.down();
    await page.mouse.up();
    await page.getByText(`${pair.length} messages in `).waitFor();
    await close();
  },
);

t.test("the page about a program's trace shows its protocol's messages by name", async (t) => {
  const [trace, file] = [scratchPath("ring.jsonl"), scratchPath("ring.html")];
  await withRuntime({ partitions: 3, trace, traceLevel: "all" }, async (runtime) =>
    (await (await runtime.mesh({ box: [3] })).install(ring)).pass({ add: 7 }),
  );
  await reportOnTrace(trace, file, { solution: false, onWarning: t.fail });
  const { page, close } = await open(t, browser, file);
  await page.getByRole("combobox", { name: "Type" }).selectOption({ label: "ring.Token" });
  await page.getByText(/^3 messages in /).waitFor();
  const token = readTrace(trace).events.find(({ type }) => type === "ring.Token");
  await page.getByRole("searchbox").fill(token.id);
  await page.keyboard.press("Enter");
  t.match(
    await page.getByRole("region", { name: "Message" }).textContent(),
    /ring\.Token.*value: 7/,
  );
  await close();
});
