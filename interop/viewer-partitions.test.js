import t from "tap";
import { near, sum } from "../test/support/checks.js";
import { boundsOf, browserFor, factsIn, open, pictureOf } from "./browser.js";
import { flatRun, openTab } from "./viewer-support.js";

const browser = await browserFor(t);
const flat = await flatRun();

const [FIRST_PARTITION, SECOND_PARTITION] = [
  [91, 141, 239],
  [242, 153, 74],
];

t.test("a chosen partition shows its own cells, its ghosts and its cover", async (t) => {
  const { page, close } = await open(t, browser, flat.page);
  await openTab(page, "Partitions");
  const all = await pictureOf(page, "The partitions");
  const [own, whole] = [all.find(SECOND_PARTITION), boundsOf(all.find())];
  const { ownedCells, ghostCells, ownedVertices, ghostVertices } = flat.report.partitions[1];
  near(
    t,
    own.length / (whole.width * whole.height),
    ownedCells / 32,
    "its share, but for the edges",
    0.04,
  );

  const { x, y } = own[own.length >> 1];
  await page.mouse.click(x, y);
  t.same(await factsIn(page, "Partition 1"), {
    "Owned cells": `${ownedCells}`,
    "Ghost cells": `${ghostCells}`,
    "Owned vertices": `${ownedVertices}`,
    "Ghost vertices": `${ghostVertices}`,
    Cover: "1 box",
  });
  const owners = Object.values(await factsIn(page, "Ghosts by owner"));
  t.equal(sum(owners.map((text) => parseInt(text))), ghostCells);
  const covered = await pictureOf(page, "The partitions");
  t.equal(covered.find(FIRST_PARTITION).length, 0, "the others fade");

  await page.getByRole("switch", { name: "Cover" }).uncheck();
  const bare = await pictureOf(page, "The partitions");
  const { left, top } = boundsOf(bare.find());
  const isPainted = (picture) => picture.colourAt(left + 20, top - 5)[3] > 0;
  t.same([covered, bare].map(isPainted), [true, false], "the cover sticks out");
  // The first partition's colour, under the lighter stripes of a ghost.
  const hatched = FIRST_PARTITION.map((c) => Math.round(c + 0.5 * (251 - c)));
  t.ok(bare.find(hatched).length > 500);
  await page.getByRole("switch", { name: "Ghost cells" }).uncheck();
  t.ok((await pictureOf(page, "The partitions")).find(hatched).length < 50);
  await close();
});
