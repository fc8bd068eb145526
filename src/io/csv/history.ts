import { range, remember } from "../../base/arrays.js";
import { writeWhole } from "../files.js";

type Value = number | readonly Value[];

/** Each number of a value, with the indices that lead to it. */
const entriesOf = (value: Value, indices = ""): [string, number][] =>
  typeof value === "number"
    ? [[indices, value]]
    : value.flatMap((item, i) => entriesOf(item, `${indices}[${i}]`));

/** The columns of one name, by their indices. */
function columnsOf(values: readonly Value[]): Map<string, number[]> {
  const columns = new Map<string, number[]>();
  values.forEach((value, row) => {
    for (const [indices, number] of entriesOf(value))
      remember(columns, indices, () => [])[row] = number;
  });
  return columns;
}

/** Readers choke on control characters, and a spreadsheet would run what begins like a formula. */
function asText(name: string): string {
  const text = name.replace(
    /(?![\t\r\n])[\p{Cc}\p{Cs}]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  return /^[=+\-@\t\r]/.test(text) ? `'${text}` : text;
}

/** A name that would repeat a heading goes in parentheses, as `v[0]` does beside a list `v`. */
function headingsOf(table: ReadonlyMap<string, Map<string, number[]>>): string[] {
  const taken = new Set<string>();
  const headings = new Map<string, string[]>();
  for (const [name, columns] of [...table].sort(([a], [b]) => a.length - b.length)) {
    const under = (stem: string): string[] => [...columns.keys()].map((indices) => stem + indices);
    let stem = asText(name);
    while (under(stem).some((heading) => taken.has(heading))) stem = `(${stem})`;
    for (const heading of under(stem)) taken.add(heading);
    headings.set(name, under(stem));
  }
  return [...table.keys()].flatMap((name) => headings.get(name) ?? []);
}

const quoted = (text: string): string =>
  /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;

/** One column for each number that was reported. Row `i` has the `i`-th report of each name. */
export function writeHistory(
  file: string,
  history: Readonly<Record<string, readonly Value[]>>,
): void {
  const table = new Map(Object.entries(history).map(([name, all]) => [name, columnsOf(all)]));
  const lists = [...table.values()].flatMap((columns) => [...columns.values()]);
  const length = Object.values(history).reduce((most, all) => Math.max(most, all.length), 0);
  const rows = range(length).map((row) => lists.map((list) => list[row] ?? "").join(","));
  writeWhole(file, `${[headingsOf(table).map(quoted).join(","), ...rows].join("\r\n")}\r\n`);
}
