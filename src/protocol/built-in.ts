import { builtFile } from "../base/assets.js";
import type { Context } from "./context.js";
import { defineProtocol } from "./definition.js";
import type { LocalExpression, LocalFunction } from "./views.js";

// These of halofem's own commands are written as a user would write them, and run the same way.

/** The mean of piecewise constants over each cell and its neighbours, weighted by volume. */
function average(
  { mesh: { cells } }: Context,
  { given, mean }: { given: LocalExpression; mean: LocalFunction },
): void {
  const { components: size, cellNodes, values } = mean;
  // A cell's volume comes first, and then its value.
  const all = given.atCentres();
  const { starts, cells: others } = cells.neighbours;
  for (let cell = 0; cell < cells.owned; cell++) {
    const own = cell * given.size;
    for (let c = 1; c <= size; c++) {
      // Summing differences leaves a cell without neighbours, or among equals, exactly as it is.
      let [volume, excess] = [all[own], 0];
      for (let k = starts[cell]; k < starts[cell + 1]; k++) {
        const other = others[k] * given.size;
        volume += all[other];
        excess += all[other] * (all[other + c] - all[own + c]);
      }
      values[cellNodes[cell] * size + c - 1] = all[own + c] + excess / volume;
    }
  }
}

/**
 * Takes `width` numbers for each owned cell, and returns them with those of the ghosts. If any partition
 * has got too few or too many, all return how many cells they own.
 */
async function exchangeCellData(
  { peers, mesh: { cells } }: Context,
  { values, width }: { values: Float64Array; width: number },
): Promise<Float64Array | number> {
  const fits = values.length === cells.owned * width;
  if ((await peers.allReduce("min", Number(fits))) === 0) return cells.owned;
  const all = new Float64Array((cells.owned + cells.ghost) * width);
  all.set(values);
  await cells.scatterForward(all);
  return all;
}

export const BUILT_IN = defineProtocol({
  name: "halofem",
  url: builtFile("protocol/built-in.js").href,
  commands: {
    average: { evaluates: ["given"], writes: ["mean"], run: average },
    exchangeCellData,
    listNeighbours: ({ peers, mesh }, partition: number) =>
      peers.rank === partition ? mesh.cells.neighbours : null,
  },
});
