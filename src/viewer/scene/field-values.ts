import { remember } from "../../base/arrays.js";
import {
  type Channel,
  type Ends,
  HIGHEST_LEVEL,
  NOT_FINITE,
  type Scene,
  type SceneField,
} from "../../io/page/content.js";
import { clamp } from "../ui/dom.js";
import { formatNumbers, formatTo } from "../ui/format.js";

/** As a component. It is the last of a field's ranges. */
export const MAGNITUDE = -1;
/** Of a field's size. A solver at its default tolerance leaves about this much on a constant. */
const ROUNDING = 1e-9;
const BLURRED_LEVELS = 8;

export interface Quantity {
  readonly field: number;
  readonly component: number;
  /** In degrees. With one, the field oscillates: it is the real part of its product with `exp(-i phase)`. */
  readonly phase?: number;
}

const componentCount = ({ shape }: SceneField): number => shape.reduce((a, b) => a * b, 1);

export function componentNames({ shape }: SceneField): string[] {
  const nameAlong = (size: number, i: number): string => (size <= 3 ? "xyz"[i] : `[${i}]`);
  return shape.reduce<string[]>(
    (heads, size) =>
      heads.flatMap((head) => Array.from({ length: size }, (_, i) => head + nameAlong(size, i))),
    [""],
  );
}

/** Of both parts, if it is complex. */
export const wholeNameOf = ({ name, isRealPart }: SceneField): string =>
  isRealPart ? name.replace(/_real$/, "") : name;

export function titleOf({ fields }: Scene, { field, component, phase }: Quantity): string {
  const name = phase === undefined ? fields[field].name : wholeNameOf(fields[field]);
  return component === MAGNITUDE
    ? `|${name}|`
    : `${name} ${componentNames(fields[field])[component]}`.trim();
}

function decode({ least, most, levels }: Channel): Float64Array {
  const [values, step] = [new Float64Array(levels.length), (most - least) / HIGHEST_LEVEL];
  for (let i = 0; i < values.length; i++)
    values[i] = levels[i] === NOT_FINITE ? NaN : least + step * levels[i];
  return values;
}

/** One of the components at some points, or their magnitude. */
export function quantityOf(components: readonly Float64Array[], component: number): Float64Array {
  if (component !== MAGNITUDE) return components[component];
  const sums = new Float64Array(components[0].length);
  for (const values of components) for (let i = 0; i < sums.length; i++) sums[i] += values[i] ** 2;
  return sums.map(Math.sqrt);
}

/** The values that the colours span. Its ends are NaN if there are none. */
export class Scale {
  constructor(
    readonly least: number,
    readonly most: number,
    /** Differences up to this are taken for rounding. */
    readonly noise: number,
  ) {}

  get isConstant(): boolean {
    return !(this.most - this.least > this.noise);
  }

  /** From 0 to 1. */
  shareOf(value: number): number {
    return this.isConstant ? 0.5 : clamp((value - this.least) / (this.most - this.least), 0, 1);
  }

  /** With `digits`, and as many more as the two ends have in common. */
  format(value: number, digits = 4): string {
    const { least, most, noise } = this;
    if (this.isConstant) return formatTo(value, 2 * noise);
    const common = Math.floor(Math.log10(Math.max(-least, most) / (most - least)));
    const isZero = Math.abs(value) <= noise;
    return formatNumbers(isZero ? 0 : value, digits + Math.max(0, common));
  }
}

/** The fields' values at all points of a frame's mesh, and their extremes over the whole mesh. */
export class FieldValues {
  private readonly amplitudes = new Map<string, number>();

  constructor(private readonly scene: Scene) {}

  /** A scene without fields has one component of zeros. */
  components(frame: number, { field, phase }: Quantity, pointCount: number): Float64Array[] {
    const { frames, fields } = this.scene;
    const length = fields[field] ? componentCount(fields[field]) : 1;
    const channels = frames[frame].fields[field];
    if (!channels) return Array.from({ length }, () => new Float64Array(pointCount));
    if (phase === undefined) return channels.map(decode);
    const [cosine, sine] = [Math.cos, Math.sin].map((f) => f((Math.PI * phase) / 180));
    const imaginary = this.imaginaryPart(frame, field).map(decode);
    return channels
      .map(decode)
      .map((real, k) => real.map((value, i) => cosine * value + sine * (imaginary[k]?.[i] ?? 0)));
  }

  ends({ field, component }: Quantity, frame: number): Ends | undefined {
    return this.scene.frames[frame].extremes[field]?.ranges.at(component) ?? undefined;
  }

  /** Of one frame, or of all in which the field has values. */
  scale(quantity: Quantity, frame?: number): Scale {
    const { frames } = this.scene;
    const spanned = frame === undefined ? [...frames.keys()] : [frame];
    if (quantity.phase !== undefined) {
      const most = Math.max(...spanned.map((each) => this.amplitude(quantity, each)));
      return new Scale(quantity.component === MAGNITUDE ? 0 : -most, most, ROUNDING * most);
    }
    const valuesOf = (component: number): number[] =>
      spanned.flatMap((each) => {
        const ends = this.ends({ ...quantity, component }, each);
        return ends ? [ends.least.value, ends.most.value] : [];
      });
    const values = valuesOf(quantity.component);
    if (values.length === 0) {
      const value = frames[frame ?? frames.length - 1].fields[quantity.field] ? NaN : 0;
      return new Scale(value, value, 0);
    }
    // One component may be nothing but the rounding of another.
    const size = Math.max(...[...values, ...valuesOf(MAGNITUDE)].map(Math.abs));
    const [least, most] = [Math.min(...values), Math.max(...values)];
    // A magnitude may vary less than the stored levels of its components can show.
    const blur =
      BLURRED_LEVELS * Math.max(...spanned.map((each) => this.resolution(quantity, each)));
    return new Scale(least, most, Math.max(ROUNDING * size, most - least <= blur ? blur : 0));
  }

  /** The distance between two stored levels. */
  resolution({ field, component }: Quantity, frame: number): number {
    const channels = this.scene.frames[frame].fields[field] ?? [];
    const steps = channels.map(({ least, most }) => (most - least) / HIGHEST_LEVEL);
    return component === MAGNITUDE ? Math.hypot(...steps) : (steps[component] ?? 0);
  }

  private imaginaryPart(frame: number, field: number): readonly Channel[] {
    const { frames, fields } = this.scene;
    return (fields[field].isRealPart && frames[frame].fields[field + 1]) || [];
  }

  /** The most that a quantity reaches at any phase. */
  private amplitude({ field, component }: Quantity, frame: number): number {
    return remember(this.amplitudes, [field, component, frame].join(), () => {
      const parts = [this.scene.frames[frame].fields[field] ?? [], this.imaginaryPart(frame, field)]
        .flatMap((all) => (component === MAGNITUDE ? all : (all[component] ?? [])))
        .map(decode);
      const sizes = parts.length > 0 ? quantityOf(parts, MAGNITUDE) : new Float64Array(0);
      const ends = this.ends({ field, component }, frame);
      const exact = ends ? Math.max(-ends.least.value, ends.most.value) : 0;
      return sizes.reduce((most, size) => (size > most ? size : most), exact);
    });
  }
}
