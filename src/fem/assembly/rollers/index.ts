import { range, remember } from "../../../base/arrays.js";
import { InputError } from "../../../base/errors.js";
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
import { addMultiple, type Combination, combine, type Hold, unitVector } from "./combine.js";
import { type Oblique, splitHeld } from "./oblique.js";
import { findSides, type Wall } from "./sides.js";

// The conditions with `along` in one field.

/** The value of a roller on the nth side of each node, or else a component that a plain condition gives. */
type Source = { readonly order: number } & (
  { readonly side: number } | { readonly component: number }
);

interface RollerNode extends Combination {
  readonly sources: readonly Source[];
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

export class Rollers {
  private constructor(
    private readonly mesh: MeshPart,
    private readonly sides: ReadonlyMap<number, Sides>,
    private readonly nodes: ReadonlyMap<number, RollerNode>,
  ) {}

  /** Collective. Takes all the conditions of the field. */
  static async locate(
    peers: Peers,
    mesh: MeshPart,
    { dofmap, components: size }: Space,
    conditions: readonly Located[],
  ): Promise<Rollers> {
    const { dimension } = mesh.description;
    const sides = await sidesOf(peers, mesh, dofmap, conditions);
    const holds = new Map<number, (Hold & Source)[]>();
    const undirected: Float64Array[] = [];
    for (const condition of conditions) {
      const { along, order, nodes } = condition;
      if (!along) continue;
      const [own, width] = [sides.get(order), size + dimension];
      const space = { dofmap, components: width };
      const vectors = await evaluateBySide(peers, mesh, space, condition, along, own);
      for (const node of nodes) {
        for (const side of range(own?.normals.get(node)?.length ?? 1)) {
          const entries = vectors[side].subarray(node * width, (node + 1) * width);
          const direction = unitVector(entries.subarray(0, size));
          if (direction.some(Number.isNaN)) undirected.push(entries.subarray(size));
          remember(holds, node, () => []).push({ direction, order, side });
        }
      }
    }
    if (await anywhere(peers, undirected.length > 0)) {
      const point = await describeFirstPoint(peers, dimension, undirected);
      throw new InputError(
        `"along" has no direction at the point ${point}: it is zero there, or not finite`,
      );
    }

    // Of the plain conditions on a component, only the last has left its value.
    for (const { along, order, nodes, firstComponent, components } of conditions.toReversed()) {
      for (const node of along ? [] : nodes) {
        const own = holds.get(node);
        for (let c = firstComponent; own && c < firstComponent + components; c++) {
          if (own.some((hold) => "component" in hold && hold.component === c)) continue;
          const direction = new Float64Array(size).fill(1, c, c + 1);
          own.push({ direction, order, component: c });
        }
      }
    }
    const nodes = new Map<number, RollerNode>();
    holds.forEach((sources, node) => nodes.set(node, { ...combine(sources, size), sources }));
    return new Rollers(mesh, sides, nodes);
  }

  /** Flags the components that are held whole, and returns the other directions. */
  split(fixed: Uint8Array, size: number): Oblique {
    const oblique = new Map<number, Float64Array>();
    this.nodes.forEach(({ held }, node) => {
      const rest = splitHeld(held, fixed.subarray(node * size, (node + 1) * size));
      if (rest) oblique.set(node, rest);
    });
    return oblique;
  }

  /** Collective. Completes a field that has the values of the plain conditions. */
  async writeValues(peers: Peers, conditions: readonly Located[], known: Field): Promise<void> {
    const { dofmap, components: size, values } = known;
    const given = new Map<number, Float64Array[]>();
    for (const condition of conditions.filter(({ along }) => along)) {
      const [scalar, sides] = [{ dofmap, components: 1 }, this.sides.get(condition.order)];
      given.set(
        condition.order,
        await evaluateBySide(peers, this.mesh, scalar, condition, condition, sides),
      );
    }
    this.nodes.forEach(({ sources, weights }, node) => {
      const sum = new Float64Array(size);
      sources.forEach((source, k) => {
        const value =
          "side" in source
            ? (given.get(source.order) as Float64Array[])[source.side][node]
            : values[node * size + source.component];
        addMultiple(sum, value, weights[k]);
      });
      values.set(sum, node * size);
    });
  }
}
