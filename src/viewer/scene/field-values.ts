import {
  type Channel,
  HIGHEST_LEVEL,
  NOT_FINITE,
  type Scene,
  type SceneField,
} from "../../io/page/content.js";

export const MAGNITUDE = -1;

export type Range = readonly [least: number, most: number];

export const componentCount = ({ shape }: SceneField): number => shape.reduce((a, b) => a * b, 1);

export function componentNames({ shape }: SceneField): string[] {
  const nameAlong = (size: number, i: number): string => (size <= 3 ? "xyz"[i] : `[${i}]`);
  return shape.reduce<string[]>(
    (heads, size) =>
      heads.flatMap((head) => Array.from({ length: size }, (_, i) => head + nameAlong(size, i))),
    [""],
  );
}

function decode({ least, most, levels }: Channel): Float64Array {
  const [values, step] = [new Float64Array(levels.length), (most - least) / HIGHEST_LEVEL];
  for (let i = 0; i < values.length; i++)
    values[i] = levels[i] === NOT_FINITE ? NaN : least + step * levels[i];
  return values;
}

export function rangeOf(values: Float64Array): Range {
  let [least, most] = [Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    if (values[i] < least) least = values[i];
    if (values[i] > most) most = values[i];
  }
  return [least, most];
}

/** The fields' values at all points of the scene. */
export class FieldValues {
  readonly pointCount: number;
  private readonly ranges = new Map<string, Range>();

  constructor(private readonly scene: Scene) {
    this.pointCount = scene.partitions.reduce((sum, { owned }) => sum + owned.points.length / 3, 0);
  }

  at(frame: number, field: number, component: number): Float64Array {
    const channels = this.scene.frames[frame].fields[field];
    if (channels && component !== MAGNITUDE) return decode(channels[component]);
    const sums = new Float64Array(this.pointCount);
    for (const values of channels?.map(decode) ?? [])
      for (let i = 0; i < sums.length; i++) sums[i] += values[i] ** 2;
    return sums.map(Math.sqrt);
  }

  /** Over all frames in which the field has values. */
  range(field: number, component: number): Range {
    const key = `${field} ${component}`;
    if (!this.ranges.has(key)) {
      const ends = this.scene.frames.flatMap(({ fields: { [field]: channels } }, frame) => {
        if (!channels) return [];
        if (component === MAGNITUDE) return rangeOf(this.at(frame, field, component));
        return [channels[component].least, channels[component].most];
      });
      this.ranges.set(key, rangeOf(Float64Array.from(ends).filter(Number.isFinite)));
    }
    return this.ranges.get(key) as Range;
  }
}
