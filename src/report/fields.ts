import { range } from "../base/arrays.js";
import type { Value } from "../fem/language/values.js";
import { FunctionSymbol } from "../fem/symbolic/functions.js";
import { type Channel, type Extremes, HIGHEST_LEVEL, NOT_FINITE } from "../io/page/content.js";
import { unmixed } from "../program/output-fields.js";

export interface NamedField {
  readonly name: string;
  readonly symbol: FunctionSymbol;
}

/** Each field once. A part of a mixed Function goes by its own name if it has one. */
export function namedFields(names: ReadonlyMap<string, Value>): NamedField[] {
  const functions = [...names].flatMap(([name, symbol]) =>
    symbol instanceof FunctionSymbol && symbol.hasWholeFields ? [{ name, symbol }] : [],
  );
  const all = [
    ...functions.filter(({ symbol }) => !symbol.space.isMixed),
    ...functions.flatMap(({ name, symbol }) => unmixed(name, symbol)),
  ];
  const idOf = ({ symbol }: NamedField): number => symbol.fields[0].id;
  return all.filter((field, i) => all.findIndex((other) => idOf(other) === idOf(field)) === i);
}

export function channelsOf(
  values: Float64Array,
  components: number,
  { ranges }: Extremes,
): Channel[] {
  return range(components).map((component) => {
    const ends = ranges[component];
    let [least, most] = [ends?.least.value ?? Infinity, ends?.most.value ?? -Infinity];
    // A drawn value may pass the extremes by their tolerance.
    for (let k = component; k < values.length; k += components) {
      if (!Number.isFinite(values[k])) continue;
      if (values[k] < least) least = values[k];
      if (values[k] > most) most = values[k];
    }
    if (least > most) least = most = 0;
    const levels = new Uint16Array(values.length / components);
    for (let i = 0; i < levels.length; i++) {
      const value = values[i * components + component];
      const share = (value - least) / (most - least || 1);
      levels[i] = Number.isFinite(value) ? Math.round(HIGHEST_LEVEL * share) : NOT_FINITE;
    }
    return { least, most, levels };
  });
}
