import { onKey } from "../ui/dom.js";
import { GUTTER } from "./layout.js";
import type { TimelineView } from "./view.js";

export const ZOOM_STEP = 1.6;
const PAN_STEP = 0.15;
const WHEEL_PIXELS_PER_DOUBLING = 200;

/** The wheel zooms and a drag moves. Over the names, the wheel is left to scroll the lanes. */
export function addGestures(canvas: HTMLElement, scroller: HTMLElement, view: TimelineView): void {
  const plotWidth = (): number => canvas.clientWidth - GUTTER;
  const onWheel = (event: WheelEvent): void => {
    if (event.offsetX < GUTTER) return;
    event.preventDefault();
    const { deltaX, deltaY, deltaMode, offsetX, shiftKey } = event;
    const pixels = deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 20;
    if (shiftKey || Math.abs(deltaX) > Math.abs(deltaY))
      return view.pan((pixels * (deltaX || deltaY)) / plotWidth());
    const doublings = (-pixels * deltaY) / WHEEL_PIXELS_PER_DOUBLING;
    view.zoom(2 ** doublings, (offsetX - GUTTER) / plotWidth());
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });

  let last = { x: 0, y: 0 };
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    last = event;
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!canvas.hasPointerCapture(event.pointerId)) return;
    view.pan((last.x - event.x) / plotWidth());
    scroller.scrollTop += last.y - event.y;
    last = event;
  });

  const { messages, marks } = view.log.timeline;
  onKey(canvas, {
    w: () => view.zoom(ZOOM_STEP),
    s: () => view.zoom(1 / ZOOM_STEP),
    a: () => view.pan(-PAN_STEP),
    d: () => view.pan(PAN_STEP),
    0: () => view.setWindow(),
    ArrowLeft: () => view.step(-1),
    ArrowRight: () => view.step(1),
    Escape: () => view.select(),
    c: () => {
      const cause = messages.cause[view.selected ?? -1];
      if (cause >= 0) view.reveal(cause);
    },
    f: () => {
      if (marks.time.length > 0) view.showMark(((view.mark ?? -1) + 1) % marks.time.length);
    },
  });
}
