import { Box3, Color, Vector3 } from "three";
import type { Scene } from "../../io/page/content.js";
import { clamp } from "../ui/dom.js";
import { Arrows, evenlySpread, type Site } from "./arrows.js";
import { COLOUR_MAPS } from "./colour-maps.js";
import { FieldValues, MAGNITUDE, type Range, rangeOf } from "./field-values.js";
import { boxAround, Figure } from "./figure.js";
import { fieldMaterial, lineMaterial, NO_VALUE } from "./materials.js";
import type { Stage } from "./stage.js";

export interface Display {
  field: number;
  component: number;
  frame: number;
  colourMap: number;
  /** Whether the colours span all frames, or the one that is shown. */
  spansFrames: boolean;
  hasEdges: boolean;
  hasBorders: boolean;
  hasContours: boolean;
  hasArrows: boolean;
  /** From 0 to 1. A vector isVector the mesh, and anything else raises a flat one. */
  warp: number;
  explosion: number;
}

const CONTOURS = 12;
const FADED_SHARE = 0.25;
/** The largest warp, and a graph's height, over the mesh's diameter. */
const LARGEST_SHIFT = 0.45;

/** A field on the owned cells of all partitions. */
export class Solution {
  /** Of the colour map. */
  range: Range = [0, 0];
  values: Float64Array = new Float64Array();
  private readonly fields: FieldValues;
  private readonly figures: Figure[];
  private readonly firstPoints = [0];
  private readonly material = fieldMaterial();
  /** Around the mesh wherever it goes, so that the camera can stand still. */
  private readonly travels = new Box3();
  private readonly arrows: Arrows;
  private arrowSites?: Site[];

  constructor(
    private readonly scene: Scene,
    private readonly stage: Stage,
  ) {
    this.fields = new FieldValues(scene);
    const outline = lineMaterial("#ffffff", 0.85);
    const materials = { faces: this.material, edges: stage.edgeMaterial, outline };
    this.figures = scene.partitions.map(({ owned }) => new Figure(scene, owned, materials));
    this.figures.forEach(({ pointCount }, i) =>
      this.firstPoints.push(this.firstPoints[i] + pointCount),
    );
    for (const points of new Set(scene.frames.map((frame) => frame.points)))
      if (points) this.travels.union(new Box3().setFromArray(points));
    this.arrows = new Arrows(scene.dimension < 3);
    stage.world.add(...this.figures, this.arrows);
  }

  isVector(field: number): boolean {
    const { dimension, fields } = this.scene;
    return dimension > 1 && fields[field]?.shape.join() === String(dimension);
  }

  /** Whether the last frame would look blank on the scale of all. */
  fadesAway(field: number, component: number): boolean {
    const [least, most] = rangeOf(this.fields.at(this.scene.frames.length - 1, field, component));
    const [lowest, highest] = this.fields.range(field, component);
    return most - least < FADED_SHARE * (highest - lowest);
  }

