import { Box3, Color, Vector3 } from "three";
import type { Scene, SceneMesh, Spot } from "../../io/page/content.js";
import { type Arrow, Arrows, evenlySpread } from "./arrows.js";
import { blended } from "./blend.js";
import { Body } from "./body.js";
import { COLOUR_MAPS } from "./colour-maps.js";
import { Cut, type Plane } from "./cut.js";
import { LARGEST_SHIFT } from "./displacement.js";
import { FieldValues, MAGNITUDE, type Quantity, quantityOf, Scale } from "./field-values.js";
import { boxAround, type Figure, type Materials, release } from "./figure.js";
import type { Marker } from "./markers.js";
import { fieldMaterial, lineMaterial, NO_VALUE } from "./materials.js";
import { explodedBox, lastMeshOf, meshAt, pointListsOf } from "./meshes.js";
import type { Sheet } from "./sheet.js";
import type { Stage } from "./stage.js";

export interface Display extends Quantity {
  readonly frame: number;
  readonly colourMap: number;
  /** Whether the colours span all frames, or the one that is shown. */
  readonly spansFrames: boolean;
  readonly hasEdges: boolean;
  readonly hasBorders: boolean;
  readonly hasContours: boolean;
  readonly hasArrows: boolean;
  readonly hasMarkers: boolean;
  /** The mesh is displaced by so many times the field. */
  readonly factor: number;
  /** From 0 to 1: how far the field raises a flat mesh. */
  readonly raise: number;
  readonly explosion: number;
  readonly plane?: Plane;
}

export interface Probe {
  readonly partition: number;
  readonly value: number;
  readonly place: readonly number[];
}

const CONTOURS = 12;

/** A field on the owned cells of all partitions. */
export class Solution {
  readonly fields: FieldValues;
  /** Around the mesh in all frames, before it is displaced. */
  readonly bounds = new Box3();
  /** Of the colour map. */
  scale = new Scale(0, 0, 0);
  private readonly cut?: Cut;
  /** Only the mesh that is shown has geometry. */
  private body: Body;
  private readonly lines: Omit<Materials, "faces">;
  private readonly materials = { surface: fieldMaterial(), cut: fieldMaterial() };
  private readonly arrows: Arrows;
  /** What is shown: the sheets, and the places and the field's components at all points. */
  private shown: { sheets: readonly Sheet[]; points: Float32Array; components: Float64Array[] };
  /** Grows while only the frame changes, so that the camera comes to stand still. */
  private framed = { key: "", box: new Box3() };

  constructor(
    private readonly scene: Scene,
    private readonly stage: Stage,
  ) {
    const mesh = lastMeshOf(scene);
    this.fields = new FieldValues(scene);
    const moved = scene.frames.flatMap(({ points }) => points ?? []);
    for (const points of new Set([...scene.meshes.flatMap(pointListsOf), ...moved]))
      this.bounds.union(new Box3().setFromArray(points));

    this.lines = { edges: stage.edges.material, outline: lineMaterial("#ffffff", 0.85) };
    this.arrows = new Arrows(scene.dimension < 3);
    stage.world.add(this.arrows);
    if (mesh.interior) {
      this.cut = new Cut(scene, this.bounds, { ...this.lines, faces: this.materials.cut });
      stage.world.add(this.cut);
    }
    this.body = this.build(mesh);
    this.shown = { sheets: [], points: this.body.points, components: [] };
  }

  get surfaces(): readonly Sheet[] {
    return this.body.surfaces;
  }

  get canBeCut(): boolean {
    return this.cut !== undefined;
  }

  get figures(): Figure[] {
    return this.shown.sheets.map(({ figure }) => figure);
  }

  isVector(field: number): boolean {
    const { dimension, fields } = this.scene;
    return dimension > 1 && fields[field]?.shape.join() === String(dimension);
  }

  /** The side of the plane that is taken away. It is the viewer's, so the cut is always in sight. */
  sideOf({ axis }: Plane): number {
    return this.stage.camera.towardsViewer.getComponent(axis) < 0 ? -1 : 1;
  }

  /** A spot's place in the scene's coordinates. */
  placeOf({ place }: Spot): Vector3 {
    const { centre, unit } = this.scene;
    return new Vector3(...place.map((x, axis) => (x - centre[axis]) / unit));
  }

  show(display: Display): void {
    const { scene, fields, cut } = this;
    const { frame, plane } = display;
    if (this.body.mesh !== meshAt(scene, frame)) {
      release(this.body);
      this.body = this.build(meshAt(scene, frame));
    }
    const { surfaces } = this;
    // Turning the camera decides which side is cut away, so it comes first.
    const isTurnable = scene.dimension === 3 || display.raise > 0;
    this.stage.camera.setTurnable(isTurnable);
    const points = scene.frames[frame].points ?? this.body.points;
    const cutAway = plane && cut?.open(plane, this.sideOf(plane), points);
    const sheets = [...surfaces, ...((cutAway && cut?.sheets) ?? [])];
    if (cut) cut.visible = cutAway !== undefined;
    for (const sheet of surfaces) {
      sheet.figure.cutAway(cutAway && sheet.sample(cutAway));
      sheet.figure.explode(display.explosion);
    }
    const components = fields.components(frame, display, points.length / 3);
    this.shown = { sheets, points, components };
    this.scale = fields.scale(display, display.spansFrames ? undefined : frame);
    this.arrows.show(this.paint(display));

    const stops = COLOUR_MAPS[display.colourMap].stops.flatMap((stop) => new Color(stop).toArray());
    this.stage.edges.standOutFrom?.(stops);
    for (const { uniforms } of Object.values(this.materials)) {
      uniforms.stops.value = stops;
      uniforms.contours.value = display.hasContours ? CONTOURS : 0;
    }
    // A cut is left unshaded, so that its colours are the bar's.
    this.materials.surface.uniforms.shading.value = Number(isTurnable && scene.cellDimension > 1);
    this.stage.camera.frame(this.boxFor(display));
  }

