import { clamp, h, onKey } from "./dom.js";

const KEY_STEP = 0.1;

/** Two parts above each other, with a border that can be dragged. `share` is the upper one's. */
export function split(above: HTMLElement, below: HTMLElement, share: number): HTMLElement {
  const border = h("div.splitter", { role: "separator", tabindex: "0", "aria-label": "Resize" });
  const element = h("main.split", above, border, below);
  const set = (wanted: number): void => {
    share = clamp(wanted, 0, 1);
    [above.style.flexGrow, below.style.flexGrow] = [`${100 * share}`, `${100 * (1 - share)}`];
    border.setAttribute("aria-valuenow", String(Math.round(100 * share)));
  };
  border.addEventListener("pointerdown", ({ pointerId }) => border.setPointerCapture(pointerId));
  border.addEventListener("pointermove", ({ pointerId, clientY }) => {
    const [{ top }, { bottom }] = [above, below].map((part) => part.getBoundingClientRect());
    if (border.hasPointerCapture(pointerId)) set((clientY - top) / (bottom - top));
  });
  onKey(border, { ArrowUp: () => set(share - KEY_STEP), ArrowDown: () => set(share + KEY_STEP) });
  set(share);
  return element;
}
