// Draws ghosts.svg from a real run: node docs/draw-ghosts.js
import { writeFileSync } from "node:fs";
import { start } from "../dist/index.js";

const [SIDE, GAP, SHOWN] = [240, 24, 1];
const COLOURS = { owned: "#3b6fb6", ghost: "#f2b134", other: "#f4f5f7" };

const runtime = await start({ partitions: 4, runtime: "simulated" });
const mesh = await runtime.mesh({
  forest: [1, 1],
  level: 3,
  refine: [{ where: "(x[0] - 0.55)**2 + (x[1] - 0.45)**2 < 0.05" }],
});

async function squares(partition, colourOf) {
  const { cells, vertices } = await mesh.view(partition);
  return Array.from(cells.inputIndices, (_, cell) => {
    const [low, high] = [0, 3].map((corner) =>
      vertices.coordinates.subarray(2 * cells.vertices[4 * cell + corner]),
    );
    const [x, y, side] = [low[0], 1 - high[1], high[0] - low[0]].map((length) => SIDE * length);
    return `<path d="M${x} ${y}h${side}v${side}h-${side}z" fill="${colourOf(cell < cells.owned)}"/>`;
  }).join("");
}

const all = (
  await Promise.all([0, 1, 2, 3].map((partition) => squares(partition, () => COLOURS.other)))
).join("");
const panels = [];
for (const [title, ghosts] of [
  ["facet", "facet"],
  ["vertex", "vertex"],
  ["overlap: 3.2", { overlap: 3.2 }],
]) {
  await mesh.setGhosts(ghosts);
  const own = await squares(SHOWN, (isOwned) => (isOwned ? COLOURS.owned : COLOURS.ghost));
  panels.push(
    `<g transform="translate(${GAP + panels.length * (SIDE + GAP)} 36)"><text y="-10">${title}</text>` +
      `<g stroke="#8a919c" stroke-width="0.6"><use href="#all"/>${own}</g></g>`,
  );
}
await runtime.stop();

const [width, height] = [3 * SIDE + 4 * GAP, SIDE + 72];
const key = `<text x="${GAP}" y="${height - 12}"><tspan fill="${COLOURS.owned}">■</tspan> one partition's cells <tspan fill="${COLOURS.ghost}">■</tspan> its ghosts</text>`;
writeFileSync(
  new URL("ghosts.svg", import.meta.url),
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="14">\n` +
    `<rect width="100%" height="100%" fill="#fff"/><defs><g id="all">${all}</g></defs>\n${panels.join("\n")}\n${key}\n</svg>\n`,
);
