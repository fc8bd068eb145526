// Chooses how a table is plotted, for the terminal and the page alike.
import { range } from "../base/arrays.js";
import { type ComplexNumbers, spellNumbers } from "../base/complex.js";
import type { Plot, PlotLine, Study } from "../io/page/content.js";
import { flatten } from "../scenario/expect.js";
import { refinedBy, seriesOf } from "../scenario/sweep/rates.js";
import { entryOf, type StudyTable } from "../scenario/table.js";

const [MOST_LINES, MOST_BRANCHES] = [10, 40];
/** Positive values that lie this far apart get a logarithmic axis. */
const WIDE_SPAN = 100;

type Point = readonly [x: number, y: number];

function spanOf(values: readonly number[]): number {
  const least = values.reduce((a, b) => Math.min(a, b), Infinity);
  return least > 0 ? values.reduce((a, b) => Math.max(a, b), 0) / least : NaN;
}

/** Whether the values are spread more evenly by their logarithms than as they are. */
function isGeometric(values: readonly number[]): boolean {
  const sorted = [...new Set(values)].sort((a, b) => a - b);
  const unevenness = (at: number[]): number => spanOf(at.slice(1).map((x, i) => x - at[i]));
  return spanOf(sorted) >= 4 && 1.01 * unevenness(sorted.map(Math.log)) < unevenness(sorted);
}

/** Cuts a path where it turns back, as in loading and unloading. Each branch then goes left to right. */
function branchesOf(points: readonly Point[]): Point[][] {
  const branches: Point[][] = [];
  let direction = 0;
  for (const [i, point] of points.entries()) {
    const step = i === 0 ? 0 : Math.sign(point[0] - points[i - 1][0]);
    if (step === 0) branches.push([point]);
    else if (step === -direction) branches.push([points[i - 1], point]);
    else branches[branches.length - 1].push(point);
    direction = step;
  }
  return branches.map((branch) => branch.sort(([a], [b]) => a - b));
}

const spelled = (value: ComplexNumbers): string =>
  spellNumbers(value, (part) => String(Number(part.toPrecision(6))));

/** Inputs that are in step with `along` tell no lines apart. */
function linesOfRows({ inputs }: StudyTable, along: string): { label: string; rows: number[] }[] {
  const inStep = (name: string): boolean =>
    seriesOf({ [along]: inputs[along], [name]: inputs[name] }, along).every(
      (rows) => rows.length === 1,
    );
  const others = Object.keys(inputs).filter((name) => name !== along && !inStep(name));
  const kept = Object.fromEntries([...others, along].map((name) => [name, inputs[name]]));
  return seriesOf(kept, along).map((rows) => ({
    rows,
    label: others.map((name) => `${name} = ${spelled(inputs[name][rows[0]])}`).join(", "),
  }));
}

/** The last input that varies. Of Constants that run in step, it is the first. */
function abscissaOf({ inputs }: StudyTable): string {
  const names = Object.keys(inputs);
  const counts = names.map(
    (name) => new Set(inputs[name].map((cell) => JSON.stringify(cell))).size,
  );
  const last = names.findLast((_, i) => counts[i] > 1) ?? names[0];
  const isOwnRow = (name: string): boolean => counts[names.indexOf(name)] === inputs[name].length;
  return (isOwnRow(last) && names.find(isOwnRow)) || last;
}

function plotOf(kind: Study["kind"], table: StudyTable, name: string): Plot {
  const [cells, rates] = [table.values[name], entryOf(table.rates, name)];
  const along = rates ? refinedBy(table.inputs, rates.against) : abscissaOf(table);
  const given = rates?.at ?? table.inputs[along];
  // Vectors have no order, so their rows are numbered.
  const isNumbered = given.some((cell) => typeof cell === "object" && cell !== null);
  const flat = cells.map((cell) => flatten(cell ?? []));
  const width = flat.reduce((most, { length }) => Math.max(most, length), 0);
  const all = linesOfRows(table, along).flatMap(({ label, rows }) =>
    range(width).map((entry) => ({ label, rows, entry })),
  );
  const lines = all.slice(0, MOST_LINES).map(({ label, rows, entry }): PlotLine => {
    const points = rows
      .map((row, i): Point => [
        (isNumbered ? i + 1 : (given[row] as number | null)) ?? NaN,
        flat[row][entry],
      ])
      .filter((point) => point.every(Number.isFinite));
    // The runs of a sweep know nothing of each other, so their order is no path.
    const branches = branchesOf(kind === "sweep" ? points.sort(([a], [b]) => a - b) : points);
    return {
      label: [label, width > 1 ? `entry ${entry}` : ""].filter(Boolean).join(", "),
      branches: branches.slice(0, MOST_BRANCHES),
      isCutShort: branches.length > MOST_BRANCHES,
      rate: rates?.observed[rows[rows.length - 1]] ?? undefined,
    };
  });
  const points = lines.flatMap(({ branches }) => branches.flat());
  const [xs, ys] = [points.map(([x]) => x), points.map(([, y]) => y)];
  return {
    ...{ name, lines, lineCount: all.length },
    along: isNumbered ? `number of the value of ${along}` : (rates?.against ?? along),
    isLogX: rates && !isNumbered ? spanOf(xs) > 1 : isGeometric(xs),
    isLogY: spanOf(ys) > (rates ? 1 : WIDE_SPAN),
  };
}

/** One for each value that has two points to show. Those with a rate come first. */
export function plotsOf(kind: Study["kind"], table: StudyTable): Plot[] {
  const names = [...new Set([...Object.keys(table.rates), ...Object.keys(table.values)])];
  return names
    .map((name) => plotOf(kind, table, name))
    .filter(({ lines }) => lines.some(({ branches }) => branches.some(({ length }) => length > 1)));
}
