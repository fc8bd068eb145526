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

export function titleOf({ fields }: Scene, { field, component }: Quantity): string {
  const { name } = fields[field];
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
  constructor(private readonly scene: Scene) {}

  /** A scene without fields has one component of zeros. */
  components(frame: number, field: number, pointCount: number): Float64Array[] {
    const { frames, fields } = this.scene;
    const length = fields[field] ? componentCount(fields[field]) : 1;
    const channels = frames[frame].fields[field];
    return channels?.map(decode) ?? Array.from({ length }, () => new Float64Array(pointCount));
  }

  ends({ field, component }: Quantity, frame: number): Ends | undefined {
    return this.scene.frames[frame].extremes[field]?.ranges.at(component) ?? undefined;
  }

  /** Of one frame, or of all in which the field has values. */
  scale(quantity: Quantity, frame?: number): Scale {
    const { frames } = this.scene;
    const spanned = frame === undefined ? [...frames.keys()] : [frame];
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
}
