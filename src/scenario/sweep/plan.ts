// Which runs a sweep has. All that can be checked without a mesh is checked here, for every run.
import path from "node:path";
import type { Numbers } from "../../api/constant.js";
import { productOf, tuples } from "../../base/arrays.js";
import { type ComplexNumbers, spellNumbers } from "../../base/complex.js";
import { counted, grouped } from "../../base/counts.js";
import { InputError, type Place, within } from "../../base/errors.js";
import { unpack } from "../../fem/language/containers.js";
import type { Value } from "../../fem/language/values.js";
import { type Check, checksOf, flatten, isOfSweep } from "../expect.js";
import { toNumbers } from "../formula.js";
import { withParameters, type WrittenScenario } from "../load.js";
import { type Overrides, Parameters, requireName } from "../parameters.js";
import type { RunOptions } from "../run.js";
import { allSteps } from "../steps/index.js";

const MOST_RUNS = 1000;
/** A label is the name of a folder, and a part of a trace's. File systems allow 255 bytes. */
const LONGEST_LABEL_BYTES = 120;

export interface PlannedRun {
  readonly inputs: Record<string, Numbers>;
  /** Such as `p=2,N=16`. It names the run, its folder and its trace. */
  readonly label: string;
  /** The overrides that make a single run this one. */
  readonly set: Overrides;
  readonly parameters: ReadonlyMap<string, Numbers>;
  readonly partitions?: number;
  /** Those about the whole sweep, with this run's numbers. */
  readonly checks: readonly Check[];
}

interface Axis {
  readonly name: string;
  readonly values: readonly Numbers[];
  readonly place: Place;
}

export interface SweepPlan {
  /** The last runs fastest. */
  readonly axes: readonly Axis[];
  readonly runs: readonly PlannedRun[];
  /** For each check of the kind `runs`, by its position among a run's `checks`, a value for each run. */
  readonly lists: ReadonlyMap<number, readonly Numbers[]>;
}

const tooMany = (count: number): string =>
  `the sweep has ${counted(count, "run")}, and the limit is ${grouped(MOST_RUNS)}; "each" goes through more values within one run`;

function toValues(value: Value): Numbers[] {
  const items = unpack(value);
  if (items.length === 0) throw new InputError("a sweep needs at least one value");
  if (items.length > MOST_RUNS) throw new InputError(tooMany(items.length));
  return items.map(toNumbers);
}

/** A flag replaces the scenario's list of its name, and `--set` takes that name out. New names go first. */
function readAxes(
  { document, scenario }: WrittenScenario,
  { set = {}, sweep: flags = {} }: RunOptions,
  parameters: Parameters,
): Axis[] {
  const own = scenario.sweep ?? {};
  const added = Object.keys(flags).filter((name) => !Object.hasOwn(own, name));
  return [...added, ...Object.keys(own)].flatMap((name) => {
    const [isFlag, isSet] = [flags, set].map((given) => Object.hasOwn(given, name));
    const [flag, at] = [`--sweep ${name}`, ["sweep", name]];
    const place = isFlag ? { file: flag } : document.placeOf(at, "key");
    within(
      () => place,
      () => requireName(name),
    );
    if (isFlag && isSet) throw new InputError(`"${name}" has a --set too; leave one out`, place);
    if (isSet) return [];
    const values = isFlag
      ? parameters.readFlag(flag, flags[name], toValues)
      : parameters.read(at, own[name], toValues);
    return { name, values, place };
  });
}

const asFormula = (numbers: ComplexNumbers): string => spellNumbers(numbers, String, ",");

/** Twelve digits hide the rounding in a value such as 3*0.1. */
const spelled = (numbers: Numbers): string =>
  flatten(numbers)
    .map((number) => String(Number(number.toPrecision(12))).replace("+", ""))
    .join("_");

/** Where the values do not make short and distinct names, the runs are numbered. */
function labelsOf(all: readonly PlannedRun["inputs"][]): string[] {
  const labels = all.map((inputs) =>
    Object.entries(inputs)
      .map(([name, value]) => `${name}=${spelled(value)}`)
      .join(","),
  );
  const areShort = labels.every((label) => Buffer.byteLength(label) <= LONGEST_LABEL_BYTES);
  if (areShort && new Set(labels).size === labels.length) return labels;
  return labels.map((_, i) => `run-${String(i + 1).padStart(String(labels.length).length, "0")}`);
}

/** Adds the run to an error's message. */
export function inRun(label: string, error: unknown): unknown {
  if (error instanceof Error) error.message += `\nin the run ${label} of the sweep`;
  return error;
}

function requireOwnFiles({ document, scenario }: WrittenScenario): void {
  for (const [{ write }, at] of allSteps(scenario.steps)) {
    if (typeof write !== "string") continue;
    if (!path.isAbsolute(write) && path.normalize(write).split(path.sep)[0] !== "..") continue;
    throw new InputError(
      "every run of the sweep would write this one file; give a path that stays inside the run's folder",
      document.placeOf([...at, "write"]),
    );
  }
}

/** A list that was written for other runs than these is left out. */
function readLists(
  runs: readonly PlannedRun[],
  parameters: Parameters,
  isAsWritten: boolean,
): SweepPlan["lists"] {
  const lists = new Map<number, Numbers[]>();
  for (const [i, { kind, at, wanted }] of runs[0].checks.entries()) {
    if (kind !== "runs" || !isAsWritten) continue;
    const read = (value: Value): Numbers[] => {
      const list = unpack(value).map(toNumbers);
      if (list.length === runs.length) return list;
      throw new InputError(
        `this has ${counted(list.length, "value")}, and the sweep has ${counted(runs.length, "run")}`,
      );
    };
    lists.set(i, parameters.read([...at, kind], wanted, read));
  }
  return lists;
}

/** Is missing if nothing is swept. The lists see the parameters as they would be without the sweep. */
export function planSweep(written: WrittenScenario, options: RunOptions): SweepPlan | undefined {
  const { document, scenario } = written;
  if (!scenario.sweep && !options.sweep) return undefined;
  const parameters = new Parameters(document, scenario.parameters, options.set);
  const axes = readAxes(written, options, parameters);
  if (axes.length === 0) return undefined;
  const sizes = axes.map(({ values }) => values.length);
  if (productOf(sizes) > MOST_RUNS)
    throw new InputError(tooMany(productOf(sizes)), axes[axes.length - 1].place);
  requireOwnFiles(written);

  const all = tuples(sizes).map((indices) =>
    Object.fromEntries(axes.map(({ name, values }, i) => [name, values[indices[i]]])),
  );
  const runs = labelsOf(all).map((label, i): PlannedRun => {
    const texts = Object.entries(all[i]).map(
      ([name, value]) => [name, typeof value === "number" ? value : asFormula(value)] as const,
    );
    const set = { ...options.set, ...Object.fromEntries(texts) };
    try {
      const loaded = withParameters(written, set);
      const { expect, partitions } = loaded.scenario;
      const checks = checksOf(document, expect).filter(isOfSweep);
      return {
        inputs: all[i],
        label,
        set,
        partitions,
        checks,
        parameters: loaded.parameters.values,
      };
    } catch (error) {
      throw inRun(label, error);
    }
  });
  const isOverridden = Object.keys(scenario.sweep ?? {}).some((name) =>
    Object.hasOwn(options.set ?? {}, name),
  );
  const isAsWritten =
    !scenario.sweep || !(isOverridden || Object.keys(options.sweep ?? {}).length > 0);
  return { axes, runs, lists: readLists(runs, parameters, isAsWritten) };
}
