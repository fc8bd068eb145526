import { defineProtocol } from "halofem/protocol";
import * as z from "zod";

const timed = (exchange) => ({
  writes: ["u"],
  async run({ peers }, { u, rounds }) {
    const once = exchange(peers, u);
    const start = performance.now();
    for (let round = 0; round < rounds; round++) await once();
    return performance.now() - start;
  },
});

function byHand(peers, { values, imports, exports }) {
  const buffers = new Map(
    [...imports, ...exports].map((part) => [part, new Float64Array(part.indices.length)]),
  );
  const send = (parts) => {
    for (const part of parts) {
      const [{ partition, indices }, packed] = [part, buffers.get(part)];
      for (let i = 0; i < indices.length; i++) packed[i] = values[indices[i]];
      peers.send(partition, { type: "Halo", values: packed });
    }
  };
  const add = (indices, theirs) => {
    for (let i = 0; i < indices.length; i++) values[indices[i]] += theirs[i];
  };
  const insert = (indices, theirs) => {
    for (let i = 0; i < indices.length; i++) values[indices[i]] = theirs[i];
  };
  return async () => {
    send(imports);
    for (const { partition, indices } of exports)
      add(indices, (await peers.receive(partition, "Halo")).values);
    send(exports);
    for (const { partition, indices } of imports)
      insert(indices, (await peers.receive(partition, "Halo")).values);
  };
}

export default defineProtocol({
  name: "halo",
  url: import.meta.url,
  messages: { Halo: z.object({ values: z.instanceof(Float64Array) }) },
  commands: {
    scatter: timed((_, u) => async () => {
      await u.scatterReverse();
      await u.scatterForward();
    }),
    byHand: timed(byHand),
    nothing: () => undefined,
  },
});
