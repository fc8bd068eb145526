// Protocols that hosts on threads and workers can import.
import { defineProtocol } from "halofem/protocol";
import * as z from "zod";

const url = import.meta.url;

export const ring = defineProtocol({
  name: "ring",
  url,
  messages: { Token: z.object({ value: z.number() }) },
  state: () => ({ total: 0 }),
  commands: {
    async pass({ peers, state }, input) {
      peers.send((peers.rank + 1) % peers.size, { type: "Token", value: state.total + input.add });
      const from = (peers.rank + peers.size - 1) % peers.size;
      state.total += (await peers.receive(from, "Token")).value;
      return state.total;
    },
    blend: {
      reads: ["from"],
      writes: ["into"],
      evaluates: ["weight"],
      async run({ peers, state }, { from, into, weight }) {
        const mean = await peers.allReduce("max", Math.max(0, ...weight.atCentres()));
        into.values.forEach((value, i) => (into.values[i] = value / 2 + mean * from.values[i]));
        state.total += 1;
      },
    },
    fail({ peers, state }, partition) {
      state.total = NaN;
      if (peers.rank === partition) explode();
      return peers.allReduce("sum", 1);
    },
    stray({ peers }) {
      if (peers.rank === 0) void Promise.resolve().then(explode);
      return new Promise(() => {});
    },
    wait: ({ peers }) => peers.receive((peers.rank + 1) % peers.size, "Token"),
  },
});

function explode() {
  throw Object.assign(new RangeError("the token is cold"), { code: "COLD" });
}

const distance = (a, i, b, j, dimension) =>
  Math.hypot(
    ...Array.from({ length: dimension }, (_, k) => a[i * dimension + k] - b[j * dimension + k]),
  );

/** Two cells are neighbours if their centres are closer than the sum of their radii. */
export const balls = defineProtocol({
  name: "balls",
  url,
  messages: {
    Balls: z.object({ centres: z.instanceof(Float64Array), radii: z.instanceof(Float64Array) }),
  },
  state: () => ({ scale: 1 }),
  commands: { scale: ({ state }, scale) => void (state.scale = scale) },
  ghosts: {
    evaluates: ["radius"],
    async run({ peers, mesh, state }, { radius }) {
      const [{ centres }, radii] = [mesh.cells, radius.atCentres().map((r) => r * state.scale)];
      const everyone = Array.from({ length: peers.size }, (_, to) => [to, { centres, radii }]);
      const meets = (cell, theirs) =>
        theirs.radii.some(
          (r, j) => distance(centres, cell, theirs.centres, j, mesh.dimension) < r + radii[cell],
        );
      const exports = [...(await peers.exchange("Balls", everyone))].map(([from, theirs]) => [
        from,
        [...radii.keys()].filter((cell) => meets(cell, theirs)),
      ]);
      return {
        exports,
        async neighbours({ cells, dimension }) {
          const all = new Float64Array(cells.owned + cells.ghost);
          all.set(radii);
          await cells.scatterForward(all);
          return (cell) =>
            [...all.keys()].filter(
              (j) =>
                distance(cells.centres, cell, cells.centres, j, dimension) < all[cell] + all[j],
            );
        },
      };
    },
  },
});

/** Cuts the mesh into slabs of equal width along one axis. */
export const slabs = defineProtocol({
  name: "slabs",
  url,
  async partitioner({ peers, mesh: { cells, dimension } }, { axis = 0 } = {}) {
    const places = cells.centres.filter((_, k) => k % dimension === axis);
    const [low, high] = await peers.allReduce("min", [Math.min(...places), -Math.max(...places)]);
    return places.map((x) =>
      Math.min(peers.size - 1, Math.floor((peers.size * (x - low)) / (-high - low))),
    );
  },
});

/** Jacobi's preconditioner times a weight, and the mass matrix of degree 1 on rectangles times another. */
export const algebra = defineProtocol({
  name: "algebra",
  url,
  preconditioner: {
    isSymmetric: true,
    reads: ["weight"],
    async run({ matrix }, { weight } = {}) {
      const { starts, columns, values } = await matrix.rows();
      const diagonal = Array.from({ length: matrix.ownedRows }, (_, row) =>
        Math.abs(values[columns.indexOf(row, starts[row])]),
      );
      return (r, z) => diagonal.forEach((d, i) => (z[i] = ((weight?.values[i] ?? 1) * r[i]) / d));
    },
  },
  operator: {
    sumsCells: true,
    evaluates: ["density"],
    async run({ mesh: { cells }, space }, { density, hasDiagonal = true }) {
      const masses = density.atCentres().map((value, cell) => value * cells.volumes[cell]);
      const entry = (i, j) => (((i ^ j) & 1 ? 1 : 2) * ((i ^ j) & 2 ? 1 : 2)) / 36;
      const eachPair = (visit) => {
        for (let cell = 0; cell < cells.owned; cell++) {
          const nodes = space.cellNodes.subarray(4 * cell, 4 * cell + 4);
          nodes.forEach((a, i) => nodes.forEach((b, j) => visit(a, b, masses[cell] * entry(i, j))));
        }
      };
      const diagonal = new Float64Array(space.owned + space.ghost);
      eachPair((a, b, value) => a === b && (diagonal[a] += value));
      await space.scatterReverse(diagonal);
      return {
        diagonal: hasDiagonal ? diagonal : undefined,
        apply(x, y) {
          eachPair((a, b, value) => (y[a] += value * x[b]));
          return space.scatterReverse(y);
        },
      };
    },
  },
});

/** Keeps one number of each kind on every cell. */
export const ledger = defineProtocol({
  name: "ledger",
  url,
  state: ({ mesh: { cells } }) => ({
    density: Float64Array.from(cells.inputIndices, (cell) => 1 + cell),
    amounts: Float32Array.from({ length: 2 * cells.owned }, () => 1),
    labels: cells.inputIndices.slice(0, cells.owned),
    spoiler: null,
  }),
  async adapt({ state, carry }) {
    if (state.spoiler) await carry(state[state.spoiler.key], state.spoiler);
    state.density = await carry(state.density, { as: "density" });
    state.amounts = await carry(state.amounts, { as: "amount", width: 2 });
    state.labels = await carry(state.labels, { as: "label" });
  },
  commands: {
    spoil: ({ state }, spoiler) => void (state.spoiler = spoiler),
    list: ({ mesh: { cells }, state }) =>
      Array.from(state.labels, (label, cell) => ({
        ...{ label, density: state.density[cell], amount: state.amounts[2 * cell + 1] },
        ...{ index: cells.inputIndices[cell], volume: cells.volumes[cell] },
      })),
  },
});

export const hoard = defineProtocol({
  name: "hoard",
  url,
  state: ({ mesh }) => ({ kept: { volumes: mesh.cells.volumes.slice() } }),
  commands: { count: ({ state }) => state.kept.volumes.length },
});
