import { HIGHEST_LEVEL } from "../../io/page/content.js";
import { fill, h, styled } from "../ui/dom.js";
import { formatNumbers, ticksOf } from "../ui/format.js";
import type { Range } from "./field-values.js";

/** A tick this near to an end would run into its label. */
const CLEARANCE = 0.09;

/** Enough to tell the two ends of a range apart. */
export function digitsFor([least, most]: Range): number {
  const lost = Math.log10(Math.max(Math.abs(least), Math.abs(most)) / (most - least));
  return 4 + (Number.isFinite(lost) ? Math.min(11, Math.max(0, Math.floor(lost))) : 0);
}

export function drawColourBar(
  element: HTMLElement,
  title: string,
  stops: readonly string[],
  range: Range,
): void {
  const [least, most] = range;
  const shareOf = (value: number): number =>
    most > least ? (value - least) / (most - least) : 0.5;
  const inner = (most > least ? ticksOf(least, most, 5).at : []).filter(
    (value) => Math.abs(shareOf(value) - 0.5) < 0.5 - CLEARANCE,
  );
  // The stored levels cannot tell this from zero.
  const cleaned = (value: number): number =>
    Math.abs(value) < (most - least) / HIGHEST_LEVEL ? 0 : value;
  const labels = [...new Set([least, ...inner, most])].filter(Number.isFinite).map((value) =>
    styled(h("span", formatNumbers(cleaned(value), digitsFor(range))), {
      bottom: `${100 * shareOf(value)}%`,
    }),
  );
  const ramp = styled(h("div.ramp", ...labels), {
    background: `linear-gradient(to top, ${stops.join()})`,
  });
  fill(element, h("strong", { title }, title), ramp);
}
