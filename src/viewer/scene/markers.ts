import type { Vector3 } from "three";
import { h } from "../ui/dom.js";
import type { Figure } from "./figure.js";
import type { Stage } from "./stage.js";

export interface Marker {
  readonly text: string;
  readonly place: Vector3;
  readonly isCutAway: boolean;
}

/** Finding what hides a marker is too slow for each picture of a drag. */
const REST_MS = 100;
/** Of the mesh's diameter. Less than this in front of a marker does not hide it. */
const DEPTH_TOLERANCE = 0.004;
/** In pixels, between a marker and the far side of its label. */
const LABEL_ROOM = { x: 140, y: 36 };

/** Labelled rings over places in the world. One that does not lie on what is seen says so. */
export class Markers {
  readonly element = h("div.markers");
  private pins: { marker: Marker; element: HTMLElement; note: HTMLElement }[] = [];
  private figures: readonly Figure[] = [];
  private timer?: number;

  constructor(private readonly stage: Stage) {
    stage.onRender(() => this.follow());
  }

  show(markers: readonly Marker[], figures: readonly Figure[]): void {
    this.figures = figures;
    this.pins = markers.map((marker, i) => {
      // The note stays while a series plays, since there is no rest in which to find it.
      const note = this.pins[i]?.note ?? h("em");
      return { marker, note, element: h("div.marker", h("span", marker.text, note)) };
    });
    this.element.replaceChildren(...this.pins.map(({ element }) => element));
  }

  private follow(): void {
    const { stage } = this;
    const places = this.pins.map(({ marker }) => stage.project(marker.place));
    this.pins.forEach(({ element }, i) => {
      const [x, y] = places[i];
      const isCrowded = places
        .slice(0, i)
        .some(
          (other) => Math.abs(other[0] - x) < LABEL_ROOM.x && Math.abs(other[1] - y) < LABEL_ROOM.y,
        );
      Object.assign(element.style, { left: `${x}px`, top: `${y}px` });
      element.classList.toggle("leftward", x > stage.canvas.clientWidth - LABEL_ROOM.x);
      element.classList.toggle("downward", isCrowded || y < LABEL_ROOM.y);
    });
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.noteHidden(), REST_MS);
  }

  private noteHidden(): void {
    const { stage, figures } = this;
    const towards = stage.camera.towardsViewer;
    for (const { marker, note } of this.pins) {
      const isHidden =
        stage.camera.isTurnable && stage.meets(figures, marker.place, towards, DEPTH_TOLERANCE);
      note.textContent = marker.isCutAway ? " cut away" : isHidden ? " behind" : "";
    }
  }
}
