import {
  type Intersection,
  LinearSRGBColorSpace,
  Raycaster,
  Scene as World,
  Vector2,
  Vector3,
  WebGLRenderer,
} from "three";
import { counted } from "../../base/counts.js";
import type { Scene } from "../../io/page/content.js";
import { iconButton } from "../ui/controls.js";
import { clamp, h, oncePerFrame } from "../ui/dom.js";
import { svg } from "../ui/icons.js";
import { emptyState, notice } from "../ui/parts.js";
import { Camera } from "./camera.js";
import type { Figure } from "./figure.js";
import { lineMaterial } from "./materials.js";

const AXIS_LENGTH = 20;

/** The mean length of a few of the cells' edges. */
function edgeLength({ partitions }: Scene): number {
  const lengths = partitions.flatMap(({ owned: { edges, points } }) => {
    const pointAt = (k: number): Vector3 => new Vector3().fromArray(points, 3 * edges[k]);
    const stride = 2 * Math.ceil(edges.length / 64);
    const length = Math.floor(edges.length / stride) || 0;
    return Array.from({ length }, (_, i) =>
      pointAt(i * stride).distanceTo(pointAt(i * stride + 1)),
    );
  });
  return lengths.reduce((a, b) => a + b, 0) / lengths.length;
}

/** A place where figures are drawn. Without WebGL, it says so. */
export class Stage {
  readonly world = new World();
  readonly canvas: HTMLCanvasElement;
  readonly element: HTMLElement;
  readonly camera: Camera;
  /** For the cells' edges, which fade as they crowd. */
  readonly edgeMaterial = lineMaterial("#0b0d14", 0);
  readonly render = oncePerFrame(() => this.renderNow());
  private readonly renderer?: WebGLRenderer;
  private readonly axes = svg("svg", { class: "axes", viewBox: "-32 -32 64 64" });
  private readonly edgeLength: number;

  constructor(
    label: string,
    private readonly scene: Scene,
  ) {
    const canvas = (this.canvas = h("canvas", { role: "img", "aria-label": label, tabindex: "0" }));
    this.camera = new Camera(canvas, this.render);
    this.edgeLength = edgeLength(scene) || 1 / scene.partitions[0].cells.owned;
    // The buffer is kept so that the browser can save or copy the picture.
    const context = canvas.getContext("webgl2", { antialias: true, preserveDrawingBuffer: true });
    if (!context) {
      const text = "The mesh cannot be drawn without it. Everything else on this page works.";
      this.element = h("div.stage", emptyState("cube", "WebGL is not available", text));
      return;
    }
    const renderer = (this.renderer = new WebGLRenderer({ canvas, context }));
    renderer.outputColorSpace = LinearSRGBColorSpace;
    renderer.setClearAlpha(0);
    const buttons = h(
      "div.floating",
      iconButton("plus", "Zoom in on the mesh", () => this.camera.magnify(1)),
      iconButton("minus", "Zoom out of the mesh", () => this.camera.magnify(-1)),
      iconButton("fit", "Fit the mesh", () => this.camera.reset()),
    );
    this.element = h("div.stage", canvas, this.axes, buttons);
    new ResizeObserver(() => {
      const { clientWidth: width, clientHeight: height } = canvas;
      if (width === 0 || height === 0) return;
      renderer.setDrawingBufferSize(width, height, devicePixelRatio);
      this.camera.resize(width, height);
    }).observe(canvas);
  }

  /** The foremost of the figures at a place on the canvas. */
  pick(figures: readonly Figure[], x: number, y: number): [number, Intersection] | undefined {
    const { clientWidth, clientHeight } = this.canvas;
    const caster = new Raycaster();
    const place = new Vector2((2 * x) / clientWidth - 1, 1 - (2 * y) / clientHeight);
    caster.setFromCamera(place, this.camera);
    const faces = figures.map((figure) => figure.faces);
    const [hit] = caster.intersectObjects(faces, false);
    return hit && [faces.findIndex((each) => each === hit.object), hit];
  }

  private renderNow(): void {
    this.edgeMaterial.opacity = clamp((this.edgeLength * this.camera.zoom) / 60, 0.04, 0.24);
    this.renderer?.render(this.world, this.camera);
    const count = this.camera.isTurnable ? 3 : Math.min(2, this.scene.dimension);
    this.axes.replaceChildren(
      ...[..."xyz"].slice(0, count).flatMap((name, axis) => {
        const { x, y } = new Vector3()
          .setComponent(axis, 1)
          .transformDirection(this.camera.matrixWorldInverse)
          .multiplyScalar(AXIS_LENGTH);
        return [svg("line", { x2: x, y2: -y }), svg("text", { x: 1.35 * x, y: -1.35 * y }, name)];
      }),
    );
  }
}

export function aggregationNotice(scene: Scene): HTMLElement | false {
  const cells = scene.partitions.reduce((sum, part) => sum + part.cells.owned, 0);
  return (
    scene.isAggregated &&
    notice(
      `${counted(cells, "cell")}, aggregated`,
      "Nearby vertices are merged, and the cells' edges are left out. Counts are exact.",
    )
  );
}
