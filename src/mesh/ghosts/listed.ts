import { anywhere } from "../../linalg/groups.js";
import { sparseExchange } from "../../messages/collectives.js";
import type { GhostDefinition } from "./definition.js";
import { acrossFacets } from "./forest-facets.js";
import { withoutGhosts } from "./layer.js";

/** Ghosts that their owners have chosen: for each other partition, rising lists of owned cells. */
export function listedCells(
  exports: ReadonlyMap<number, Int32Array>,
): Omit<GhostDefinition, "neighbours"> {
  return {
    // It asks what the facet ghosts would be, and fetches none.
    async hasFacets(peers, mesh) {
      const [bare, facets] = [withoutGhosts(mesh), acrossFacets(mesh)];
      const asked = await facets.request(peers, bare);
      const requests = await sparseExchange(peers, "GhostRequest", asked, (wanted) => ({ wanted }));
      const select = facets.select(bare);
      const hasAll = [...requests].every(([from, { wanted }]) => {
        const listed = new Set(exports.get(from));
        return select(from, wanted).every((cell) => listed.has(cell));
      });
      return !(await anywhere(peers, !hasAll));
    },

    async request(peers) {
      const shapes = new Float64Array();
      const offers = await sparseExchange(peers, "GhostOffer", exports, (cells) => ({
        cells,
        shapes,
      }));
      return new Map([...offers].map(([from, { cells }]) => [from, cells]));
    },

    select: () => (_, wanted) => wanted,
  };
}
