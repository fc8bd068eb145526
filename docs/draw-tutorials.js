// Takes the tutorials' pictures from the pages about their runs: node docs/draw-tutorials.js
// It needs Chromium, as `npm run test:interop` does, and pngquant.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { runScenario } from "../dist/index.js";
import { launch, settle } from "../interop/browser.js";

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const folder = fs.mkdtempSync(path.join(os.tmpdir(), "halofem-pictures-"));

/** Saves the heat tutorial's blocks of one language as a file. */
function saveBlocks(language, name) {
  const blocks = fs
    .readFileSync(here("tutorial-heat.md"), "utf8")
    .matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\`$`, "gms"));
  fs.writeFileSync(path.join(folder, name), [...blocks].map(([, code]) => code).join(""));
  return path.join(folder, name);
}

/** `keys` turn and zoom the mesh. `list` is the one to be seen beside it. */
async function draw(
  browser,
  scenario,
  picture,
  { height, colours, switches, keys, list = "Field" },
) {
  const report = path.join(folder, "page.html");
  await runScenario(scenario, { out: folder, report, partitions: 1 });
  const page = await browser.newPage({
    viewport: { width: 1240, height },
    reducedMotion: "reduce",
  });
  await page.goto(pathToFileURL(report).href);
  await page.getByRole("separator", { name: "Resize" }).press("ArrowDown");
  await page.getByRole("combobox", { name: "Colours" }).selectOption({ label: colours });
  for (const [name, isOn] of Object.entries(switches))
    await page.getByRole("switch", { name }).setChecked(isOn);
  for (const key of keys) await page.getByRole("img", { name: "The solution" }).press(key);
  await page.getByRole("listbox", { name: list }).evaluate((element) => {
    element.parentElement.scrollIntoView();
    element.ownerDocument.activeElement.blur();
  });
  await page.mouse.move(0, 0);
  await settle(page);
  const input = await page.getByRole("main").screenshot();
  fs.writeFileSync(here(picture), execFileSync("pngquant", ["--speed", "1", "-"], { input }));
}

const browser = await launch();
try {
  saveBlocks("csv", "wool.csv");
  await draw(browser, saveBlocks("yaml", "wall.yaml"), "tutorial-heat.png", {
    height: 700,
    colours: "Inferno",
    switches: { Edges: false, Contours: true, "Mark the extremes": false },
    keys: [],
  });
  await draw(browser, here("../scenarios/plasticity.yaml"), "tutorial-plasticity.png", {
    height: 860,
    colours: "Viridis",
    switches: { "Mark the extremes": false },
    keys: [...Array(8).fill("ArrowRight"), "+"],
  });
  await draw(browser, here("../scenarios/modes.yaml"), "tutorial-modes.png", {
    height: 860,
    colours: "Viridis",
    switches: {},
    keys: [],
    list: "Mode",
  });
} finally {
  await browser.close();
  fs.rmSync(folder, { recursive: true });
}
