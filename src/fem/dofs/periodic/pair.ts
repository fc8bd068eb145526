import { InputError } from "../../../base/errors.js";
import { agreeOnValues } from "../../../linalg/halo.js";
import { localCount } from "../../../linalg/index-map.js";
import type { CellEntities } from "../../../mesh/cell-entities.js";
import { diameterOf, toleranceOf } from "../../../mesh/description.js";
import type { MeshPart } from "../../../mesh/mesh-part.js";
import {
  allReduce,
  allReduceSum,
  failTogether,
  sparseExchange,
} from "../../../messages/collectives.js";
import type { Peers } from "../../../messages/peers.js";
import { briefly } from "../../symbolic/blame.js";
import { listTags, type PeriodicPair } from "../../symbolic/support.js";
import type { Numbered } from "../numbered.js";
import { NumberReader, type Sum } from "./equations.js";
import { FacetSet } from "./facet-search.js";
import { Matching } from "./matching.js";
import { mapPoints, translatePoints } from "./motion.js";
import { facetCount, listSide } from "./side.js";
import { TieWeights } from "./weights.js";

/** Says that a node's value is a sum of others'. */
export interface Tie {
  readonly node: number;
  /** The side of the node. */
  readonly side: number;
  readonly masters: Sum;
  readonly isExact: boolean;
  /** Differs between the ties of a pair, whatever the partitioning. */
  readonly order: number;
}

export interface PairTies {
  /** Of owned nodes. */
  readonly ties: readonly Tie[];
  /** For each local node, the number of the pair's sides that it lies on. */
  readonly sideCount: (node: number) => number;
  /** The farthest that a point of one side is from the other, beyond rounding. */
  readonly gap: number;
}

export const describePair = ({ sides }: PeriodicPair): string =>
  `the periodic sides ${sides.map(listTags).join(" and ")}`;

/** Collective. Throws unless each side covers the other. `lying` has the facets where they are. */
async function requireFit(
  peers: Peers,
  pair: PeriodicPair,
  matchings: readonly Matching[],
  lying: (side: number) => FacetSet,
): Promise<void> {
  const [{ side, stray } = matchings[0]] = matchings
    .filter((each) => each.stray)
    .sort((a, b) => b.side - a.side);
  const problemAt = ({ key, spot }: NonNullable<typeof stray>): { order: number; error: Error } => {
    const facets = lying(side);
    const point = [...facets.place(spot).point.subarray(0, facets.cells.description.dimension)];
    const [own, other] = [side, 1 - side].map((each) => listTags(pair.sides[each]));
    const hint = pair.map
      ? "Does the map take the second side to the first?"
      : "They must be translates of each other, unless a third entry maps points of the second to the first";
    const reason = `${describePair(pair)} do not fit: the point (${point.map(briefly).join(", ")}) of ${own} has no counterpart on ${other}. ${hint}`;
    return { order: key - side * 2 ** 40, error: new InputError(reason) };
  };
  await failTogether(peers, stray && problemAt(stray));
}

/** Collective. */
export async function tiePair(
  peers: Peers,
  mesh: MeshPart,
  numbered: Numbered,
  pair: PeriodicPair,
  entities: readonly CellEntities[],
): Promise<PairTies> {
  const [{ description }, { halo }] = [mesh, numbered];
  const sides = entities.map((facets) => listSide(mesh, numbered, facets));
  const counts = await allReduce(peers, "sum", sides.map(facetCount));
  if (counts.includes(0))
    throw new InputError(
      `${describePair(pair)} do not fit: no facet has the tag ${listTags(pair.sides[counts.indexOf(0)])}`,
    );
  const moved = pair.map
    ? mapPoints(pair.map, sides[1].points)
    : await translatePoints(peers, description.dimension, sides);
  if (pair.map && (await allReduceSum(peers, Number(!moved.every(Number.isFinite)))) > 0)
    throw new InputError(`the map of ${describePair(pair)} is not finite`);

  const tolerance = 4 * toleranceOf(description) * diameterOf(description);
  const sets = [sides[0], { ...sides[1], points: moved }].map(
    (facets) => new FacetSet(mesh, facets, tolerance),
  );
  const weights = new TieWeights(numbered.element);
  const follower = Number(counts[1] >= counts[0]);
  const match = async (side: number): Promise<Matching> => {
    const opposite = await sets[side].fetchOpposite(peers, sets[1 - side]);
    return new Matching(sets[side], opposite, { side, follows: side === follower, weights });
  };
  const matchings = [await match(follower)];
  // If all the other side's facets are twins of these, they claim nothing.
  if ((await allReduceSum(peers, matchings[0].twins)) < counts[follower] || counts[0] !== counts[1])
    matchings.push(await match(1 - follower));

  // For each node: whether it is on the first side and on the second, and the least claim on it.
  const marks = new Float64Array(3 * localCount(halo.map));
  sides.forEach(({ local }, side) => {
    for (let use = 0; use < local.length; use++) marks[3 * local[use] + side] = -1;
  });
  for (const matching of matchings) matching.lodgeClaims(sides[matching.side].local, marks);
  await agreeOnValues(peers, halo, "min", marks, 3);

  const outgoing = new Map<number, number[]>();
  for (const matching of matchings) matching.writeTies(sides[matching.side].local, marks, outgoing);
  await requireFit(peers, pair, matchings, (side) => new FacetSet(mesh, sides[side], tolerance));
  const ties: Tie[] = [];
  const arrivals = await sparseExchange(peers, "PeriodicTies", outgoing, (values) => ({
    values: new Float64Array(values),
  }));
  for (const { values } of arrivals.values()) {
    for (const reader = new NumberReader(values); reader.hasMore;)
      ties.push({
        node: reader.next(),
        side: reader.next(),
        isExact: reader.next() === 1,
        order: reader.next(),
        masters: reader.sum(),
      });
  }
  const [gap, lacksMean] = await allReduce(peers, "max", [
    Math.max(...matchings.map((each) => each.gap)),
    Number(matchings.some((each) => each.lacksMean)),
  ]);
  if (lacksMean)
    throw new InputError(
      `${describePair(pair)} are not meshed alike, and "CR" can tie only facets that are the same, or parts of each other`,
    );
  return {
    ties,
    sideCount: (node) => -marks[3 * node] - marks[3 * node + 1],
    gap: gap > tolerance ? gap : 0,
  };
}
