// The hosts of the halo benchmark. They know one more command, which repeats the solvers' own exchange.
import { COMMANDS } from "../dist/commands/index.js";
import { ofFields } from "../dist/commands/inputs.js";
import { scatterForward, scatterReverse } from "../dist/linalg/halo.js";

export { runHost } from "../dist/hosts/threads/task.js";

COMMANDS.repeatExchange = {
  phase: "evaluate",
  messages: ["VectorApply"],
  effects: ({ id }) => ({ writes: ofFields([id]) }),
  async run(state, peers, { id, rounds }) {
    const { dofmap, values } = state.functions.at(id);
    const start = performance.now();
    for (let round = 0; round < rounds; round++) {
      await scatterReverse(peers, dofmap.halo, "add", values, 1);
      await scatterForward(peers, dofmap.halo, values, 1);
    }
    return performance.now() - start;
  },
};
