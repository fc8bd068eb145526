import { sumOf } from "../base/arrays.js";
import type { ModeSet } from "../io/page/content.js";
import type { Mode } from "../program/eigen.js";
import { shownParts } from "../program/output-values.js";
import type { ScenarioMesh } from "../scenario/mesh.js";
import type { FoundModes } from "../scenario/steps/step.js";
import { MOST_BYTES, MOST_FRAMES } from "./budget.js";
import { channelsOf } from "./channels.js";
import { NamedField } from "./fields.js";
import { FrameReader } from "./frames.js";
import { sceneOf } from "./scene.js";

/** Of a scenario's `eigen` steps, a page shows the last ones. */
const MOST_SETS = 4;
/** The drawn points tell the amplitude of a mode well enough. */
const NO_EXTREMES = { ranges: [] };

const partsOf = ({ description }: ScenarioMesh, mode: Mode): NamedField[] =>
  mode
    .flatMap((block, i) => shownParts(mode.length > 1 ? `mode_${i}` : "mode", block, description))
    .map((part) => new NamedField(part));

/** A scene with a frame for each mode, as far as `bytes` allow. */
async function readSet(
  session: ScenarioMesh,
  { name, modes, report }: FoundModes,
  bytes: number,
): Promise<ModeSet> {
  const reader = new FrameReader(session, partsOf(session, modes[0]), false);
  const first = { time: null, round: null, ...(await reader.read()) };
  await first.mesh.keep();
  const components = sumOf(reader.fields.map(({ value }) => value.components.length));
  const room = Math.min(MOST_FRAMES, Math.floor(bytes / (2 * components * first.mesh.pointCount)));
  const frames = [first];
  for (const mode of modes.slice(1, Math.max(1, room))) {
    const fields = [];
    for (const { value, version } of partsOf(session, mode)) {
      const values = await first.mesh.evaluate(session.bindValues(value.components));
      const channels = channelsOf(values, value.components.length, NO_EXTREMES);
      fields.push({ version, channels, extremes: NO_EXTREMES });
    }
    frames.push({ ...first, fields });
  }
  const scene = sceneOf(reader, { frames, moments: modes.length });
  return { name, ...report.eigen, scene };
}

/** Reads what the `eigen` steps found last, through commands that change nothing. */
export async function readModes(
  session: ScenarioMesh,
  found: readonly FoundModes[],
): Promise<ModeSet[]> {
  // A field on facets is not drawn.
  const drawn = found.filter(({ modes }) => partsOf(session, modes[0]).length > 0);
  const [shown, sets] = [drawn.slice(-MOST_SETS), [] as ModeSet[]];
  for (const each of shown) sets.push(await readSet(session, each, MOST_BYTES / shown.length));
  return sets;
}
