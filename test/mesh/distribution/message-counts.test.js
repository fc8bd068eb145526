import t from "tap";
import { Arena, Heap } from "../../../dist/linalg/heap.js";
import { countMessages } from "../../../bench/messages.js";
import { negotiateOwnership } from "../../../dist/mesh/distribution/ownership.js";
import { ascending, range } from "../../support/checks.js";
import { onPeers } from "../parts.js";

t.test("from 16 to 64 partitions, messages grow no faster than the logarithm", async (t) => {
  const few = await countMessages(16, 2, ["jacobi"]);
  const many = await countMessages(64, 2, ["jacobi"]);
  for (const task of Object.keys(few)) {
    for (const who of ["busiest", "mean"]) {
      const [before, after] = [few[task][who], many[task][who]];
      t.ok(before > 0 && after <= 1.5 * before, `${task}, ${who}: from ${before} to ${after}`);
    }
  }
});

t.test("vertices with arbiters everywhere take few messages, and get one owner", async (t) => {
  const [size, each] = [100, 60];
  const results = await onPeers(size, async (peers) => {
    let sent = 0;
    const send = (to, message) => (sent++, peers.send(to, message));
    // A ring, in which each partition shares half of its vertices with either neighbour.
    const keys = Int32Array.from(range(2 * each), (i) => {
      return (i % each) * size + ((peers.rank + Math.floor(i / each)) % size);
    });
    const claims = { dimension: 0, entities: keys.map((_, i) => i), keys, width: 1 };
    const ownership = await negotiateOwnership(
      { ...peers, send },
      new Arena(new Heap()),
      2 * each,
      claims,
      size * each,
    );
    const { renumbering, halo, common } = ownership;
    const owned = [...keys].filter((_, i) => renumbering[i] < halo.map.owned);
    return { sent, owned, shared: common.map(({ indices }) => indices.length) };
  });
  t.equal(Math.max(...results.map(({ sent }) => sent)), 2 * Math.ceil(Math.log2(size)) + 2);
  t.same(ascending(results.flatMap(({ owned }) => owned)), range(size * each));
  t.same(
    results.map(({ shared }) => shared),
    range(size).map(() => [each, each]),
  );
});
