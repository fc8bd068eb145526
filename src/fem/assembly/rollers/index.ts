import { range, remember } from "../../../base/arrays.js";
import { InputError } from "../../../base/errors.js";
import { addMultiple, dot } from "../../../linalg/dense.js";
import { anywhere } from "../../../linalg/groups.js";
import { agreeOnValues } from "../../../linalg/halo.js";
import type { MeshPart } from "../../../mesh/mesh-part.js";
import { describeFirstPoint } from "../../../mesh/points/first-point.js";
import { allReduce } from "../../../messages/collectives.js";
import type { Peers } from "../../../messages/peers.js";
import { type Field, type NodalMap, type Space, zeroField } from "../../dofs/field.js";
import {
  type DirichletCondition,
  type Held,
  type Prescribed,
  writeValue,
} from "../dirichlet-values.js";
import { facetsOfPlace, type Means, offTheBoundary } from "../facet-means.js";
import { type Combination, combine, type Hold, PARALLEL, unitVector } from "./combine.js";
import { type Oblique, splitHeld } from "./oblique.js";
import { type Records, shareRecords } from "./records.js";
import { findSides, type Wall } from "./sides.js";
import { turn, twinOf } from "./ties.js";

// The nodes of one field where conditions do more than name components: those of rollers, and those of a
// periodic space that are held from the other side.

/**
 * Where a hold's value comes from: a roller on the nth side of the node, a component that plain conditions
 * give, or the nth hold that the node's twins pass on.
 */
type Source = Hold &
  ({ readonly side: number } | { readonly component: number } | { readonly passed: number });

type Sources = Map<number, Source[]>;

/** A hold of an owned node that its master takes, with the value divided by `length`. */
interface Passing {
  readonly node: number;
  readonly master: number;
  readonly source: Source;
  readonly length: number;
}

/** By node, the normals of a condition's sides, and the most that any node has. */
interface Sides {
  readonly normals: ReadonlyMap<number, readonly Float64Array[]>;
  readonly most: number;
}

/** Collective. By their order, for the conditions whose direction has the normal. */
async function sidesOf(
  peers: Peers,
  mesh: MeshPart,
  dofmap: NodalMap,
  conditions: readonly Located[],
): Promise<Map<number, Sides>> {
  const sided = conditions.filter(({ along }) => along?.means);
  if (sided.length === 0) return new Map();
  const walls: Wall[] = [];
  for (const { along, place } of sided) {
    const { call, exterior } = along?.means as Means;
    walls.push({ call, facets: await facetsOfPlace(peers, mesh, dofmap, place, exterior) });
  }
  const found = await findSides(peers, mesh, dofmap, walls);
  const isMissing = sided.some(({ nodes }, i) => nodes.some((node) => !found[i].has(node)));
  if (await anywhere(peers, isMissing)) throw offTheBoundary('an "along"');
  const counts = sided.map(({ nodes }, i) =>
    nodes.reduce((most, node) => Math.max(most, found[i].get(node)?.length ?? 0), 0),
  );
  const most = await allReduce(peers, "max", counts);
  return new Map(sided.map(({ order }, i) => [order, { normals: found[i], most: most[i] }]));
}

/** A condition with its place in the list, and the nodes that it holds. */
export type Located = DirichletCondition & Held & { readonly order: number };

/** Collective. For each side in turn, `components` values at each owned and ghost node. */
async function evaluateBySide(
  peers: Peers,
  mesh: MeshPart,
  space: Space,
  condition: Located,
  prescribed: Prescribed,
  sides?: Sides,
): Promise<Float64Array[]> {
  const { dofmap, components } = space;
  const { dimension } = mesh.description;
  const results: Float64Array[] = [];
  for (const side of range(sides?.most ?? 1)) {
    await mesh.arena.temporarily(async (scratch) => {
      const normals = sides && zeroField(scratch, { dofmap, components: dimension });
      sides?.normals.forEach((all, node) =>
        normals?.values.set(all[side] ?? all[0], node * dimension),
      );
      const target = zeroField(scratch, space);
      await writeValue(peers, mesh, scratch, prescribed, { ...condition, normals }, target);
      await agreeOnValues(peers, dofmap.halo, "add", target.values, components);
      results.push(target.values.slice());
    });
  }
  return results;
}

/** Collective. The holds of the rollers. */
async function directionsOf(
  peers: Peers,
  mesh: MeshPart,
  { dofmap, components: size }: Space,
  conditions: readonly Located[],
  sides: ReadonlyMap<number, Sides>,
): Promise<Sources> {
  const { dimension } = mesh.description;
  const holds: Sources = new Map();
  const width = size + dimension;
  for (const condition of conditions) {
    const { along, order, nodes } = condition;
    if (!along) continue;
    const [own, space] = [sides.get(order), { dofmap, components: width }];
    const vectors = await evaluateBySide(peers, mesh, space, condition, along, own);
    const undirected: Float64Array[] = [];
    for (const node of nodes) {
      for (const side of range(own?.normals.get(node)?.length ?? 1)) {
        const entries = vectors[side].subarray(node * width, (node + 1) * width);
        const direction = unitVector(entries.subarray(0, size));
        if (direction.some(Number.isNaN)) undirected.push(entries.subarray(size));
        remember(holds, node, () => []).push({ direction, order, side });
      }
    }
    if (await anywhere(peers, undirected.length > 0)) {
      const point = await describeFirstPoint(peers, dimension, undirected);
      throw new InputError(
        `"along" has no direction at the point ${point}: it is zero there, or not finite`,
      );
    }
  }
  return holds;
}

