import { type Child, clamp, fill, h, oncePerFrame } from "./dom.js";

const GAP = 14;

/** Shows beside the pointer what `describe` says of the place under it. */
export function addTooltip(
  target: HTMLElement,
  describe: (x: number, y: number) => readonly Child[] | undefined,
): void {
  const tip = h("div.tooltip", { role: "tooltip" });
  let pointer: PointerEvent | undefined;
  const update = oncePerFrame(() => {
    const { left, top } = target.getBoundingClientRect();
    const content = pointer?.buttons === 0 && describe(pointer.x - left, pointer.y - top);
    if (!pointer || !content || !target.isConnected) return tip.remove();
    fill(tip, ...content);
    document.body.append(tip);
    tip.style.left = `${clamp(pointer.x + GAP, 0, innerWidth - tip.offsetWidth - 4)}px`;
    const below = pointer.y + GAP;
    const fits = below + tip.offsetHeight < innerHeight;
    tip.style.top = `${fits ? below : pointer.y - GAP - tip.offsetHeight}px`;
  });
  const follow = (event?: PointerEvent): void => {
    pointer = event;
    update();
  };
  target.addEventListener("pointermove", follow);
  for (const name of ["pointerleave", "pointerdown", "wheel"])
    target.addEventListener(name, () => follow(), { passive: true });
  document.addEventListener("keydown", () => follow());
}
