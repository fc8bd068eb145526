import * as z from "zod";
import { nest, type Numbers } from "../api/constant.js";
import { type ComplexNumbers, entriesIn, isList, toComplex } from "../base/complex.js";
import { InputError } from "../base/errors.js";
import { hypot } from "../base/math.js";
import { unknownName } from "../base/suggest.js";
import { keys, type Path } from "../base/validate.js";
import { unpack } from "../fem/language/containers.js";
import { toTensor, type Value } from "../fem/language/values.js";
import { withParts } from "../fem/symbolic/complex.js";
import { prepareNumbers } from "../program/fields.js";
import type { YamlDocument } from "./document.js";
import { type Formula, formula } from "./formula.js";
import { withFormulas } from "./pending-numbers.js";
import type { Script } from "./script.js";

/** These apply when an expectation gives neither tolerance. An observed rate is only near its limit. */
const [DEFAULT_RTOL, DEFAULT_RATE_ATOL] = [1e-6, 0.1];

export const EXPECTATION_KINDS = ["value", "history", "runs", "rate"] as const;

export interface Expectation {
  readonly name: string;
  /** The key that states it. It is left out for `value`. */
  readonly kind?: "history" | "runs" | "rate";
  readonly expected: number | readonly number[];
  /** What was reported or observed, if anything. */
  readonly found?: number | readonly number[];
  readonly isMet: boolean;
  /** Where the scenario states it. */
  readonly line?: number;
  /** The run of a sweep that it is about, such as `N=16`. */
  readonly run?: string;
}

const tolerance = withFormulas(z.number().min(0)).optional();
const TOLERANCES = { rtol: tolerance, atol: tolerance };

const checkSchema = z.union([
  keys({ value: formula.describe("The last value that is reported."), ...TOLERANCES }),
  keys({ history: formula.describe("A list of all values that are reported."), ...TOLERANCES }),
  keys({ runs: formula.describe("A list of the value in each run of the sweep."), ...TOLERANCES }),
  keys({
    rate: withFormulas(z.number()).describe("The rate between the last two runs of the sweep."),
    against: z.string().optional().describe("What the rate is a power of."),
    ...TOLERANCES,
  }),
]);

export const expectSchema = z.record(
  z.string(),
  z.union([checkSchema, z.array(checkSchema).min(1)]),
);

/** One expectation, as a scenario states it. */
export interface Check {
  readonly name: string;
  readonly at: Path;
  readonly kind: (typeof EXPECTATION_KINDS)[number];
  readonly wanted: Formula;
  readonly against?: string;
  readonly rtol?: number;
  readonly atol?: number;
  readonly line?: number;
}

export function checksOf(
  document: YamlDocument,
  expect: z.infer<typeof expectSchema> = {},
): Check[] {
  return Object.entries(expect).flatMap(([name, given]) =>
    [given].flat().map((check, i): Check => {
      const kind = EXPECTATION_KINDS.find((key) => key in check) as Check["kind"];
      const at = ["expect", name, ...(Array.isArray(given) ? [i] : [])];
      const wanted = (check as Partial<Record<string, Formula>>)[kind] as Formula;
      return { ...check, name, at, kind, wanted, line: document.placeOf(at, "key").line };
    }),
  );
}

export const isOfSweep = ({ kind }: Check): boolean => kind === "runs" || kind === "rate";

/** A complex entry gives both its parts. */
export const flatten = (numbers: ComplexNumbers | undefined): number[] =>
  entriesIn(numbers ?? []).flatMap((entry) =>
    typeof entry === "number" ? entry : [entry.re, entry.im],
  );

const flat = (numbers: Numbers): number | number[] =>
  isList(numbers) ? (entriesIn(numbers) as number[]) : numbers;

/** Within `atol + rtol * |wanted|`, where a list's size is its largest entry's. */
function isClose({ kind, atol, rtol }: Check, wanted: Numbers, found?: Numbers): boolean {
  const [goal, got] = [wanted, found ?? []].map((all) => entriesIn(all).map(toComplex));
  if (atol === undefined && rtol === undefined)
    [atol, rtol] = kind === "rate" ? [DEFAULT_RATE_ATOL, 0] : [0, DEFAULT_RTOL];
  const size = goal.reduce((most, { re, im }) => Math.max(most, hypot(re, im)), 0);
  const slack = (atol ?? 0) + (rtol ?? 0) * size;
  return (
    got.length === goal.length &&
    got.every(({ re, im }, i) => hypot(re - goal[i].re, im - goal[i].im) <= slack)
  );
}

/** The entries of a history or of a sweep may lie decades apart, so each is judged by itself. */
export function judge(check: Check, wanted: Numbers, found: Numbers | undefined): Expectation {
  const { name, kind, line } = check;
  const [goals, gots] = (
    kind === "history" || kind === "runs" ? [wanted, found ?? []] : [[wanted], [found]]
  ) as [Numbers[], (Numbers | undefined)[]];
  return {
    name,
    ...(kind !== "value" && { kind }),
    expected: flat(wanted),
    ...(found !== undefined && { found: flat(found) }),
    isMet: goals.length === gots.length && goals.every((goal, i) => isClose(check, goal, gots[i])),
    line,
  };
}

function prepareWanted(value: Value, hasEach: boolean): () => Promise<Numbers> {
  const entries = (hasEach ? unpack(value) : [value]).map((entry) => {
    const tensor = toTensor(entry);
    const compute = prepareNumbers(withParts(tensor), "the expected value");
    return async () => nest(tensor.shape, await compute());
  });
  return async () => {
    const all: Numbers[] = [];
    for (const compute of entries) all.push(await compute());
    return hasEach ? all : all[0];
  };
}

/** Once the steps have named all that they report. Returns what judges a run at its end. */
export function prepareExpectations(
  script: Script,
  checks: readonly Check[],
  history: ReadonlyMap<string, readonly Numbers[]>,
): () => Promise<Expectation[]> {
  const { document } = script;
  const requireKnown = (what: string, name: string, known: string[], at: Path): void => {
    if (known.includes(name)) return;
    const place = document.placeOf(at, at.length === 2 ? "key" : "value");
    throw new InputError(unknownName(what, name, known), place);
  };
  const judges = checks.flatMap((check) => {
    const { name, at, kind, against } = check;
    requireKnown("reported value", name, [...history.keys()], ["expect", name]);
    if (against !== undefined) {
      const known = [...script.settableNames, ...history.keys()];
      requireKnown("parameter or reported value", against, known, [...at, "against"]);
    }
    if (isOfSweep(check)) return [];
    const [path, all] = [[...at, kind], history.get(name) ?? []];
    const wanted = script.later(
      path,
      script.read(path, check.wanted, (value) =>
        document.budget.cover(() => prepareWanted(value, kind === "history")),
      ),
    );
    return async () => judge(check, await wanted(), kind === "history" ? all : all.at(-1));
  });
  return async () => {
    const expectations: Expectation[] = [];
    for (const run of judges) expectations.push(await run());
    return expectations;
  };
}
