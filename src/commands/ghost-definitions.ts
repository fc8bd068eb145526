import { InputError } from "../base/errors.js";
import { type KernelCall, runAtCentres } from "../fem/assembly/kernel.js";
import { adjacentCells } from "../mesh/ghosts/adjacency.js";
import { type GhostDefinition, NO_GHOSTS } from "../mesh/ghosts/definition.js";
import { acrossFacets } from "../mesh/ghosts/forest-facets.js";
import { overlappingCells } from "../mesh/ghosts/overlap.js";
import {
  describeFactor,
  FACTOR_RULE,
  type Factors,
  isFactor,
} from "../mesh/ghosts/scaled-cells.js";
import { type Layers, withinSteps } from "../mesh/ghosts/several-layers.js";
import type { MeshPart } from "../mesh/mesh-part.js";
import { failTogether } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import { type CallData, ofCalls } from "./inputs.js";
import { ghostDefinitionOf } from "./protocol-meshes.js";
import { ofUses, type ProtocolUse } from "./protocol-use.js";
import type { Resource } from "./resources.js";
import type { PartitionState } from "./state.js";

/** A ghost definition as plain data. */
export type GhostData =
  | { readonly kind: "none" }
  | ({ readonly kind: "layers" } & Required<Layers>)
  | {
      readonly kind: "overlap";
      /** One entry, or one for each axis. */
      readonly factor: readonly number[] | CallData;
      readonly followsTrees: boolean;
    }
  | { readonly kind: "protocol"; readonly use: ProtocolUse };

interface Place {
  readonly state: PartitionState;
  readonly peers: Peers;
  readonly part: MeshPart;
}

interface GhostKind<Data> {
  /** What it needs beside the mesh and its geometry. */
  reads?(data: Data): Resource[];
  /** What is said if dS needs cells that it leaves out. */
  thinness?(data: Data): string;
  /** Collective, and changes nothing, so it may refuse. */
  define(data: Data, place: Place): GhostDefinition | Promise<GhostDefinition>;
}

/** Collective. The factors of the owned cells. */
async function factorsOfCells({ peers, part }: Place, call: KernelCall): Promise<Factors> {
  const [values, width] = [runAtCentres(part, call, part.cells.map.owned), call.kernel.entries];
  // The cell that comes first in the input is blamed, so that no partitioning changes the error.
  let [order, blamed] = [Infinity, -1];
  values.forEach((value, k) => {
    if (isFactor(value)) return;
    const cell = part.local.inputCells[Math.floor(k / width)];
    if (cell < order) [order, blamed] = [cell, k - (k % width)];
  });
  const errorAt = (k: number): InputError =>
    new InputError(
      `${FACTOR_RULE}, and it is ${describeFactor([...values.subarray(k, k + width)])} in cell ${order} of the input, counted from 0`,
    );
  await failTogether(peers, blamed < 0 ? undefined : { order, error: errorAt(blamed) });
  return { values, width, isUniform: false };
}

const GHOST_KINDS: { [K in GhostData["kind"]]: GhostKind<GhostData & { kind: K }> } = {
  none: { define: () => NO_GHOSTS },

  layers: {
    define: ({ layers, by }, { part }) =>
      withinSteps(by === "facet" ? acrossFacets(part) : adjacentCells(0), layers),
  },

  overlap: {
    reads: ({ factor }) => ofCalls("kernel" in factor ? [factor] : []),
    async define({ factor, followsTrees }, place) {
      const factors =
        "kernel" in factor
          ? await factorsOfCells(place, place.state.call(factor))
          : { values: Float64Array.from(factor), width: factor.length, isUniform: true };
      return overlappingCells(factors, followsTrees);
    },
  },

  protocol: {
    reads: ({ use }) => ofUses([use]),
    thinness: ({ use }) =>
      `a form with dS needs the cells on both sides of each facet, and ${use.protocol.name}.ghosts leaves some out`,
    define: ({ use }, { state, peers }) => ghostDefinitionOf(state, peers, use),
  },
};

export const ghostKindOf = ({ kind }: GhostData): GhostKind<GhostData> => GHOST_KINDS[kind];
