import { spellComplex } from "../../base/complex.js";
import { grouped } from "../../base/counts.js";
import type { Numbers } from "../../io/page/content.js";

/** At most five characters. */
export const compact = (count: number): string =>
  count < 10_000
    ? grouped(count)
    : count.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 3 });

export function formatNumbers(numbers: Numbers, digits = 4): string {
  if (typeof numbers === "object" && "re" in numbers)
    return spellComplex(numbers, (part) => formatNumbers(part, Math.min(digits, 6))).replaceAll(
      "-",
      "−",
    );
  if (typeof numbers !== "number")
    return `[${numbers.map((each) => formatNumbers(each, Math.min(digits, 4))).join(", ")}]`;
  const rounded = Number(numbers.toPrecision(digits));
  const size = Math.abs(rounded);
  const text = size !== 0 && (size < 1e-3 || size >= 1e7) ? rounded.toExponential() : `${rounded}`;
  return text.replace("e+", "e").replaceAll("-", "−");
}

export const formatRate = (rate: number): string => rate.toFixed(2).replace("-", "−");

/** Without the digits that an uncertainty of half a `step` could change. */
export function formatTo(value: number, step: number): string {
  if (!(step > 0) || !Number.isFinite(value)) return formatNumbers(value);
  const power = Math.ceil(Math.log10(step));
  const units = Math.round(value / 10 ** power);
  return formatNumbers(units * 10 ** power, Math.min(15, String(Math.abs(units)).length));
}

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** With three digits, or as many as tell times that are `step` apart from each other. */
export function formatTime(ms: number, step?: number): string {
  const size = Math.max(Math.abs(ms), step ?? 0);
  const isSeconds = size >= 1000 && (step ?? Infinity) >= 10;
  const [scale, unit] = isSeconds ? [1000, "s"] : size < 1 && size > 0 ? [1e-3, "µs"] : [1, "ms"];
  if (step === undefined) return `${Number((ms / scale).toPrecision(3))} ${unit}`;
  const decimals = Math.max(0, Math.ceil(-Math.log10(step / scale) - 1e-9));
  return `${(ms / scale).toFixed(decimals)} ${unit}`;
}

/** Round numbers between two ends, about `count` of them, and their spacing. */
export function ticksOf(from: number, to: number, count: number): { step: number; at: number[] } {
  const rough = (to - from) / Math.max(1, count);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power * 1.4 >= rough) ?? 10);
  const first = Math.ceil(from / step);
  const length = Math.floor(to / step) - first + 1;
  return { step, at: Array.from({ length: length || 0 }, (_, i) => (first + i) * step) };
}
