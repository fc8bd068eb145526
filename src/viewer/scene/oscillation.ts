import { follow, iconButton, slider } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import type { Settings } from "./settings.js";

const PERIOD_MS = 1600;

/** Turns the phase of the field that is shown, for as long as the element is on the page. */
export function oscillator(settings: Settings): HTMLElement {
  const moment = h("span.moment");
  const show = (phase: number): void => {
    moment.textContent = `Phase ${Math.floor(phase)}°`;
    settings.change({ phase });
  };
  const input = slider("Phase", { value: 0, most: 359 }, (phase) => {
    setPlaying(false);
    show(phase);
  });

  let [isPlaying, request, last] = [false, 0, NaN];
  const advance = (now: number): void => {
    if (!element.isConnected) return;
    const phase = ((settings.display.phase ?? 0) + (360 * (now - last || 0)) / PERIOD_MS) % 360;
    [last, request] = [now, requestAnimationFrame(advance)];
    follow(input, phase);
    show(phase);
  };
  const resume = (): void => {
    cancelAnimationFrame(request);
    last = NaN;
    if (isPlaying) request = requestAnimationFrame(advance);
  };
  const setPlaying = (isOn: boolean): void => {
    isPlaying = isOn;
    fill(button, icon(isOn ? "pause" : "play"));
    resume();
  };
  const button = iconButton("play", "Play or pause", () => setPlaying(!isPlaying));
  const element = h(
    "div.player",
    { role: "group", "aria-label": "Oscillation" },
    button,
    moment,
    input,
  );
  // A panel leaves the page while another is open.
  new ResizeObserver(resume).observe(element);
  show(0);
  setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
  return element;
}
