import * as z from "zod";
import { keys, type Path } from "../../base/validate.js";
import { toFunction, toTensor } from "../../fem/language/values.js";
import { Tensor } from "../../fem/symbolic/tensor.js";
import { isCheckpoint } from "../../io/checkpoint/file.js";
import { type NamedFunctions, requireCheckpointName } from "../../program/checkpoints.js";
import { prepareNumbers } from "../../program/fields.js";
import { findCheckpoint, outputPath } from "../folders.js";
import { type Formula, formula, oneOrMoreNames } from "../formula.js";
import type { Script } from "../script.js";
import { defineStep } from "./step.js";

interface FileStep {
  readonly functions?: string | string[];
  readonly time?: Formula;
}

function functionsOf(script: Script, step: FileStep, at: Path): NamedFunctions {
  const names = [step.functions ?? []].flat();
  return new Map(
    names.map((name, i) => [name, script.read([...at, "functions", i], name, toFunction)]),
  );
}

function timeOf(script: Script, { time }: FileStep, at: Path): () => Promise<number | undefined> {
  if (time === undefined) return () => Promise.resolve(undefined);
  const compute = script.read([...at, "time"], time, (value) =>
    prepareNumbers(Tensor.of(toTensor(value).scalar("the time")), "the time"),
  );
  return async () => (await compute())[0];
}

export const WRITE_STEP = defineStep({
  schema: keys({
    write: z.string().min(1).describe("A .pvd, .pvtu or .xdmf file, or an .h5 checkpoint."),
    functions: z.union([z.array(z.string()), z.string()]).optional(),
    time: formula.optional(),
  }),
  prepare(step, at, { script, results, folders, watcher }) {
    const [functions, time] = [functionsOf(script, step, at), timeOf(script, step, at)];
    const file = outputPath(folders, step.write);
    const write = script.at([...at, "write"], () =>
      results.output.prepare(script.session, file, functions),
    );
    return async () => {
      const moment = await time();
      results.locks.confirm();
      await write(moment);
      await watcher?.afterWrite([...functions.values()], moment);
    };
  },
  resumePoint: (step) => (isCheckpoint(step.write) ? "often" : undefined),
});

export const READ_STEP = defineStep({
  schema: keys({
    read: z.string().min(1).describe("An .h5 checkpoint that fills the functions."),
    functions: oneOrMoreNames,
    time: formula.optional(),
  }),
  prepare(step, at, { script, results, folders }) {
    const { checkpoints } = results.output;
    const [functions, time] = [functionsOf(script, step, at), timeOf(script, step, at)];
    script.at([...at, "read"], () => requireCheckpointName(step.read));
    const read = checkpoints.prepareRead(script.session, functions);
    return async () => {
      const file = findCheckpoint(folders, step.read);
      const isInput = !checkpoints.isInUse(file);
      await read(file, await time());
      if (isInput) await script.session.driver.noteInput(step.read, file);
    };
  },
  // A read cannot be repeated, since a later step may have changed its file, or hidden it behind another.
  resumePoint: (_, { output }) => (output.checkpoints.hasTargets ? "always" : undefined),
  inputs: (step) => [step.read],
});
