import { type ComplexNumbers, spellNumbers } from "../base/complex.js";

export function formatNumbers(numbers: ComplexNumbers, digits = 10): string {
  return spellNumbers(numbers, (part) => {
    const rounded = Number(part.toPrecision(digits));
    return rounded !== 0 && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
  });
}

/** Lines under headings, in two columns. `gap` goes between two sections. */
export function tabulate(
  sections: Readonly<Record<string, readonly string[]>>,
  gap = "\n",
): string {
  const width = Math.max(...Object.keys(sections).map((heading) => heading.length)) + 2;
  return Object.entries(sections)
    .filter(([, lines]) => lines.length > 0)
    .map(([heading, lines]) =>
      lines.map((line, i) => (line && (i === 0 ? heading : "").padEnd(width)) + line).join("\n"),
    )
    .join(gap);
}
