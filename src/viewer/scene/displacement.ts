import type { Scene } from "../../io/page/content.js";

/** The largest displacement, and a graph's height, over the mesh's diameter. */
export const LARGEST_SHIFT = 0.45;
/** Displacements between these shares of the diameter are seen well. */
const CLEAR_SHIFT = { least: 0.03, most: 0.1 };
const ROUND_NUMBERS = [1, 1.5, 2, 3, 5, 7];

/**
 * Nothing in a vector tells a displacement from a velocity, but its name may. A solid's `u` is one
 * unless a scalar beside it could be a pressure. A mesh that moves has its displacement in it already.
 */
export function isDisplacement({ fields, isMoving, cellDimension }: Scene, field: number): boolean {
  const { name, space } = fields[field];
  const isAlone = cellDimension === 3 && fields.every(({ shape }) => shape.length > 0);
  const isNamed = /disp|deform|deflect/i.test(name) || (isAlone && /^u_?h?$/.test(name));
  return isNamed && space.startsWith("P") && !isMoving;
}

/**
 * Round factors for a vector whose greatest length is `share` of the mesh's diameter. They rise from
 * 0, and always hold 1. `clear` is the position of one that shows the shape well.
 */
export function factorsFor(share: number): { factors: number[]; clear: number } {
  const largest = LARGEST_SHIFT / share;
  const power = Math.floor(Math.log10(largest));
  const round = [power - 2, power - 1, power]
    .flatMap((each) => ROUND_NUMBERS.map((number) => Number(`${number}e${each}`)))
    .filter((factor) => factor <= largest);
  const factors = [...new Set([0, 1, ...round])].sort((a, b) => a - b);
  const isClearAsItIs = share >= CLEAR_SHIFT.least || round.length === 0;
  const clear = factors.findLastIndex((factor) => factor * share <= CLEAR_SHIFT.most);
  return { factors, clear: isClearAsItIs ? factors.indexOf(1) : clear };
}
