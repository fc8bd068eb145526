import { Box3, MOUSE, OrthographicCamera, TOUCH, Vector3 } from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { onKey } from "../ui/dom.js";

const DISTANCE = 20;
const FROM_ABOVE = new Vector3(0, -1e-6, 1);
const FROM_A_CORNER = new Vector3(0.72, -1, 0.66).normalize();
/** Around a fitted mesh, in pixels. */
const MARGIN = { x: 76, y: 26 };
const KEY_STEP = { angle: Math.PI / 18, pixels: 30, zoom: 1.25 };

/** Looks at a box, until the user takes over. One unit of its view is one pixel. */
export class Camera extends OrthographicCamera {
  private readonly controls: OrbitControls;
  private box = new Box3();
  private isFitted = true;
  isTurnable = false;

  constructor(
    canvas: HTMLElement,
    private readonly onChange: () => void,
  ) {
    super(-1, 1, 1, -1, 0, 2 * DISTANCE);
    this.up.set(0, 0, 1);
    const controls = (this.controls = new OrbitControls(this, canvas));
    controls.zoomToCursor = true;
    controls.addEventListener("change", onChange);
    controls.addEventListener("start", () => (this.isFitted = false));
    const nudge = (right: number, up: number) => (): void => {
      this.isFitted = false;
      if (!this.isTurnable) return controls.pan(right * KEY_STEP.pixels, -up * KEY_STEP.pixels);
      controls.rotateLeft(right * KEY_STEP.angle);
      controls.rotateUp(-up * KEY_STEP.angle);
    };
    const [closer, further] = [() => this.magnify(1), () => this.magnify(-1)];
    onKey(canvas, {
      ...{ ArrowLeft: nudge(-1, 0), ArrowRight: nudge(1, 0) },
      ...{ ArrowUp: nudge(0, 1), ArrowDown: nudge(0, -1) },
      ...{ "+": closer, "=": closer, "-": further, 0: () => this.reset() },
    });
    canvas.addEventListener("dblclick", () => this.reset());
    this.reset();
  }

  get towardsViewer(): Vector3 {
    return this.position.clone().sub(this.controls.target).normalize();
  }

  setTurnable(isTurnable: boolean): void {
    if (isTurnable === this.isTurnable) return;
    this.isTurnable = isTurnable;
    this.reset();
  }

  frame(box: Box3): void {
    this.box = box;
    this.fit();
  }

  resize(width: number, height: number): void {
    [this.left, this.right, this.top, this.bottom] = [
      -width / 2,
      width / 2,
      height / 2,
      -height / 2,
    ];
    this.fit();
  }

  reset(): void {
    const { controls, isTurnable } = this;
    controls.mouseButtons.LEFT = isTurnable ? MOUSE.ROTATE : MOUSE.PAN;
    controls.touches.ONE = isTurnable ? TOUCH.ROTATE : TOUCH.PAN;
    controls.enableRotate = isTurnable;
    this.position
      .copy(controls.target)
      .addScaledVector(isTurnable ? FROM_A_CORNER : FROM_ABOVE, DISTANCE);
    this.isFitted = true;
    this.fit();
  }

  magnify(steps: number): void {
    this.isFitted = false;
    this.zoom *= KEY_STEP.zoom ** steps;
    this.fit();
  }

  private fit(): void {
    const { controls, box } = this;
    if (this.isFitted && !box.isEmpty()) {
      this.position.sub(controls.target).add(box.getCenter(controls.target));
      controls.update();
      this.updateMatrixWorld();
      const size = box.clone().applyMatrix4(this.matrixWorldInverse).getSize(new Vector3());
      const room = (half: number, margin: number): number => Math.max(half, 2 * (half - margin));
      this.zoom = Math.min(room(this.right, MARGIN.x) / size.x, room(this.top, MARGIN.y) / size.y);
    }
    this.updateProjectionMatrix();
    this.onChange();
  }
}
