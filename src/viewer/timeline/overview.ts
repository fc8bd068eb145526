import { Surface } from "../ui/surface.js";
import { colour, font, stateColour } from "../ui/theme.js";
import { GUTTER } from "./layout.js";
import { isAtRest } from "./log.js";
import type { TimelineView } from "./view.js";

const [TOP, BAR] = [7, 10];
const SHORTEST_DRAG = 3;

/** The whole run's phases and faults, with the window on it. Dragging chooses another. */
export function overview(view: TimelineView): HTMLCanvasElement {
  const { log } = view;
  const { states, marks, end } = log.timeline;
  const scaleOf = (width: number): number => (width - GUTTER - 4) / (end || 1);
  const { canvas, repaint } = new Surface("The whole run", (pen, width, height) => {
    const x = (time: number): number => GUTTER + time * scaleOf(width);
    [pen.font, pen.fillStyle] = [font(11), colour("muted")];
    pen.fillText("Whole run", 12, height / 2);
    for (let row = 0, painted = 0; states.lane[row] === 0; row++) {
      const [state, left, right] = [
        log.text(states.state[row]),
        x(states.start[row]),
        x(log.endOfState(row)),
      ];
      if (isAtRest(state) || right < painted) continue;
      painted = Math.max(right, left + 1);
      pen.fillStyle = stateColour(state);
      pen.fillRect(left, TOP, painted - left, BAR);
    }
    pen.fillStyle = colour("fault");
    for (const at of new Set(marks.time.map((time) => Math.round(x(time)))))
      pen.fillRect(at - 1, TOP + BAR + 1, 2, 3);

    const [left, right] = [x(view.start), Math.min(width - 2, x(view.start + view.span))];
    if (view.span >= end) return;
    [pen.fillStyle, pen.globalAlpha] = [colour("panel"), 0.6];
    pen.fillRect(GUTTER, 0, left - GUTTER, height);
    pen.fillRect(right, 0, width, height);
    [pen.strokeStyle, pen.globalAlpha, pen.lineWidth] = [colour("accent"), 1, 1.5];
    pen.roundRect(left - 1, 3, right - left + 2, height - 6, 3);
    pen.stroke();
  });
  canvas.className = "overview";
  view.on(["window"], repaint);

  const timeAt = (x: number): number => (x - GUTTER) / scaleOf(canvas.clientWidth);
  let pressed = 0;
  canvas.addEventListener("pointerdown", ({ pointerId, offsetX }) => {
    canvas.setPointerCapture(pointerId);
    view.setWindow(timeAt((pressed = offsetX)) - view.span / 2, view.span);
  });
  canvas.addEventListener("pointermove", ({ pointerId, offsetX }) => {
    if (!canvas.hasPointerCapture(pointerId) || Math.abs(offsetX - pressed) < SHORTEST_DRAG) return;
    const [from, to] = [timeAt(Math.min(pressed, offsetX)), timeAt(Math.max(pressed, offsetX))];
    view.setWindow(from, to - from);
  });
  return canvas;
}
