import { counted } from "../../base/counts.js";
import { laneName, shortLaneName } from "../timeline/log.js";
import { clamp, h, onKey } from "../ui/dom.js";
import { compact, formatBytes } from "../ui/format.js";
import { onTap, Surface } from "../ui/surface.js";
import { colour, font } from "../ui/theme.js";
import { addTooltip } from "../ui/tooltip.js";

export interface Total {
  messages: number;
  bytes: number;
}

export interface Pair extends Total {
  readonly from: number;
  readonly to: number;
}

const MARGIN = { left: 64, top: 44, rest: 16 };
const LARGEST_CELL = { width: 92, height: 56 };
/** Above this many actors, several share a row and a column. */
const MOST_ROWS = 130;

/** Senders down, receivers across. */
export class Matrix {
  readonly canvas: HTMLCanvasElement;
  /** How many partitions share a row. */
  readonly block: number;
  private readonly size: number;
  private readonly surface: Surface;
  private cells = new Map<number, Total>();
  /** The cell that the keys have got to. */
  private cursor = { from: 0, to: 1 };
  private measure: keyof Total = "messages";

  constructor(
    private readonly lanes: number,
    onChoice: (from: number, to: number) => void,
  ) {
    this.block = Math.ceil(lanes / MOST_ROWS);
    this.size = this.rowOf(lanes - 1) + 1;
    this.surface = new Surface("Who talks to whom", (pen) => this.paint(pen));
    this.canvas = this.surface.canvas;
    this.canvas.tabIndex = 0;
    const tooltip = addTooltip(this.canvas, (x, y) => {
      const cell = this.cellAt(x, y);
      this.canvas.style.cursor = this.opens(cell) ? "pointer" : "";
      if (!cell) return undefined;
      const { from, to, messages, bytes } = cell;
      return [
        h("strong", `${this.nameOf(from)} → ${this.nameOf(to)}`),
        h("span.muted", `${counted(messages, "message")}, ${formatBytes(bytes)}`),
      ];
    });
    const open = (x: number, y: number): void => {
      const cell = this.cellAt(x, y);
      if (cell && this.opens(cell)) onChoice(cell.from, cell.to);
    };
    onTap(this.canvas, open);

    const move = (down: number, right: number) => (): void => {
      const [{ from, to }, last] = [this.cursor, this.size - 1];
      this.cursor = { from: clamp(from + down, 0, last), to: clamp(to + right, 0, last) };
      tooltip.pointAt(...this.middleOfCursor);
      this.surface.repaint();
    };
    onKey(this.canvas, {
      ...{
        ArrowUp: move(-1, 0),
        ArrowDown: move(1, 0),
        ArrowLeft: move(0, -1),
        ArrowRight: move(0, 1),
      },
      Enter: () => open(...this.middleOfCursor),
    });
    this.canvas.addEventListener("focus", () => this.isKeyed && move(0, 0)());
    this.canvas.addEventListener("blur", this.surface.repaint);
  }

  show(pairs: Iterable<Pair>, measure: keyof Total): void {
    [this.cells, this.measure] = [new Map<number, Total>(), measure];
    for (const { from, to, messages, bytes } of pairs) {
      const key = this.rowOf(from) * this.size + this.rowOf(to);
      const sum = this.cells.get(key) ?? { messages: 0, bytes: 0 };
      this.cells.set(key, { messages: sum.messages + messages, bytes: sum.bytes + bytes });
    }
    this.surface.repaint();
  }

  private get isKeyed(): boolean {
    return this.canvas.matches(":focus-visible");
  }

  private get middleOfCursor(): [x: number, y: number] {
    const { left, top, width, height } = this.grid;
    return [left + (this.cursor.to + 0.5) * width, top + (this.cursor.from + 0.5) * height];
  }

  /** Whether it is a single pair that has messages. */
  private opens(cell?: Pair): boolean {
    return this.block === 1 && (cell?.messages ?? 0) > 0;
  }

