import { range, remember, sumOf } from "../../../base/arrays.js";
import { InputError } from "../../../base/errors.js";
import { agreeOnValues } from "../../../linalg/halo.js";
import { localCount } from "../../../linalg/index-map.js";
import type { CellEntities } from "../../../mesh/cell-entities.js";
import { diameterOf, toleranceOf } from "../../../mesh/description.js";
import type { MeshPart } from "../../../mesh/mesh-part.js";
import { allReduce, failTogether, sparseExchange } from "../../../messages/collectives.js";
import type { Peers } from "../../../messages/peers.js";
import { briefly } from "../../symbolic/blame.js";
import { listTags, type PeriodicPair } from "../../symbolic/support.js";
import type { Numbered } from "../numbered.js";
import { NumberReader, ownerOfKey, type Sum, writeSum } from "./equations.js";
import { FacetSet, type Nesting, type Spot } from "./facet-search.js";
import { centroidOf, mapPoints } from "./motion.js";
import { facetCount, listSide } from "./side.js";
import { type Image, type Part, TieWeights } from "./weights.js";

// The nodes of the side with more facets follow the other side's. Where refinement has nested the facets, the
// smaller follow the larger on whichever side they lie, as hanging nodes do, and the space stays conforming.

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

/** What a facet asks of its nodes. A node does as the least claim says, and zero is none. */
const [STAY_FREE, NESTED, INTERPOLATED] = [-(2 ** 42), -(2 ** 41), -(2 ** 40)];

export const describePair = ({ sides }: PeriodicPair): string =>
  `the periodic sides ${sides.map(listTags).join(" and ")}`;

/** One partition's facets of one side, beside those of the other side that they touch. */
class Matching {
  readonly claims: Float64Array;
  gap = 0;
  /** The first facet in the input that has a point beside the opposite side, and that point. */
  stray?: { key: number; spot: Spot };
  /** Whether some facet of an element of means is neither a part of an opposite one, nor made of them. */
  lacksMean = false;
  private readonly nestings: (Nesting | undefined)[] = [];
  private readonly parts = new Map<number, Part[]>();

  constructor(
    readonly own: FacetSet,
    private readonly opposite: FacetSet,
    private readonly follows: boolean,
    private readonly weights: TieWeights,
  ) {
    this.claims = new Float64Array(own.count).map((_, facet) => this.claimOf(facet));
  }

  rowOf(facet: number, position: number): Sum | undefined {
    const [{ own, opposite, weights }, nesting] = [this, this.nestings[facet]];
    const parts = this.parts.get(facet);
    if (parts) return weights.mean(own, facet, opposite, parts);
    return nesting
      ? weights.nested(own, facet, position, opposite, nesting)
      : weights.interpolated(own, facet, position, opposite, (spot) => this.imageOf(spot));
  }

  private claimOf(facet: number): number {
    const { own, opposite, follows } = this;
    const twin = opposite.twinOf(own, facet);
    const near = twin ? [] : [...opposite.around(own, facet)];
    const nesting =
      twin ?? near.map((other) => opposite.nestingOf(other, own, facet)).find(Boolean);
    this.nestings[facet] = nesting;
    // A mean says nothing of a facet's parts, so there the larger facet follows the smaller.
    const { knowsOnlyMeans } = this.weights;
    if (nesting)
      return (nesting.share < 1 ? !knowsOnlyMeans : follows) ? NESTED + own.keyOf(facet) : 0;
    const { corners, centre } = own.cells.reference;
    for (const at of [centre, ...corners]) this.imageOf({ facet, at });
    if (!follows && !knowsOnlyMeans) return 0;
    const parts = near
      .sort((a, b) => opposite.keyOf(a) - opposite.keyOf(b))
      .map((other) => ({ facet: other, share: own.nestingOf(facet, opposite, other)?.share ?? 0 }))
      .filter(({ share }) => share > 0);
    if (!knowsOnlyMeans) return parts.length > 0 ? STAY_FREE : INTERPOLATED + own.keyOf(facet);
    this.parts.set(facet, parts);
    this.lacksMean ||= sumOf(parts.map(({ share }) => share)) !== 1;
    return NESTED + own.keyOf(facet);
  }

  private imageOf(spot: Spot): Image | undefined {
    const [{ point, tangents }, key] = [this.own.place(spot), this.own.keyOf(spot.facet)];
    const found = this.opposite.locate(point);
    if (!found) return void (key < (this.stray?.key ?? Infinity) && (this.stray = { key, spot }));
    this.gap = Math.max(this.gap, found.distance);
    return { ...found, slopes: this.opposite.pullBack(found, tangents) };
  }
}

/** Collective. Throws unless each side covers the other. `lying` has the facets where they are. */
async function requireFit(
  peers: Peers,
  pair: PeriodicPair,
  matchings: readonly Matching[],
  lying: (side: number) => FacetSet,
): Promise<void> {
  const side = matchings.findLastIndex(({ stray }) => stray);
  const { stray } = matchings[side] ?? {};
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
  let moved = pair.map && mapPoints(pair.map, sides[1].points);
  if (!moved) {
    const [to, from] = [
      await centroidOf(peers, mesh, sides[0]),
      await centroidOf(peers, mesh, sides[1]),
    ];
    moved = sides[1].points.map((x, k) => x + (to[k % to.length] - from[k % to.length]));
  }
  const [isLost] = await allReduce(peers, "max", [Number(!moved.every(Number.isFinite))]);
  if (isLost) throw new InputError(`the map of ${describePair(pair)} is not finite`);

  const tolerance = 4 * toleranceOf(description) * diameterOf(description);
  const sets = [sides[0], { ...sides[1], points: moved }].map(
    (facets) => new FacetSet(mesh, facets, tolerance),
  );
  const weights = new TieWeights(numbered.element);
  const [matchings, follower] = [[] as Matching[], Number(counts[1] >= counts[0])];
  for (const side of range(2))
    matchings.push(
      new Matching(
        sets[side],
        await sets[side].fetchOpposite(peers, sets[1 - side]),
        side === follower,
        weights,
      ),
    );

  // For each node: whether it is on the first side and on the second, and the least claim on it.
  const marks = new Float64Array(3 * localCount(halo.map));
  const { width } = weights;
  sides.forEach(({ local }, side) =>
    matchings[side].claims.forEach((claim, facet) => {
      for (let use = facet * width; use < (facet + 1) * width; use++) {
        const first = 3 * local[use];
        marks[first + side] = -1;
        if (claim < marks[first + 2]) marks[first + 2] = claim;
      }
    }),
  );
  await agreeOnValues(peers, halo, "min", marks, 3);

  const outgoing = new Map<number, number[]>();
  sides.forEach(({ local, nodes }, side) =>
    matchings[side].claims.forEach((claim, facet) => {
      if (claim === 0 || claim === STAY_FREE) return;
      for (let position = 0, use = facet * width; position < width; position++, use++) {
        if (nodes[use] < 0 || claim !== marks[3 * local[use] + 2]) continue;
        const row = matchings[side].rowOf(facet, position);
        if (!row) continue;
        const values = remember(outgoing, ownerOfKey(nodes[use]), () => []);
        const order = sets[side].keyOf(facet) * width + position;
        values.push(nodes[use], side, Number(claim < INTERPOLATED), order);
        writeSum(values, row);
      }
    }),
  );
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
