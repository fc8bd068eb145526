import type * as z from "zod";
import { counted, grouped } from "../../base/counts.js";
import { InputError } from "../../base/errors.js";
import { keys, type Path } from "../../base/validate.js";
import { unpack } from "../../fem/language/containers.js";
import { toTensor } from "../../fem/language/values.js";
import type { ConstantSymbol } from "../../fem/symbolic/functions.js";
import { type Formula, namedFormulas } from "../formula.js";
import type { Script } from "../script.js";
import { constantNamed, prepareValue } from "./set.js";
import { defineStep, type Step, type StepType } from "./step.js";

/** A resume point holds the lists of the loops that are under way. */
const MOST_NUMBERS = 100_000;

interface Track {
  readonly name: string;
  readonly constant: ConstantSymbol;
  readonly entries: readonly (() => Promise<number[]>)[];
}

function readTrack(script: Script, at: Path, name: string, list: Formula): Track {
  const constant = script.at(at, () => constantNamed(script, name));
  const entries = script.read(at, list, (value) => {
    const items = unpack(value);
    if (items.length * constant.components.length > MOST_NUMBERS)
      throw new InputError(
        `a list of "each" has at most ${grouped(MOST_NUMBERS)} numbers; use "repeat" with "set"`,
      );
    const prepare = (): Track["entries"] =>
      items.map((item, i) =>
        script.at([...at, i], () => prepareValue(name, constant, toTensor(item))),
      );
    return script.document.budget.cover(prepare);
  });
  return { name, constant, entries };
}

function readTracks(script: Script, at: Path, lists: Readonly<Record<string, Formula>>): Track[] {
  const tracks = Object.entries(lists).map(([name, list]) =>
    readTrack(script, [...at, name], name, list),
  );
  const [first] = tracks;
  if (!first) throw new InputError('"each" needs a Constant and its values, as in { k: [1, 2] }');
  const odd = tracks.find(({ entries }) => entries.length !== first.entries.length);
  if (!odd) return tracks;
  throw new InputError(
    `"${odd.name}" has ${counted(odd.entries.length, "value")} and "${first.name}" has ${first.entries.length}, but they run in step; for all pairs, put one "each" inside another`,
    script.document.placeOf([...at, odd.name]),
  );
}

/** `inner` checks a list of steps of any kind. */
export const eachStep = (inner: z.ZodType<Step[]>): StepType =>
  defineStep({
    schema: keys({
      each: namedFormulas.describe("Constants with a list of values each. A round for each value."),
      steps: inner,
    }),
    prepare({ each, steps }, at, context) {
      const { script, results, cursor } = context;
      const tracks = readTracks(script, [...at, "each"], each);
      const { prepared: body, beginRow } = results.loops.within(tracks, () =>
        context.prepareAll(steps, [...at, "steps"]),
      );
      // The lists may read what the rounds change, so all of them are computed first.
      const computeLists = async (): Promise<number[][][]> => {
        const lists = tracks.map((): number[][] => []);
        for (const [i, { entries }] of tracks.entries())
          for (const compute of entries) lists[i].push(await compute());
        return lists;
      };
      return async () => {
        const loop = await cursor.enterLoop(computeLists);
        for (const { length } = loop.plan[0]; loop.round < length; loop.round++) {
          if (!cursor.isReturning) {
            tracks.forEach(({ constant }, i) => (constant.values = loop.plan[i][loop.round]));
            beginRow();
          }
          await context.runRound(`step ${loop.round + 1} of ${length}`, body);
        }
      };
    },
  });