  show(display: Display): void {
    const { scene, figures, firstPoints, fields } = this;
    const { field, component, frame } = display;
    const values = (this.values = fields.at(frame, field, component));
    const overAll = display.spansFrames && scene.fields.length > 0;
    const [least, most] = (this.range = overAll ? fields.range(field, component) : rangeOf(values));
    const shares = new Float32Array(values.length);
    for (let i = 0; i < shares.length; i++) {
      const share = most > least ? (values[i] - least) / (most - least) : 0.5;
      shares[i] = Number.isNaN(values[i]) ? NO_VALUE : Math.max(0, share);
    }
    const shift = this.shiftOf(display, shares);
    figures.forEach((figure, i) => {
      const [first, end] = [firstPoints[i], firstPoints[i + 1]];
      const points = scene.frames[frame].points?.subarray(3 * first, 3 * end);
      figure.place(points ?? figure.shape.points, shift?.subarray(3 * first, 3 * end));
      figure.setData(shares.subarray(first, end));
      figure.explode(display.explosion);
      [figure.edges.visible, figure.outline.visible] = [display.hasEdges, display.hasBorders];
    });

    this.arrows.visible = display.hasArrows && this.isVector(field);
    if (this.arrows.visible) this.showArrows(display, shares);

    const isRaised = scene.dimension === 2 && display.warp > 0 && !this.isVector(field);
    const isTurnable = scene.dimension === 3 || isRaised;
    const { uniforms } = this.material;
    const { stops } = COLOUR_MAPS[display.colourMap];
    uniforms.stops.value = stops.flatMap((stop) => new Color(stop).toArray());
    uniforms.contours.value = display.hasContours ? CONTOURS : 0;
    uniforms.shading.value = Number(isTurnable && scene.cellDimension > 1);
    const box = boxAround(figures).union(this.travels);
    for (const { shape } of this.travels.isEmpty() ? [] : figures)
      box.union(new Box3().setFromArray(shape.points));
    if (isRaised) box.expandByPoint(new Vector3(0, 0, LARGEST_SHIFT * display.warp));
    if (scene.dimension === 1) box.expandByPoint(new Vector3(0, LARGEST_SHIFT, 0));
    this.stage.camera.frame(box, isTurnable);
  }

  /** The value at a place on the canvas, and the mesh's coordinates there. */
  probe(frame: number, x: number, y: number): Probe | undefined {
    const [partition, hit] = this.stage.pick(this.figures, x, y) ?? [];
    if (partition === undefined || !hit?.face || !hit.barycoord) return undefined;
    const { centre, unit, frames } = this.scene;
    const [figure, first] = [this.figures[partition], this.firstPoints[partition]];
    const points = frames[frame].points?.subarray(3 * first) ?? figure.shape.points;
    const [{ a, b, c }, weights] = [hit.face, hit.barycoord.toArray()];
    const mix = (valueAt: (point: number) => number): number =>
      [a, b, c].reduce((sum, corner, k) => sum + weights[k] * valueAt(figure.pointOf(corner)), 0);
    return {
      partition,
      value: mix((point) => this.values[first + point]),
      place: centre.map((middle, axis) => middle + unit * mix((point) => points[3 * point + axis])),
    };
  }

  private showArrows(
    { field, frame, spansFrames, colourMap }: Display,
    shares: Float32Array,
  ): void {
    const stops = COLOUR_MAPS[colourMap].stops.map((stop) => new Color(stop));
    const { fields, figures, firstPoints } = this;
    this.arrowSites ??= evenlySpread(figures.map(({ shape }) => shape.points));
    const components = this.scene.centre.map((_, axis) => fields.at(frame, field, axis));
    const [, longest] = spansFrames
      ? fields.range(field, MAGNITUDE)
      : rangeOf(fields.at(frame, field, MAGNITUDE));
    const arrows = this.arrowSites.map(({ partition, point }) => {
      const i = firstPoints[partition] + point;
      return {
        place: figures[partition].placeOf(point),
        vector: new Vector3(...components.map((values) => values[i] / longest)),
        ground: stops[Math.round(clamp(shares[i], 0, 1) * (stops.length - 1))],
      };
    });
    this.arrows.show(arrows);
  }

  private shiftOf({ field, frame, warp }: Display, shares: Float32Array): Float32Array | undefined {
    const { dimension } = this.scene;
    const size = LARGEST_SHIFT * (dimension === 1 ? 1 : warp);
    if (size === 0 || (dimension === 3 && !this.isVector(field))) return undefined;
    const shift = new Float32Array(3 * shares.length);
    if (this.isVector(field)) {
      const scale = size / this.fields.range(field, MAGNITUDE)[1];
      for (let axis = 0; axis < dimension; axis++)
        this.fields
          .at(frame, field, axis)
          .forEach((v, i) => (shift[3 * i + axis] = scale * v || 0));
    } else shares.forEach((share, i) => (shift[3 * i + dimension] = size * Math.max(0, share)));
    return shift;
  }
}

export interface Probe {
  readonly partition: number;
  readonly value: number;
  readonly place: readonly number[];
}
