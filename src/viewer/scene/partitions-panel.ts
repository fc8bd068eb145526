import { counted, grouped } from "../../base/counts.js";
import type { PageContent, SceneMesh, ScenePartition } from "../../io/page/content.js";
import { Choice, shareSlider, toggle } from "../ui/controls.js";
import { type Child, fill, h, oncePerFrame } from "../ui/dom.js";
import { facts, inspector, meter, section, swatch } from "../ui/parts.js";
import { onTap } from "../ui/surface.js";
import type { Panel } from "../ui/tabs.js";
import { onRestyle, seriesColour } from "../ui/theme.js";
import { addTooltip } from "../ui/tooltip.js";
import { lastMeshOf } from "./meshes.js";
import { noScene } from "./no-scene.js";
import { type PartitionDisplay, Partitions } from "./partitions.js";
import { player } from "./player.js";
import { Stage } from "./stage.js";

function balance({ partitions, ghosts }: SceneMesh): Child {
  const sum = (count: (part: ScenePartition) => number): number =>
    partitions.reduce((total, part) => total + count(part), 0);
  const largest = partitions.reduce((most, { cells }) => Math.max(most, cells.owned), 0);
  const mean = sum(({ cells }) => cells.owned) / partitions.length;
  return section(
    "All partitions",
    facts([
      ["Largest over mean", (largest / mean).toFixed(3)],
      ["Ghosts", ghosts],
      ["Ghost cells", grouped(sum(({ cells }) => cells.ghost))],
      ["Ghost vertices", grouped(sum(({ vertices }) => vertices.ghost))],
    ]),
    h("p.muted", "Choose one to see its ghosts and its cover."),
  );
}

function holdings(mesh: SceneMesh, partition: number): Child[] {
  const { cells, vertices, cover } = mesh.partitions[partition];
  const ghostCells = new Map(cells.owners);
  const ghostVertices = new Map(vertices.owners);
  const owners = [...new Set([...ghostCells.keys(), ...ghostVertices.keys()])].sort(
    (a, b) => a - b,
  );
  const from = (owner: number): [Child, Child] => [
    h("span", swatch(seriesColour(owner)), String(owner)),
    `${counted(ghostCells.get(owner) ?? 0, "cell")}, ${counted(ghostVertices.get(owner) ?? 0, "vertex", "vertices")}`,
  ];
  return [
    section(
      `Partition ${partition}`,
      facts([
        ["Owned cells", grouped(cells.owned)],
        ["Ghost cells", grouped(cells.ghost)],
        ["Owned vertices", grouped(vertices.owned)],
        ["Ghost vertices", grouped(vertices.ghost)],
        ["Cover", cover ? counted(cover.length / 6, "box", "boxes") : "none without overlap"],
      ]),
    ),
    owners.length > 0 && section("Ghosts by owner", facts(owners.map(from))),
  ];
}

/** What the button of each partition says. */
function shares({ partitions }: SceneMesh): Child[][] {
  const largest = partitions.reduce((most, { cells }) => Math.max(most, cells.owned), 1);
  return partitions.map(({ cells }, partition) => [
    h("span.rank", String(partition)),
    meter(cells.owned / largest, seriesColour(partition)),
    h("span.muted.count", grouped(cells.owned)),
  ]);
}

export function partitionsPanel(content: PageContent): Panel {
  const { scene } = content.results;
  if (!scene) return noScene(content);
  const stage = new Stage("The partitions", scene);
  const [partitions, last] = [new Partitions(scene, stage), lastMeshOf(scene)];
  const has = (test: (part: ScenePartition) => unknown): boolean =>
    scene.meshes.some((mesh) => mesh.partitions.some(test));
  const hasCells = has(({ cells }) => cells.ghost > 0);
  const display: PartitionDisplay = {
    mesh: last,
    ...{
      hasCells,
      hasVertices: !hasCells || last.isAggregated,
      hasCover: has(({ cover }) => cover),
    },
    // A solid opens a little apart, since most of a partition's border lies inside.
    explosion: scene.cellDimension === 3 && last.partitions.length > 1 ? 0.35 : 0,
  };
  const update = oncePerFrame(() => partitions.show(display));
  onRestyle(update);

  const details = h("div");
  const buttons = last.partitions.map((_, i) =>
    h("button.row", { "aria-label": `Partition ${i}` }),
  );
  const describe = ({ mesh, chosen }: PartitionDisplay): void =>
    fill(details, ...(chosen === undefined ? [balance(mesh)] : holdings(mesh, chosen)));
  const change = (changes: Partial<PartitionDisplay>): void => {
    describe(Object.assign(display, changes));
    update();
  };
  const showMesh = (mesh: SceneMesh): void => {
    shares(mesh).forEach((share, i) => fill(buttons[i], ...share));
    change({ mesh });
  };
  showMesh(last);
  const all = h("button.row", h("span.grow", "All"), h("span.muted", "Owned cells"));
  const choice = new Choice("Partition", [all, ...buttons], (index) =>
    change({ chosen: index === 0 ? undefined : index - 1 }),
  );
  // A mesh's shapes lie as in its last frame, or later.
  const frames = scene.frames.filter(({ mesh }, i) => mesh !== scene.frames.at(i + 1)?.mesh);
  const partitionAt = (x: number, y: number): number | undefined =>
    stage.pick(partitions.figures, x, y)?.index;
  onTap(stage.canvas, (x, y) => choice.choose((partitionAt(x, y) ?? -1) + 1));
  addTooltip(stage.canvas, (x, y) => {
    const partition = partitionAt(x, y);
    if (partition === undefined) return undefined;
    const cells = counted(display.mesh.partitions[partition].cells.owned, "owned cell");
    return [h("strong", `Partition ${partition}`), h("span.muted", cells)];
  });

  return {
    tools: [
      stage.notice,
      hasCells && toggle("Ghost cells", true, (isOn) => change({ hasCells: isOn })),
      toggle("Ghost vertices", display.hasVertices, (isOn) => change({ hasVertices: isOn })),
      display.hasCover && toggle("Cover", true, (isOn) => change({ hasCover: isOn })),
      shareSlider("Explode", display.explosion, (explosion) => change({ explosion })),
    ],
    body: [
      h("div.picker", choice.element),
      h(
        "div.column",
        h("div.picture", stage.element),
        frames.length > 1 && player(scene, frames, (mesh) => showMesh(scene.meshes[mesh])),
      ),
      inspector(details),
    ],
  };
}
