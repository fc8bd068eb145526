import uPlot from "uplot";
import { type Child, h } from "../ui/dom.js";
import { formatNumbers } from "../ui/format.js";
import { colour, font, onRestyle } from "../ui/theme.js";
import { addTooltip } from "../ui/tooltip.js";

export interface Line {
  readonly steps: ArrayLike<number>;
  readonly values: ArrayLike<number>;
  stroke(): string;
  /** Is drawn thin, behind those that matter. */
  readonly isFaint?: boolean;
}

interface ChartOptions {
  readonly label: string;
  readonly stepName: string;
  readonly isLogarithmic?: boolean;
  /** For the tooltip: what the lines hold at a step. */
  describe(step: number, values: readonly (number | undefined)[]): Child[];
}

const MOST_DOTS = 60;
const WHOLE_STEPS = [0, 1, 2, 3, 4, 5, 6, 7].flatMap((power) =>
  [1, 2, 5].map((k) => k * 10 ** power),
);

/** At most seven powers of ten. */
function powersBetween(_: uPlot, __: number, least: number, most: number): number[] {
  const [low, high] = [Math.round(Math.log10(least)), Math.round(Math.log10(most))];
  const stride = Math.ceil((high - low) / 6) || 1;
  return Array.from(
    { length: (high - low) / stride + 1 },
    (_, i) => 10 ** (high - i * stride),
  ).reverse();
}

/** Lines over whole steps. It fills its element, and a drag zooms. */
export class LineChart {
  readonly element: HTMLElement;
  private plot?: uPlot;

  constructor(private readonly options: ChartOptions) {
    this.element = h("div.chart", { role: "img", "aria-label": options.label });
    new ResizeObserver(() => this.plot?.setSize(this.size)).observe(this.element);
    onRestyle(() => this.plot?.redraw(false, true));
    addTooltip(this.element, () => {
      const [index, [steps, ...lines]] = [this.plot?.cursor.idx, this.plot?.data ?? [[]]];
      if (typeof index !== "number") return undefined;
      return options.describe(
        steps[index],
        lines.map((values) => values[index] ?? undefined),
      );
    });
  }

  show(lines: readonly Line[]): void {
    const { stepName, isLogarithmic } = this.options;
    const drawable = (value: number): number | null =>
      Number.isFinite(value) && (value > 0 || !isLogarithmic) ? value : null;
    const data = uPlot.join(
      lines.map(({ steps, values }) => [Array.from(steps), Array.from(values, drawable)]),
    );
    const axis: uPlot.Axis = {
      ...{ font: font(11), labelFont: font(11), gap: 4, ticks: { show: false } },
      stroke: () => colour("muted"),
      grid: { stroke: () => colour("grid"), width: 1 },
      values: (_, ticks) => ticks.map((tick) => formatNumbers(tick, 8)),
    };
    const powers = { splits: powersBetween, filter: (_: uPlot, ticks: number[]) => ticks };
    const series = lines.map((line): uPlot.Series => {
      const stroke = (): string => line.stroke();
      const show = !line.isFaint && line.steps.length <= MOST_DOTS;
      return { stroke, width: line.isFaint ? 1 : 2, points: { show, size: 5, fill: stroke } };
    });
    this.plot?.destroy();
    this.plot = new uPlot(
      {
        ...this.size,
        padding: [16, 24, 0, 4],
        pxAlign: false,
        legend: { show: false },
        cursor: { y: false, points: { show: false } },
        scales: { x: { time: false }, y: { distr: isLogarithmic ? 3 : 1 } },
        axes: [
          { ...axis, label: stepName, size: 26, labelSize: 22, incrs: WHOLE_STEPS },
          { ...axis, size: 68, ...(isLogarithmic && powers) },
        ],
        series: [{}, ...series],
      },
      data,
      this.element,
    );
  }

  private get size(): { width: number; height: number } {
    const { clientWidth, clientHeight } = this.element;
    return { width: Math.max(120, clientWidth), height: Math.max(80, clientHeight) };
  }
}
