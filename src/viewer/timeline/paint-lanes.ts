import { formatTime, ticksOf } from "../ui/format.js";
import { colour, font, seriesColour, stateColour } from "../ui/theme.js";
import { GUTTER, type Layout, RULER } from "./layout.js";
import { firstWhere, isAtRest, laneName, rowsOf } from "./log.js";

type Pen = CanvasRenderingContext2D;

export function paintGrid(pen: Pen, layout: Layout): void {
  const { view, width, height } = layout;
  const { step, at } = ticksOf(view.start, view.start + view.span, (width - GUTTER) / 120);
  pen.font = font(11);
  for (const time of at) {
    const x = Math.round(layout.x(time));
    pen.fillStyle = colour("grid");
    pen.fillRect(x, 6, 1, height);
    pen.fillStyle = colour("muted");
    pen.fillText(formatTime(time, step), x + 6, RULER / 2 + 1);
  }
  pen.fillStyle = colour("line");
  pen.fillRect(0, RULER - 1, width, 1);
}

export function paintNames(pen: Pen, layout: Layout): void {
  pen.font = font(12);
  for (const lane of layout.lanes) {
    pen.fillStyle = colour("grid");
    pen.fillRect(0, layout.top(lane + 1) - 1, layout.width, 1);
    pen.fillStyle = lane === 0 ? colour("faint") : seriesColour(lane - 1);
    pen.beginPath();
    pen.roundRect(12, layout.y(lane) - 4, 8, 8, 2);
    pen.fill();
    pen.fillStyle = colour("text");
    pen.fillText(laneName(lane), 26, layout.y(lane) + 0.5, GUTTER - 30);
  }
}

/** The rows of a lane whose spans may reach into the window. */
function visibleRows(
  { view }: Layout,
  table: { readonly lane: Int32Array; readonly start: Float64Array },
  lane: number,
): [number, number] {
  const [first, end] = rowsOf(table.lane, lane);
  const after = (time: number): number =>
    first + firstWhere(end - first, (i) => table.start[first + i] > time);
  return [Math.max(first, after(view.start) - 1), after(view.start + view.span)];
}

/** Pales each pixel of a bar by the share of its time that went into waiting for a message. */
function paintWaits(pen: Pen, layout: Layout, lane: number): void {
  const { waits } = layout.view.log.timeline;
  const shares = new Float32Array(layout.width);
  const [first, end] = visibleRows(layout, waits, lane);
  for (let row = first; row < end; row++) {
    const left = Math.max(GUTTER, layout.x(waits.start[row]));
    const right = Math.min(layout.width, layout.x(waits.start[row] + waits.duration[row]));
    for (let x = Math.floor(left); x < right; x++)
      shares[x] += Math.min(right, x + 1) - Math.max(left, x);
  }
  pen.fillStyle = colour("panel");
  shares.forEach((share, x) => {
    if (share <= 0) return;
    pen.globalAlpha = 0.55 * Math.min(1, share);
    pen.fillRect(x, layout.y(lane) - layout.barHeight / 2, 1, layout.barHeight);
  });
  pen.globalAlpha = 1;
}

export function paintStates(pen: Pen, layout: Layout, lane: number): void {
  const { log } = layout.view;
  const { states } = log.timeline;
  const { barHeight, width } = layout;
  const [first, end] = visibleRows(layout, states, lane);
  const labels: [text: string, left: number, room: number][] = [];
  for (let row = first, painted = 0; row < end; row++) {
    const state = log.text(states.state[row]);
    const left = Math.max(GUTTER - 4, layout.x(states.start[row]));
    const right = Math.min(width + 4, layout.x(log.endOfState(row)));
    // Of the states within one pixel, the first stands for all.
    if (isAtRest(state) || right < painted) continue;
    painted = Math.max(right, left + 1);
    pen.fillStyle = stateColour(state);
    pen.beginPath();
    pen.roundRect(
      left,
      layout.y(lane) - barHeight / 2,
      painted - left,
      barHeight,
      painted - left > 16 ? 3 : 0,
    );
    pen.fill();
    // A lost host's bar begins under its mark.
    const start = Math.max(GUTTER, left) + (state === "crashed" || state === "stalled" ? 12 : 5);
    const room = right - start - 5;
    if (room > 20) labels.push([log.text(states.command[row]) || state, start, room]);
  }
  paintWaits(pen, layout, lane);
  [pen.font, pen.fillStyle] = [font(barHeight < 14 ? 9 : 11, 500), colour("on-state")];
  for (const [text, left, room] of labels)
    if (pen.measureText(text).width <= room) pen.fillText(text, left, layout.y(lane) + 0.5);
}
