import { clamp } from "../ui/dom.js";
import type { TimelineView } from "./view.js";

/** In pixels: the lanes' names at the left, and the times above. */
export const GUTTER = 104;
export const RULER = 26;
export const LANE = { least: 20, most: 64 };

/** Where times and lanes lie on the canvas. */
export class Layout {
  readonly laneHeight: number;
  readonly barHeight: number;
  /** Pixels per millisecond. */
  readonly scale: number;
  readonly lanes: number[] = [];

  constructor(
    readonly view: TimelineView,
    readonly width: number,
    readonly height: number,
    private readonly scroll: number,
  ) {
    const { lanes } = view.log.timeline;
    this.laneHeight = clamp(Math.floor((height - RULER) / lanes), LANE.least, LANE.most);
    this.barHeight = clamp(2 * Math.round(0.2 * this.laneHeight), 10, 18);
    this.scale = (width - GUTTER) / view.span;
    const end = Math.min(lanes, this.laneAt(height) + 1);
    for (let lane = this.laneAt(RULER); lane < end; lane++) this.lanes.push(lane);
  }

  x(time: number): number {
    return GUTTER + (time - this.view.start) * this.scale;
  }

  timeAt(x: number): number {
    return this.view.start + (x - GUTTER) / this.scale;
  }

  top(lane: number): number {
    return RULER + lane * this.laneHeight - this.scroll;
  }

  /** The middle of a lane's bar of states. */
  y(lane: number): number {
    return this.top(lane) + Math.round(0.4 * this.laneHeight);
  }

  laneAt(y: number): number {
    return Math.floor((y - RULER + this.scroll) / this.laneHeight);
  }

  /** From bar to bar. One that was never delivered stops on the way. */
  arrow(row: number): [x0: number, y0: number, x1: number, y1: number] {
    const { log } = this.view;
    const { sent, flight, from, to } = log.timeline.messages;
    const edge = (Math.sign(to[row] - from[row]) * this.barHeight) / 2;
    const [x0, y0, y1] = [this.x(sent[row]), this.y(from[row]) + edge, this.y(to[row]) - edge];
    if (Number.isNaN(flight[row])) return [x0, y0, x0 + 10, y0 + 0.7 * (y1 - y0)];
    return [x0, y0, this.x(log.arrivalOf(row)), y1];
  }
}
