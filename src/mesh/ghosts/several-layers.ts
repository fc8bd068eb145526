import { gather, groupByLabel, IntList } from "../../base/arrays.js";
import { requireMemory } from "../../base/machine.js";
import { addressesOf, ghostCount, IndexMapBuilder, localCount } from "../../linalg/index-map.js";
import { allReduceSum, sparseExchange } from "../../messages/collectives.js";
import type { Adjacency, GhostDefinition } from "./definition.js";
import { removeGhosts, setGhostLayer } from "./layer.js";
import { breadthFirst } from "./walk.js";

/** The ways to step from one layer to the next. */
export const LAYER_STEPS = ["facet", "vertex"] as const;

export interface Layers {
  readonly layers: number;
  /** Default: `facet`. */
  readonly by?: (typeof LAYER_STEPS)[number];
}

/** Each layer takes a round of messages. */
export const MAX_LAYERS = 1000;

/** About what a ghost takes with its vertices, in the message and in the mesh. */
const BYTES_PER_GHOST = 256;

/** Turns a list of addresses into the indices on each owner, rising. */
function byOwner(addresses: Int32Array): Map<number, Int32Array> {
  const indices = addresses.filter((_, k) => k % 2 === 0);
  const groups = groupByLabel(addresses.filter((_, k) => k % 2 === 1));
  return new Map([...groups].map(([owner, at]) => [owner, gather(indices, at).sort()]));
}

/**
 * The cells within `steps` of each other. With one layer in place, each partition knows the addresses
 * of its own cells' neighbours. So a breadth-first search goes on from that layer, in rounds, by
 * asking the owners of the cells that it reached last.
 */
export function withinSteps(adjacency: Adjacency, steps: number): GhostDefinition {
  if (steps === 1) return adjacency;
  return {
    steps,
    hasFacets: () => true,

    async request(peers, mesh) {
      await setGhostLayer(peers, mesh, adjacency);
      const { map } = mesh.cells;
      const walk = breadthFirst(localCount(map), adjacency.neighbours(mesh));
      const reached = new IndexMapBuilder(map);
      for (let [step, asked] = [1, 0]; step < steps; step++) {
        const { ghosts } = reached.map;
        const frontier = ghosts.slice(asked);
        asked = ghosts.length;
        if ((await allReduceSum(peers, frontier.length)) === 0) break;
        const owners = byOwner(frontier);
        const queries = await sparseExchange(peers, "LayerQuery", owners, (cells) => ({ cells }));
        for (const [partition, { cells }] of queries) {
          const found = new IntList();
          walk(cells, 1, (cell) => found.push(cell));
          peers.send(partition, {
            type: "LayerReply",
            addresses: addressesOf(map, found.toArray()),
          });
        }
        for (const owner of owners.keys())
          reached.localize((await peers.receive(owner, "LayerReply")).addresses);
        // The partitions have equal shares of the cells, so this one stands for all.
        const bytes = BYTES_PER_GHOST * ghostCount(reached.map) * peers.size;
        requireMemory(`the ghosts of ${steps} layers`, bytes);
      }
      removeGhosts(mesh);
      return byOwner(reached.map.ghosts);
    },

    select: () => (_, wanted) => wanted,

    // Every cell on a short path from an owned one is here, so the search needs no messages.
    neighbours(mesh) {
      const walk = breadthFirst(localCount(mesh.cells.map), adjacency.neighbours(mesh));
      return (cell, visit) => walk([cell], steps, visit);
    },

    footprints: (mesh) => adjacency.footprints(mesh),
  };
}
