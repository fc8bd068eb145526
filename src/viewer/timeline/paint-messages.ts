import { colour } from "../ui/theme.js";
import { GUTTER, type Layout, RULER } from "./layout.js";
import { MOST_CAUSES, type TimelineView } from "./view.js";

type Pen = CanvasRenderingContext2D;

/** More arrows than this hide each other, so they give way to their density. */
const MOST_ARROWS = 1000;
const MOST_HEADS = 300;
const BIN_PIXELS = 3;

/** The messages that are under way in the window, unless they are too many to tell apart. */
export function arrowsIn(view: TimelineView): number[] | undefined {
  const [first, end] = view.visible;
  const arrows: number[] = [];
  for (let i = end - 1; i >= first; i--) {
    if (view.log.arrivalOf(view.rows[i]) < view.start) continue;
    if (arrows.push(view.rows[i]) > MOST_ARROWS) return undefined;
  }
  return arrows;
}

function paintArrows(pen: Pen, layout: Layout, rows: readonly number[], style: string): void {
  const { flight } = layout.view.log.timeline.messages;
  const [lines, heads] = [new Path2D(), new Path2D()];
  for (const row of rows) {
    const [x0, y0, x1, y1] = layout.arrow(row);
    lines.moveTo(x0, y0);
    lines.lineTo(x1, y1);
    if (Number.isNaN(flight[row])) {
      for (const way of [-3, 3]) {
        lines.moveTo(x1 - 3, y1 - way);
        lines.lineTo(x1 + 3, y1 + way);
      }
    } else if (rows.length <= MOST_HEADS) {
      const [angle, size] = [Math.atan2(y1 - y0, x1 - x0), 4 + 2 * pen.lineWidth];
      heads.moveTo(x1, y1);
      for (const turn of [-0.42, 0.42])
        heads.lineTo(x1 - size * Math.cos(angle + turn), y1 - size * Math.sin(angle + turn));
    }
  }
  pen.strokeStyle = pen.fillStyle = style;
  pen.stroke(lines);
  pen.fill(heads);
}

/** Under each lane's states, how many messages it sends in each few pixels. */
function paintDensity(pen: Pen, layout: Layout): void {
  const { view, lanes, laneHeight, barHeight } = layout;
  const { sent, from } = view.log.timeline.messages;
  const bins = Math.ceil((layout.width - GUTTER) / BIN_PIXELS);
  const counts = new Int32Array(bins * lanes.length);
  const [{ rows, start }, [first, end], perMs] = [view, view.visible, layout.scale / BIN_PIXELS];
  for (let i = first; i < end; i++) {
    const bin = Math.floor((sent[rows[i]] - start) * perMs);
    const lane = from[rows[i]] - lanes[0];
    if (bin >= 0 && bin < bins && lane >= 0 && lane < lanes.length) counts[lane * bins + bin]++;
  }
  const most = counts.reduce((a, b) => Math.max(a, b), 1);
  const room = 0.6 * laneHeight - barHeight / 2 - 3;
  pen.fillStyle = colour("density");
  counts.forEach((count, k) => {
    if (count === 0) return;
    const [height, bottom] = [
      Math.max(1, (room * count) / most),
      layout.top(lanes[Math.floor(k / bins)] + 1) - 1,
    ];
    pen.fillRect(GUTTER + (k % bins) * BIN_PIXELS, bottom - height, BIN_PIXELS - 1, height);
  });
}

export function paintMessages(
  pen: Pen,
  layout: Layout,
  arrows: readonly number[] | undefined,
): void {
  const { selected } = layout.view;
  if (arrows) {
    const strength = Math.min(0.75, 0.14 + 36 / arrows.length);
    pen.globalAlpha = selected === undefined ? strength : 0.5 * strength;
    paintArrows(pen, layout, arrows, colour("arrow"));
    pen.globalAlpha = 1;
  } else paintDensity(pen, layout);
}

/** The selected message and its chain of causes. */
export function paintSelection(pen: Pen, layout: Layout): void {
  const { selected, log } = layout.view;
  if (selected === undefined) return;
  pen.lineWidth = 1.5;
  paintArrows(pen, layout, log.causesOf(selected, MOST_CAUSES), colour("accent"));
  pen.lineWidth = 2.25;
  paintArrows(pen, layout, [selected], colour("text"));
  pen.lineWidth = 1;
}

export function markPlace(layout: Layout, mark: number): [x: number, y: number] {
  const { log } = layout.view;
  const { time, from } = log.timeline.marks;
  // Faults of messages may be many, so they keep clear of the bar's label.
  const lift = log.isHostMark(mark) ? 0 : layout.barHeight / 2;
  return [layout.x(time[mark]), layout.y(from[mark]) - lift];
}

/** A fault is a diamond on its sender's lane. A lost host and a recovery have a line through all. */
export function paintMarks(pen: Pen, layout: Layout): void {
  const { log, mark: chosen } = layout.view;
  const { time, from, kind } = log.timeline.marks;
  const lastPainted = new Map<number, number>();
  for (const paintsHosts of [false, true]) {
    for (let mark = 0; mark < time.length; mark++) {
      const x = layout.x(time[mark]);
      if (x < GUTTER - 8 || x > layout.width + 8 || log.isHostMark(mark) !== paintsHosts) continue;
      if (!paintsHosts && mark !== chosen && x < (lastPainted.get(from[mark]) ?? 0) + 7) continue;
      lastPainted.set(from[mark], x);
      const isRecovery = log.text(kind[mark]) === "recovery";
      const [y, size] = [
        markPlace(layout, mark)[1],
        (paintsHosts ? 7 : 3.5) + (mark === chosen ? 2 : 0),
      ];
      pen.fillStyle = colour(isRecovery ? "recovery" : "fault");
      if (paintsHosts) pen.fillRect(Math.round(x) - 0.5, RULER, 1, layout.height);
      pen.beginPath();
      if (isRecovery) pen.arc(x, y, size - 1.5, 0, 2 * Math.PI);
      else
        for (const k of [0, 1, 2, 3])
          pen.lineTo(x + size * [1, 0, -1, 0][k], y + size * [0, 1, 0, -1][k]);
      pen.closePath();
      [pen.strokeStyle, pen.lineWidth] = [colour("panel"), 3];
      pen.stroke();
      pen.fill();
    }
  }
}