function addComponent(own: Source[], size: number, component: number, order: number): void {
  if (own.some((hold) => "component" in hold && hold.component === component)) return;
  own.push({
    direction: new Float64Array(size).fill(1, component, component + 1),
    order,
    component,
  });
}

/** Adds the plain conditions at the chosen nodes. Of several on a component, only the last has left its value. */
function addComponents(
  holds: Sources,
  size: number,
  conditions: readonly Located[],
  isChosen: (node: number) => boolean,
): void {
  for (const { along, order, nodes, firstComponent, components } of conditions.toReversed()) {
    for (const node of along ? [] : nodes.filter(isChosen)) {
      const own = remember(holds, node, () => []);
      for (const c of range(components)) addComponent(own, size, firstComponent + c, order);
    }
  }
}

/** Collective. Moves the holds of twins to their masters. Within one condition, a master's own come first. */
async function passToMasters(
  peers: Peers,
  { dofmap, components: size }: Space,
  holds: Sources,
): Promise<Passing[]> {
  const passings: Passing[] = [];
  const records: Records = new Map();
  for (const [node, sources] of holds) {
    const master = twinOf(dofmap, node);
    if (master === undefined) continue;
    holds.delete(node);
    for (const source of node < dofmap.halo.map.owned ? sources : []) {
      const turned = turn(dofmap, node, source.direction, "master");
      const length = Math.sqrt(dot(turned, turned));
      if (length < PARALLEL) continue;
      passings.push({ node, master, source, length });
      const record = Float64Array.of(source.order - 0.5, ...unitVector(turned));
      remember(records, master, () => []).push(record);
    }
  }
  await shareRecords(peers, dofmap.halo, records, 1 + size);
  for (const [node, all] of records) {
    remember(holds, node, () => []).push(
      ...all.map((record, passed) => ({ order: record[0], direction: record.subarray(1), passed })),
    );
  }
  return passings;
}

export class CombinedConditions {
  private constructor(
    private readonly mesh: MeshPart,
    private readonly sides: ReadonlyMap<number, Sides>,
    private readonly nodes: ReadonlyMap<number, Combination & { readonly sources: Source[] }>,
    private readonly passings: readonly Passing[],
  ) {}

  /** Collective. Takes all the conditions of the field, and the flags of its dependent dofs. */
  static async locate(
    peers: Peers,
    mesh: MeshPart,
    space: Space,
    conditions: readonly Located[],
    dependents: Uint8Array,
  ): Promise<CombinedConditions> {
    const { dofmap, components: size } = space;
    const sides = await sidesOf(peers, mesh, dofmap, conditions);
    const holds = await directionsOf(peers, mesh, space, conditions, sides);
    addComponents(holds, size, conditions, (node) => twinOf(dofmap, node) !== undefined);
    const passings = dofmap.isPeriodic ? await passToMasters(peers, space, holds) : [];
    // A node on an axis of rotation has components that the space itself holds.
    holds.forEach((own, node) => {
      for (const c of range(size))
        if (dependents[node * size + c]) addComponent(own, size, c, Infinity);
    });
    addComponents(holds, size, conditions, (node) => holds.has(node));
    const nodes = [...holds].map(
      ([node, sources]) => [node, { ...combine(sources, size), sources }] as const,
    );
    return new CombinedConditions(mesh, sides, new Map(nodes), passings);
  }

  /** Collective. Flags the components that are held whole, and returns the other directions, if there are any. */
  async split(peers: Peers, fixed: Uint8Array, size: number): Promise<Oblique | undefined> {
    const oblique = new Map<number, Float64Array>();
    this.nodes.forEach(({ held }, node) => {
      const rest = splitHeld(held, fixed.subarray(node * size, (node + 1) * size));
      if (rest) oblique.set(node, rest);
    });
    return (await anywhere(peers, oblique.size > 0)) ? oblique : undefined;
  }

  /** Collective. Completes a field that has the values of the plain conditions. */
  async writeValues(peers: Peers, conditions: readonly Located[], known: Field): Promise<void> {
    const { dofmap, components: size, values } = known;
    const given: Float64Array[][] = [];
    for (const condition of conditions.filter(({ along }) => along)) {
      const [scalar, sides] = [{ dofmap, components: 1 }, this.sides.get(condition.order)];
      given[condition.order] = await evaluateBySide(
        peers,
        this.mesh,
        scalar,
        condition,
        condition,
        sides,
      );
    }
    const passed: Records = new Map();
    const valueOf = (node: number, source: Source): number => {
      if ("side" in source) return given[source.order][source.side][node];
      if ("component" in source) return values[node * size + source.component];
      return (passed.get(node) as Float64Array[])[source.passed][0];
    };
    for (const { node, master, source, length } of this.passings)
      remember(passed, master, () => []).push(Float64Array.of(valueOf(node, source) / length));
    if (dofmap.isPeriodic) await shareRecords(peers, dofmap.halo, passed, 1);
    this.nodes.forEach(({ sources, weights }, node) => {
      const sum = new Float64Array(size);
      sources.forEach((source, k) => addMultiple(sum, valueOf(node, source), weights[k]));
      values.set(sum, node * size);
    });
  }
}
