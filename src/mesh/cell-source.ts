import { gather, groupByLabel } from "../base/arrays.js";
import { sparseExchange } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import type { CellBundle } from "../messages/protocol.js";
import { cornerCount, mergeBundles, selectCells } from "./bundle.js";
import type { MeshDescription } from "./description.js";
import { splitOwner, splitStart } from "./even-split.js";

/** Where cells come from. At first each partition looks after an equal run of input indices. */
export interface CellSource {
  /** Writes the mean of a cell's corners. The cell is one of this partition's run. */
  centre(inputCell: number, point: Float64Array): void;
  /** Collective. These cells of the whole mesh, in this order. */
  fetch(peers: Peers, inputCells: Int32Array): Promise<CellBundle> | CellBundle;
}

/** The input indices that a partition looks after before the cells are distributed. */
export function initialRun(cellCount: number, size: number, rank: number): Int32Array {
  const first = splitStart(cellCount, size, rank);
  const run = new Int32Array(splitStart(cellCount, size, rank + 1) - first);
  for (let i = 0; i < run.length; i++) run[i] = first + i;
  return run;
}

/** Cells that were read from a file. `run` holds this partition's initial run of them. */
export function storedCells(mesh: MeshDescription, run: CellBundle): CellSource {
  const { dimension, cellCount } = mesh;
  const width = cornerCount(mesh);
  const first = run.inputCells[0];
  return {
    centre(inputCell, point) {
      point.fill(0);
      for (let k = (inputCell - first) * width, end = k + width; k < end; k++) {
        for (let axis = 0; axis < dimension; axis++) {
          point[axis] += run.coordinates[run.corners[k] * dimension + axis] / width;
        }
      }
    },

    async fetch(peers, inputCells) {
      const byKeeper = groupByLabel(inputCells.map((c) => splitOwner(cellCount, peers.size, c)));
      const requests = await sparseExchange(peers, "CellRequest", byKeeper, (positions) => ({
        inputCells: gather(inputCells, positions),
      }));
      for (const [to, request] of requests) {
        const cells = request.inputCells.map((cell) => cell - first);
        peers.send(to, { type: "CellTransfer", cells: selectCells(mesh, run, cells).selection });
      }
      const bundles: CellBundle[] = [];
      const order = new Int32Array(inputCells.length);
      let arrived = 0;
      for (const [keeper, positions] of byKeeper) {
        bundles.push((await peers.receive(keeper, "CellTransfer")).cells);
        for (const position of positions) order[position] = arrived++;
      }
      return selectCells(mesh, mergeBundles(mesh, bundles), order).selection;
    },
  };
}
