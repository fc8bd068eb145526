import { countUp } from "../base/arrays.js";
import { scatterForward } from "../linalg/halo.js";
import { VECTOR_MESSAGES } from "../linalg/messages.js";
import { centreOfCorners } from "../mesh/mesh-part.js";
import { command } from "./command.js";
import {
  type EntityData,
  type IntegralData,
  ofDofMap,
  ofFields,
  ofPlaces,
  type OnMesh,
  type PlaceData,
  reading,
  writing,
} from "./inputs.js";

/** Where a kernel runs: in an integral's region, or at the nodes of a dof map, in chosen cells or at a place. Default: in all cells. */
export type Reach = Partial<Pick<IntegralData, "region" | "dofmap">> & {
  readonly cells?: EntityData;
  readonly place?: PlaceData;
};

export const LABEL_COMMANDS = {
  /** Sets a piecewise constant to `k + 1` in the cells with any of `tags[k]`, and to 0 in the others. */
  labelCells: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (input: OnMesh & { into: readonly number[]; tags: readonly (readonly string[])[] }) =>
      writing(input),
    run: async (state, peers, input) => {
      const mesh = state.meshes.at(input.mesh);
      const [{ dofmap, values }] = state.fields(input.into);
      values.fill(0);
      input.tags.forEach((names, k) => {
        for (const cell of mesh.tagged("cells", names)[0]) values[dofmap.cellNodes[cell]] = k + 1;
      });
      await scatterForward(peers, dofmap.halo, values, 1);
    },
  }),

  /** Returns the first cell within reach whose label is 0, or `null`. */
  findUnlabelled: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (input: OnMesh & Reach & { labels: number }) =>
      reading(input, ofFields([input.labels]), ofDofMap(input.dofmap), ofPlaces([input.cells])),
    run: async (state, peers, { region, ...input }) => {
      const mesh = state.meshes.at(input.mesh);
      const { local, cells: halo } = mesh.part;
      const [{ dofmap, values }] = state.fields([input.labels]);
      const places = region && state.placesIn(mesh, { region, dofmap: input.dofmap });
      const chosen = await state.cells(peers, mesh, input.cells);
      const target = input.dofmap === undefined ? undefined : state.dofmap(input.dofmap).region;
      const lists = places?.flatMap(({ cells }) => cells) ??
        (chosen && [chosen]) ??
        target?.entities ?? [countUp(new Int32Array(halo.map.owned))];
      let first = -1;
      for (const cells of lists) {
        for (const cell of cells) {
          if (values[dofmap.cellNodes[cell]] !== 0) continue;
          if (first < 0 || local.inputCells[cell] < local.inputCells[first]) first = cell;
        }
      }
      if (first < 0) return null;
      return { inputCell: local.inputCells[first], centre: centreOfCorners(mesh.part, first) };
    },
  }),
};
