import t from "tap";
import { range } from "../test/support/checks.js";
import { boundsOf, browserFor, open, pictureOf, settle } from "./browser.js";
import { crashedRun, numbersIn, openTab, tooltipOf } from "./viewer-support.js";

const browser = await browserFor(t);
const { page: file, sends, report } = await crashedRun();
const small = { viewport: { width: 1024, height: 700 } };

const focused = (page) =>
  page.evaluate(() => {
    const element = globalThis.document.activeElement;
    return element.tagName === "BODY" ? "nothing" : (element.ariaLabel ?? element.textContent);
  });

async function press(page, ...keys) {
  for (const key of keys) await page.keyboard.press(key);
  await settle(page);
}

t.test("a small window shows every tool, and the colour bar at any zoom", async (t) => {
  const { page, close } = await open(t, browser, file, small);
  for (const name of ["Partitions", "Traffic", "Solvers", "Solution", "Timeline"]) {
    await openTab(page, name);
    const hidden = await page.locator(".bar :is(button, select, input)").evaluateAll((tools) =>
      tools.flatMap((tool) => {
        const { left, right, top, height } = tool.getBoundingClientRect();
        const isSeen = (x) =>
          tool.contains(globalThis.document.elementFromPoint(x, top + height / 2));
        return isSeen(left + 3) && isSeen(right - 3) ? [] : tool.outerHTML;
      }),
    );
    t.same(hidden, [], name);
  }
  await press(page, "1", ...range(9).map(() => "+"));
  const mesh = boundsOf((await pictureOf(page, "The solution")).find());
  const stage = await page.getByRole("img", { name: "The solution" }).boundingBox();
  const bar = await page.getByRole("group", { name: "Colour bar" }).boundingBox();
  t.ok(mesh.width > stage.width - 3, "the mesh fills the stage");
  t.ok(stage.x + stage.width <= bar.x, "which ends before the bar");
  await close();
});

t.test("keys read a field's values, residuals and the traffic", async (t) => {
  const { page, close } = await open(t, browser, file, small);
  await press(page, "1", "Shift+ArrowRight");
  const [value, ...middle] = numbersIn(await tooltipOf(page));
  t.same(middle.slice(0, 2), [0.5, 0.5]);
  t.match(
    await page.locator("[aria-live]").textContent(),
    `= ${value}, (0.5, 0.5)`,
    "a screen reader is told",
  );
  await press(page, "Shift+ArrowRight", "Shift+ArrowUp");
  const [, x, y] = numbersIn(await tooltipOf(page));
  t.ok(x > 0.52 && Math.abs(x - y) < 1e-3);

  await press(page, "5");
  const { iterations } = report.solves.at(-1);
  t.match(await tooltipOf(page), `Iteration ${iterations}Relative residual`);
  await press(page, "Home");
  t.match(await tooltipOf(page), /^Iteration 0Relative residual 0\.0\d+$/, "a warm start");
  await press(page, "ArrowRight");
  t.match(await tooltipOf(page), /^Iteration 1Relative residual 0\./);

  await press(page, "4", "ArrowDown", "ArrowRight", "ArrowRight");
  const pair = sends.filter(({ from, to }) => from === 0 && to === 2);
  t.match(await tooltipOf(page), `Partition 0 → Partition 2${pair.length} messages`);
  await press(page, "Enter");
  t.ok(await page.getByText(`${pair.length} messages in `).isVisible());
  t.equal(await focused(page), "The timeline");
  await close();
});

t.test("the focus survives the controls that replace themselves", async (t) => {
  const { page, close } = await open(t, browser, file, small);
  await press(page, "3", "f", "Tab", "Enter");
  t.match(await focused(page), /→/, "on a chain of causes");
  await press(page, "4", "Tab");
  const type = await focused(page);
  await press(page, "Enter");
  t.equal(await focused(page), type, "on the types of the traffic");
  await press(page, "1", "Tab", "2");
  t.equal(await focused(page), "The partitions");
  await close();
});
