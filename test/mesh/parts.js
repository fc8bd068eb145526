import { Arena, Heap } from "../../dist/linalg/heap.js";
import { readGmsh } from "../../dist/io/gmsh/read.js";
import { selectCells } from "../../dist/mesh/bundle.js";
import { initialRun, storedCells } from "../../dist/mesh/distribution/cell-source.js";
import { prepareInput } from "../../dist/mesh/distribution/input.js";
import { buildMeshPart } from "../../dist/mesh/mesh-part.js";
import { assignCells } from "../../dist/mesh/distribution/partition.js";
import { decode, encode } from "../../dist/messages/transport/codec.js";
import { seededRandom } from "../../dist/base/random.js";
import { range } from "../support/checks.js";

/** Runs `work` as each of `size` partitions, whose messages take a seeded while to arrive. */
export function onPeers(size, work, seed = 1) {
  const random = seededRandom(seed);
  const slots = new Map();
  const counts = new Map();
  const nextSlot = (side, link) => {
    const count = counts.get(side + link) ?? 0;
    counts.set(side + link, count + 1);
    const key = `${link} ${count}`;
    if (!slots.has(key)) {
      const slot = {};
      slot.message = new Promise((resolve) => (slot.fill = resolve));
      slots.set(key, slot);
    }
    return slots.get(key);
  };
  const peersOf = (rank) => ({
    rank,
    size,
    async send(to, message) {
      const [slot, bytes] = [nextSlot("send", `${rank} ${to} ${message.type}`), encode(message)];
      for (let turns = 20 * random(); turns > 0; turns--) await undefined;
      slot.fill(decode(bytes));
    },
    receive: (from, type) => nextSlot("receive", `${from} ${rank} ${type}`).message,
  });
  return Promise.all(range(size).map((rank) => work(peersOf(rank))));
}

export const readMesh = ({ file }) => prepareInput(readGmsh(file));

/** Each partition's `MeshPart` of a mesh from `readMesh`. */
export function distribute({ description, cells }, size, partitioner = "hilbert") {
  return onPeers(size, async (peers) => {
    const arena = new Arena(new Heap());
    const run = selectCells(
      description,
      cells,
      initialRun(description.cellCount, size, peers.rank),
    );
    const source = storedCells(description, run.selection);
    const own = await assignCells(peers, description, source, partitioner, arena);
    return buildMeshPart(peers, arena, description, await source.fetch(peers, arena, own));
  });
}
