import { h, oncePerFrame } from "./dom.js";
import { onRestyle } from "./theme.js";

/** A canvas that is as sharp as the screen, and is painted again when its size or the theme changes. */
export class Surface {
  readonly canvas: HTMLCanvasElement;
  readonly repaint = oncePerFrame(() => this.paintNow());

  constructor(
    label: string,
    private readonly paint: (pen: CanvasRenderingContext2D, width: number, height: number) => void,
  ) {
    this.canvas = h("canvas", { role: "img", "aria-label": label });
    new ResizeObserver(() => this.paintNow()).observe(this.canvas);
    onRestyle(this.repaint);
  }

  private paintNow(): void {
    const { canvas } = this;
    const { clientWidth: width, clientHeight: height } = canvas;
    if (width === 0 || height === 0) return;
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d") as CanvasRenderingContext2D;
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.textBaseline = "middle";
    this.paint(pen, width, height);
  }
}

const CLICK_SLACK = 4;

/** A press and a release at one place, which the end of a drag is not. */
export function onTap(target: HTMLElement, act: (x: number, y: number) => void): void {
  let pressed = { x: NaN, y: NaN };
  target.addEventListener("pointerdown", (event) => (pressed = event));
  target.addEventListener("pointerup", ({ x, y, offsetX, offsetY }) => {
    if (Math.hypot(x - pressed.x, y - pressed.y) < CLICK_SLACK) act(offsetX, offsetY);
  });
}
