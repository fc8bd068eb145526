import { type Child, clamp, fill, h, oncePerFrame, present } from "./dom.js";

const GAP = 14;

export interface Tooltip {
  /** For the keyboard: describes a place on the target, until that loses the focus. */
  readonly pointAt: (x: number, y: number) => void;
  /** What lies at the place has changed. */
  readonly refresh: () => void;
}

/** Screen readers say what is put here. */
const spoken = h("div.spoken", { "aria-live": "polite" });

/** Shows beside the pointer what `describe` says of the place under it. */
export function addTooltip(
  target: HTMLElement,
  describe: (x: number, y: number) => readonly Child[] | undefined,
): Tooltip {
  const tip = h("div.tooltip", { role: "tooltip" });
  document.body.append(spoken);
  /** In the window. */
  let place: { x: number; y: number; isKeyed?: boolean } | undefined;
  const refresh = (): void => {
    const { left, top } = target.getBoundingClientRect();
    const content = place && target.isConnected && describe(place.x - left, place.y - top);
    if (!place || !content) return tip.remove();
    fill(tip, ...content);
    if (place.isKeyed)
      fill(
        spoken,
        present(content)
          .map((part) => (typeof part === "string" ? part : part.textContent))
          .join(", "),
      );
    document.body.append(tip);
    tip.style.left = `${clamp(place.x + GAP, 0, innerWidth - tip.offsetWidth - 4)}px`;
    const below = place.y + GAP;
    const fits = below + tip.offsetHeight < innerHeight;
    tip.style.top = `${fits ? below : place.y - GAP - tip.offsetHeight}px`;
  };
  const update = oncePerFrame(refresh);
  const follow = (next?: typeof place): void => {
    place = next;
    update();
  };
  target.addEventListener("pointermove", (event) =>
    follow(event.buttons === 0 ? event : undefined),
  );
  for (const name of ["pointerleave", "pointerdown", "wheel"])
    target.addEventListener(name, () => follow(), { passive: true });
  target.addEventListener("blur", () => follow(place?.isKeyed ? undefined : place));
  document.addEventListener("keydown", ({ key }) => follow(key === "Escape" ? undefined : place));
  return {
    refresh,
    pointAt(x, y) {
      const { left, top } = target.getBoundingClientRect();
      follow({ x: left + x, y: top + y, isKeyed: true });
    },
  };
}
