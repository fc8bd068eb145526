import {
  LinearSRGBColorSpace,
  type Object3D,
  Raycaster,
  Scene as World,
  Vector2,
  Vector3,
  WebGLRenderer,
} from "three";
import { counted } from "../../base/counts.js";
import type { Scene, SceneMesh } from "../../io/page/content.js";
import { iconButton } from "../ui/controls.js";
import { fill, h, oncePerFrame } from "../ui/dom.js";
import { svg } from "../ui/icons.js";
import { emptyState, notice } from "../ui/parts.js";
import type { Blend } from "./blend.js";
import { Camera } from "./camera.js";
import { type Edges, edgesFor } from "./edges.js";
import type { Figure } from "./figure.js";
import { countOf } from "./meshes.js";

const AXIS_LENGTH = 20;

const aggregationNotice = (mesh: SceneMesh): HTMLElement =>
  notice(
    `${counted(countOf(mesh, "cells"), "cell")}, aggregated`,
    "Nearby vertices are merged, and the cells' edges are left out. Counts are exact.",
  );

/** A place on one of several figures, as a blend of that one's points. */
interface Hit {
  readonly index: number;
  readonly corners: Blend;
}

/** The first face along a ray that is not cut away. */
function firstHit(caster: Raycaster, figures: readonly Figure[]): Hit | undefined {
  const faces: Object3D[] = figures.map((figure) => figure.faces);
  for (const { object, face, barycoord } of caster.intersectObjects(faces, false)) {
    if (!face || !barycoord) continue;
    const index = faces.indexOf(object);
    const corners: Blend = [face.a, face.b, face.c].map((corner, k) => [
      figures[index].pointOf(corner),
      barycoord.getComponent(k),
    ]);
    if (!figures[index].isCutAwayAt(corners)) return { index, corners };
  }
  return undefined;
}

/** A place where figures are drawn. Without WebGL, it says so. */
export class Stage {
  readonly world = new World();
  readonly canvas: HTMLCanvasElement;
  readonly element: HTMLElement;
  readonly camera: Camera;
  readonly edges: Edges;
  /** Says so while the mesh is aggregated. */
  readonly notice = h("span.slot");
  readonly render = oncePerFrame(() => this.renderNow());
  private readonly renderer?: WebGLRenderer;
  private readonly axes = svg("svg", { class: "axes", viewBox: "-32 -32 64 64" });
  private readonly listeners: (() => void)[] = [];

  constructor(
    label: string,
    private readonly scene: Scene,
  ) {
    const canvas = (this.canvas = h("canvas", { role: "img", "aria-label": label, tabindex: "0" }));
    this.camera = new Camera(canvas, this.render);
    this.edges = edgesFor(scene);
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

  /** Is told of each mesh that comes on. */
  follow(mesh: SceneMesh): void {
    fill(this.notice, mesh.isAggregated && aggregationNotice(mesh));
  }

  /** The foremost of the figures at a place on the canvas. */
  pick(figures: readonly Figure[], x: number, y: number): Hit | undefined {
    const { clientWidth, clientHeight } = this.canvas;
    const caster = new Raycaster();
    const place = new Vector2((2 * x) / clientWidth - 1, 1 - (2 * y) / clientHeight);
    caster.setFromCamera(place, this.camera);
    return firstHit(caster, figures);
  }

  /** Whether a ray meets one of the figures, further than `near` from its origin. */
  meets(figures: readonly Figure[], origin: Vector3, direction: Vector3, near: number): boolean {
    return firstHit(new Raycaster(origin, direction, near), figures) !== undefined;
  }

  /** Where a place in the world lies on the canvas. */
  project(place: Vector3): [x: number, y: number] {
    const { x, y } = place.clone().project(this.camera);
    return [((1 + x) * this.canvas.clientWidth) / 2, ((1 - y) * this.canvas.clientHeight) / 2];
  }

  /** Lays an element over the picture, if there is one. */
  overlay(element: HTMLElement): void {
    if (this.renderer) this.canvas.after(element);
  }

  onRender(listener: () => void): void {
    this.listeners.push(listener);
  }

  private renderNow(): void {
    this.edges.fade(this.camera.zoom);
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
    for (const listener of this.listeners) listener();
  }
}
