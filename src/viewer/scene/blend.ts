/** Points with their weights. */
export type Blend = readonly (readonly [point: number, weight: number])[];

/** Of `width` numbers at each point, the `k`-th. */
export const blended = (data: ArrayLike<number>, blend: Blend, width = 1, k = 0): number =>
  blend.reduce((sum, [point, weight]) => sum + weight * data[width * point + k], 0);
