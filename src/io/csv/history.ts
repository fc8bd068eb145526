import { range, remember } from "../../base/arrays.js";
import {
  type ComplexNumbers as Value,
  isList,
  type RealOrComplex,
  toComplex,
} from "../../base/complex.js";
import { writeWhole } from "../files.js";

interface Named {
  readonly name: string;
  readonly columns: ReadonlyMap<string, number[]>;
}

/** Each number of a value, with the indices that lead to it. */
const entriesOf = (value: Value, indices = ""): [string, RealOrComplex][] =>
  isList(value)
    ? value.flatMap((item, i) => entriesOf(item, `${indices}[${i}]`))
    : [[indices, value]];

/** The columns of one name, by their indices. One with a complex number becomes two, `.re` and `.im`. */
function columnsOf(values: readonly (Value | null)[]): Map<string, number[]> {
  const columns = new Map<string, RealOrComplex[]>();
  values.forEach((value, row) => {
    for (const [indices, number] of entriesOf(value ?? []))
      remember(columns, indices, () => [])[row] = number;
  });
  return new Map(
    [...columns].flatMap(([indices, cells]): [string, number[]][] =>
      cells.every((cell) => typeof cell === "number")
        ? [[indices, cells]]
        : (["re", "im"] as const).map((part) => [
            `${indices}.${part}`,
            cells.map((cell) => toComplex(cell)[part]),
          ]),
    ),
  );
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
function headingsOf(table: readonly Named[]): string[] {
  const taken = new Set<string>();
  const headings = new Map<Named, string[]>();
  for (const entry of table.toSorted((a, b) => a.name.length - b.name.length)) {
    const under = (stem: string): string[] =>
      [...entry.columns.keys()].map((indices) => stem + indices);
    let stem = asText(entry.name);
    while (under(stem).some((heading) => taken.has(heading))) stem = `(${stem})`;
    for (const heading of under(stem)) taken.add(heading);
    headings.set(entry, under(stem));
  }
  return table.flatMap((entry) => headings.get(entry) ?? []);
}

const quoted = (text: string): string =>
  /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;

/** One column for each number of the values under a name. Row `i` has the `i`-th of each name. */
export function writeColumns(
  file: string,
  named: readonly (readonly [name: string, values: readonly (Value | null)[]])[],
): void {
  const table = named.map(([name, all]) => ({ name, columns: columnsOf(all) }));
  const lists = table.flatMap(({ columns }) => [...columns.values()]);
  const length = named.reduce((most, [, all]) => Math.max(most, all.length), 0);
  const rows = range(length).map((row) => lists.map((list) => list[row] ?? "").join(","));
  writeWhole(file, `${[headingsOf(table).map(quoted).join(","), ...rows].join("\r\n")}\r\n`);
}
