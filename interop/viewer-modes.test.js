import t from "tap";
import { browserFor, open, pictureOf } from "./browser.js";
import { choose, colourBar, numbersIn, openTab, pageOf } from "./viewer-support.js";

const browser = await browserFor(t);

/** The ends of Cool-warm. */
const [BLUE, RED] = [
  [59, 76, 192],
  [180, 4, 38],
];

const DRUM = `mesh: { box: [8, 8], cell: quadrilateral }
forms: |
  V = FunctionSpace(mesh, "P", 2)
  u, v = TrialFunction(V), TestFunction(V)
steps:
  - eigen: inner(grad(u), grad(v))*dx == inner(u, v)*dx
    count: 4
    dirichlet: [{ facets: boundary, value: 0 }]
`;

async function coloursOf(page, name) {
  const { find } = await pictureOf(page, name);
  return [BLUE, RED].map((colour) => find(colour).length > 0);
}

t.test("the page opens on the modes, whose colours follow the phase", async (t) => {
  const { page, close } = await open(t, browser, await pageOf(DRUM), { reducedMotion: "reduce" });
  const rows = page.getByRole("listbox", { name: "Mode" }).getByRole("option");
  const found = (await rows.locator(".name").allTextContents()).map(Number);
  t.same(
    found.map((value) => Math.round(value / Math.PI ** 2)),
    [2, 5, 5, 8],
  );
  t.ok(numbersIn(await rows.first().getByTitle("Relative residual").textContent())[0] < 1e-8);
  await page.getByRole("slider", { name: "Amplitude" }).fill("0");
  const bar = await colourBar(page);
  t.same([bar[0], bar[1], bar.at(-1)], ["mode", "−2", "2"]);
  const phase = page.getByRole("slider", { name: "Phase" });
  for (const [degrees, colours] of [
    [0, [false, true]],
    [90, [false, false]],
    [180, [true, false]],
  ]) {
    await phase.fill(String(degrees));
    t.same(await coloursOf(page, "The mode"), colours, `at ${degrees} degrees`);
  }
  await rows.nth(3).click();
  t.same(await coloursOf(page, "The mode"), [true, true], "the fourth has both signs");

  await page.getByRole("button", { name: "Play or pause" }).click();
  await openTab(page, "Partitions");
  await openTab(page, "Modes");
  const before = await phase.inputValue();
  const hasMoved = ([input, old]) => input.value !== old;
  await t.resolves(
    page.waitForFunction(hasMoved, [await phase.elementHandle(), before]),
    "it plays on",
  );
  await close();
});

t.test("a complex field can oscillate, and a complex value is spelled", async (t) => {
  const file = await pageOf(`scalars: complex
mesh: { box: [4, 4] }
forms: p = Function(FunctionSpace(mesh, "P", 1))
steps:
  - { interpolate: "2j*x[0]", into: p }
  - report: { sum: assemble(p*dx) - 3 }`);
  const { page, close } = await open(t, browser, file, { reducedMotion: "reduce" });
  await t.resolves(page.getByText("−3+1j").first().waitFor());
  await choose(page, "p_real");
  await page.getByRole("combobox", { name: "Colours" }).selectOption({ label: "Cool-warm" });
  await page.getByRole("switch", { name: "Oscillate" }).check();
  await page.getByRole("slider", { name: "Phase" }).fill("90");
  t.same([(await colourBar(page))[0], await coloursOf(page, "The solution")], ["p", [false, true]]);
  await close();
});
