/** A complex number, as programs and reports have it. */
export interface Complex {
  readonly re: number;
  readonly im: number;
}

export type RealOrComplex = number | Complex;

/** A number, or nested lists of them. */
export type Numbers<T = number> = T | readonly Numbers<T>[];

export type ComplexNumbers = Numbers<RealOrComplex>;

export const isComplexNumber = (value: unknown): value is Complex =>
  typeof (value as Complex | null)?.re === "number" && typeof (value as Complex).im === "number";

/** A value whose imaginary part is zero is a plain number. */
export const fromParts = (re: number, im: number): RealOrComplex => (im === 0 ? re : { re, im });

/** Both parts of a value, even of one that is a plain number. */
export const toComplex = (value: RealOrComplex): Complex =>
  typeof value === "number" ? { re: value, im: 0 } : value;

export const isList = <T>(value: Numbers<T>): value is readonly Numbers<T>[] =>
  Array.isArray(value);

export const entriesIn = (value: ComplexNumbers): RealOrComplex[] =>
  isList(value) ? value.flatMap(entriesIn) : [value];

/** As the form language reads it, such as `1.5-2j`. */
export const spellComplex = (
  { re, im }: Complex,
  spell: (part: number) => string = String,
): string => `${spell(re)}${im < 0 ? "-" : "+"}${spell(Math.abs(im))}j`;

/** The same for any value, with lists in brackets. */
export function spellNumbers(
  value: ComplexNumbers,
  spell: (part: number) => string,
  separator = ", ",
): string {
  if (isList(value))
    return `[${value.map((each) => spellNumbers(each, spell, separator)).join(separator)}]`;
  return typeof value === "number" ? spell(value) : spellComplex(value, spell);
}