  /** Where a spot is drawn. */
  markerAt(spot: Spot, value: number, display: Display): Omit<Marker, "text"> {
    const { plane } = display;
    const place = this.placeOf(spot);
    const height = plane ? this.sideOf(plane) * (place.getComponent(plane.axis) - plane.level) : 0;
    const components = spot.components.map((each) => Float64Array.of(each));
    const shift = this.shiftOf(
      display,
      components,
      Float32Array.of(this.scale.shareOf(value) || 0),
    );
    if (shift) place.add(new Vector3().fromArray(shift));
    return {
      place: place.add(this.surfaces[spot.partition].figure.position),
      isCutAway: height > 1e-6,
    };
  }

  /** The value at a place on the canvas, and the mesh's coordinates there. */
  probe({ component }: Quantity, x: number, y: number): Probe | undefined {
    const { sheets, points, components } = this.shown;
    const hit = this.stage.pick(this.figures, x, y);
    if (!hit) return undefined;
    const [sheet, { centre, unit }] = [sheets[hit.index], this.scene];
    const blend = sheet.blendOf(hit.corners);
    const here = components.map((values) => Float64Array.of(blended(values, blend)));
    return {
      partition: sheet.partition,
      value: quantityOf(here, component)[0],
      place: centre.map((middle, axis) => middle + unit * blended(points, blend, 3, axis)),
    };
  }

  private build(mesh: SceneMesh): Body {
    const body = new Body(this.scene, mesh, { ...this.lines, faces: this.materials.surface });
    this.stage.world.add(body);
    this.stage.follow(mesh);
    this.cut?.follow(body);
    return body;
  }

  /** Places and colours the sheets, and returns their arrows. */
  private paint(display: Display): Arrow[] {
    const { sheets, points, components: all } = this.shown;
    const painted = sheets.map((sheet) => {
      const { figure, partition } = sheet;
      const [places, components] = [sheet.sample(points, 3), all.map((each) => sheet.sample(each))];
      const shares = Float32Array.from(quantityOf(components, display.component), (value) =>
        Number.isNaN(value) ? NO_VALUE : this.scale.shareOf(value),
      );
      figure.place(places, this.shiftOf(display, components, shares));
      figure.setData(shares);
      figure.position.copy(this.surfaces[partition].figure.position);
      [figure.edges.visible, figure.outline.visible] = [display.hasEdges, display.hasBorders];
      return { figure, components, shares };
    });
    if (!display.hasArrows) return [];

    const stops = COLOUR_MAPS[display.colourMap].stops.map((stop) => new Color(stop));
    const frame = display.spansFrames ? undefined : display.frame;
    const { most: longest } = this.fields.scale({ ...display, component: MAGNITUDE }, frame);
    return evenlySpread(this.figures).map(({ index, point }) => {
      const { figure, components, shares } = painted[index];
      return {
        place: figure.placeOf(point),
        vector: new Vector3(...components.map((values) => values[point] / longest)),
        ground: stops[Math.round(Math.max(0, shares[point]) * (stops.length - 1))],
      };
    });
  }

  private shiftOf(
    { factor, raise }: Display,
    components: readonly Float64Array[],
    shares: Float32Array,
  ): Float32Array | undefined {
    const { dimension, unit } = this.scene;
    const height = LARGEST_SHIFT * (dimension === 1 ? 1 : raise);
    if (factor === 0 && height === 0) return undefined;
    const shift = new Float32Array(3 * shares.length);
    if (factor === 0)
      shares.forEach((share, i) => (shift[3 * i + dimension] = height * Math.max(0, share)));
    else
      components.forEach((values, axis) =>
        values.forEach((value, i) => (shift[3 * i + axis] = (factor * value) / unit || 0)),
      );
    return shift;
  }

  private boxFor({ field, factor, raise, explosion }: Display): Box3 {
    const key = [field, factor, raise, explosion].join();
    if (key !== this.framed.key)
      this.framed = { key, box: explodedBox(this.scene, explosion).union(this.bounds) };
    const box = this.framed.box.union(boxAround(this.surfaces.map(({ figure }) => figure)));
    if (raise > 0) box.expandByPoint(new Vector3(0, 0, LARGEST_SHIFT * raise));
    if (this.scene.dimension === 1) box.expandByPoint(new Vector3(0, LARGEST_SHIFT, 0));
    return box;
  }
}