  private rowOf(lane: number): number {
    return Math.ceil(lane / this.block);
  }

  private firstLane(row: number): number {
    return row === 0 ? 0 : (row - 1) * this.block + 1;
  }

  private nameOf(row: number): string {
    if (row === 0 || this.block === 1) return laneName(row);
    const last = Math.min(this.lanes - 1, row * this.block) - 1;
    return `Partitions ${this.firstLane(row) - 1} to ${last}`;
  }

  private get grid(): Record<"left" | "top" | "width" | "height", number> {
    const { canvas, size } = this;
    const room = {
      x: canvas.clientWidth - MARGIN.left - MARGIN.rest,
      y: canvas.clientHeight - MARGIN.top - MARGIN.rest,
    };
    const height = Math.min(LARGEST_CELL.height, room.y / size);
    const width = Math.min(LARGEST_CELL.width, room.x / size, height * (height < 16 ? 1.6 : 2.6));
    const [left, top] = [(room.x - size * width) / 2, (room.y - size * height) / 2];
    return { left: MARGIN.left + left, top: MARGIN.top + top, width, height };
  }

  private cellAt(x: number, y: number): Pair | undefined {
    const { left, top, width, height } = this.grid;
    const [from, to] = [Math.floor((y - top) / height), Math.floor((x - left) / width)];
    if (![from, to].every((row) => row >= 0 && row < this.size)) return undefined;
    return { messages: 0, bytes: 0, ...this.cells.get(from * this.size + to), from, to };
  }

  private paint(pen: CanvasRenderingContext2D): void {
    const { size, cells, measure } = this;
    const { left, top, width, height } = this.grid;
    const gap = height > 16 ? 3 : height > 5 ? 1 : 0;
    const most = [...cells.values()].reduce((best, cell) => Math.max(best, cell[measure]), 1);
    [pen.textAlign, pen.font] = ["center", font(height > 24 ? 12 : 10, 500)];
    for (let key = 0; key < size * size; key++) {
      const [x, y] = [left + (key % size) * width, top + Math.floor(key / size) * height];
      const value = cells.get(key)?.[measure];
      // The root keeps light traffic visible beside heavy.
      const strength = Math.sqrt((value ?? 0) / most);
      pen.fillStyle = colour(value ? "heat" : "grid");
      pen.globalAlpha = value ? 0.1 + 0.9 * strength : 0.6;
      pen.beginPath();
      pen.roundRect(x, y, width - gap, height - gap, gap * 1.5);
      pen.fill();
      pen.globalAlpha = 1;
      if (!value || height < 16 || width < 42) continue;
      pen.fillStyle = strength > 0.6 ? "#ffffff" : colour("text");
      const text = measure === "bytes" ? formatBytes(value) : compact(value);
      pen.fillText(text, x + (width - gap) / 2, y + (height - gap) / 2 + 0.5);
    }
    if (this.isKeyed) {
      const { from, to } = this.cursor;
      [pen.strokeStyle, pen.lineWidth] = [colour("text"), 2];
      pen.strokeRect(
        left + to * width - 1,
        top + from * height - 1,
        width - gap + 2,
        height - gap + 2,
      );
    }
    this.paintAxes(pen, gap);
  }

  private paintAxes(pen: CanvasRenderingContext2D, gap: number): void {
    const { left, top, width, height } = this.grid;
    const stride = Math.ceil(Math.max(14 / height, 32 / width));
    [pen.font, pen.fillStyle] = [font(11), colour("muted")];
    for (let row = 0; row < this.size; row += stride) {
      const name = shortLaneName(this.firstLane(row));
      pen.fillText(name, left + row * width + (width - gap) / 2, top - 11);
      pen.fillText(name, left - 16, top + row * height + (height - gap) / 2);
    }
    pen.fillText("Receiver", left + (this.size * width) / 2, top - 29);
    pen.rotate(-Math.PI / 2);
    pen.fillText("Sender", -top - (this.size * height) / 2, left - 42);
  }
}
