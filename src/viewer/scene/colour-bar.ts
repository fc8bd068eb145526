import { fill, h, styled } from "../ui/dom.js";
import { ticksOf } from "../ui/format.js";
import type { Scale } from "./field-values.js";

/** A tick this near to an end would run into its label. */
const CLEARANCE = 0.09;
const MOST_TITLE_LETTERS = 16;

/** A bracket beside the colours spans the `present` frame's values, if those are fewer. */
export function drawColourBar(
  element: HTMLElement,
  title: string,
  stops: readonly string[],
  scale: Scale,
  present: Scale,
): void {
  const { least, most, isConstant } = scale;
  const percent = (share: number): string => `${100 * share}%`;
  const isClear = (value: number): boolean =>
    Math.abs(scale.shareOf(value) - 0.5) < 0.5 - CLEARANCE;
  const values = isConstant ? [most] : [least, ...ticksOf(least, most, 5).at.filter(isClear), most];
  const labels = values
    .filter(Number.isFinite)
    .map((value) =>
      styled(h("span", scale.format(value)), { bottom: percent(scale.shareOf(value)) }),
    );
  const bracket = styled(h("i"), {
    bottom: percent(scale.shareOf(present.least)),
    top: percent(1 - scale.shareOf(present.most)),
  });
  const isPart = !isConstant && (present.least > least || present.most < most);
  const ramp = styled(h("div.ramp", ...labels, isPart && bracket), {
    background: isConstant ? stops[stops.length >> 1] : `linear-gradient(to top, ${stops.join()})`,
  });
  const longest = Math.max(
    Math.min(title.length, MOST_TITLE_LETTERS) - 3,
    ...labels.map(({ textContent }) => textContent.length),
  );
  element.style.setProperty("--label", `${longest}ch`);
  fill(element, h("strong", { title }, title), ramp);
}
