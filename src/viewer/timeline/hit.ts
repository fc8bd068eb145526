import { GUTTER, type Layout, RULER } from "./layout.js";
import { firstWhere, isAtRest, rowsOf } from "./log.js";
import { arrowsIn, markPlace } from "./paint-messages.js";

const REACH_PIXELS = { mark: 9, message: 5 };

export interface Hit {
  readonly kind: "mark" | "message" | "state";
  readonly row: number;
}

function nearest(
  rows: Iterable<number>,
  reach: number,
  distanceOf: (row: number) => number,
): number | undefined {
  let best: number | undefined;
  for (const row of rows) {
    const distance = distanceOf(row);
    if (distance <= reach) [best, reach] = [row, distance];
  }
  return best;
}

/** What lies at a place on the canvas. */
export function hitAt(layout: Layout, x: number, y: number): Hit | undefined {
  if (x < GUTTER || y < RULER) return undefined;
  const { log } = layout.view;
  const { marks, states } = log.timeline;
  const mark = nearest(marks.time.keys(), REACH_PIXELS.mark, (row) => {
    const [markX, markY] = markPlace(layout, row);
    return Math.hypot(markX - x, markY - y);
  });
  if (mark !== undefined) return { kind: "mark", row: mark };

  const message = nearest(arrowsIn(layout.view) ?? [], REACH_PIXELS.message, (row) => {
    const [x0, y0, x1, y1] = layout.arrow(row);
    const [dx, dy] = [x1 - x0, y1 - y0];
    const share = Math.max(0, Math.min(1, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy)));
    return Math.hypot(x0 + share * dx - x, y0 + share * dy - y);
  });
  if (message !== undefined) return { kind: "message", row: message };

  const [lane, time] = [layout.laneAt(y), layout.timeAt(x)];
  const [first, end] = rowsOf(states.lane, lane);
  const row = first + firstWhere(end - first, (i) => states.start[first + i] > time) - 1;
  const isOnBar = row >= first && Math.abs(y - layout.y(lane)) <= layout.barHeight / 2;
  return isOnBar && !isAtRest(log.text(states.state[row])) ? { kind: "state", row } : undefined;
}
