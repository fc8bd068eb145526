import { countUp, range } from "../base/arrays.js";
import { nodalValues } from "../fem/assembly/interpolation.js";
import type { NodalMap } from "../fem/dofs/field.js";
import { vtkCell } from "../io/vtk/cells.js";
import { encodeGrid } from "../io/vtk/piece.js";
import type { ArrayHeading } from "../io/vtk/xml.js";
import { VECTOR_MESSAGES } from "../linalg/messages.js";
import { embedPoint, facetsOf, facetTypeOf } from "../mesh/cells/reference-cell.js";
import type { Peers } from "../messages/peers.js";
import { command } from "./command.js";
import { type CallData, ofCalls, type OnMesh, reading } from "./inputs.js";
import type { PartitionState } from "./state.js";

/** All the kernels run at the nodes of one dof map of polynomials on facets. */
export interface FacetRequest extends OnMesh {
  /** Of the file's cells. */
  readonly degree: number;
  readonly points: CallData;
  readonly fields: readonly { heading: ArrayHeading; values: CallData }[];
}

/** The polynomials' values at these points of each facet that the partition evaluates. */
function atPointsOfFacets(
  { element, cellNodes, cellsByNode }: NodalMap,
  places: readonly (readonly number[])[],
  dofs: Float64Array,
  size: number,
): Float64Array {
  const { reference, nodes } = element;
  const values: number[] = [];
  facetsOf(reference).forEach((corners, facet) => {
    const points = places.map((place) => embedPoint(reference, corners, place));
    const table = element.tabulate(points, range(reference.dimension).fill(0));
    const own = range(nodes.length).filter((i) => nodes[i].entity === facet);
    for (const cell of cellsByNode[own[0]]) {
      for (let k = 0; k < points.length * size; k++) {
        const [row, c] = [Math.floor(k / size) * nodes.length, k % size];
        let sum = 0;
        for (const i of own)
          sum += table[row + i] * dofs[cellNodes[cell * nodes.length + i] * size + c];
        values.push(sum);
      }
    }
  });
  return new Float64Array(values);
}

/** Collective. The coordinates and then each field, at points that each facet has to itself. */
async function evaluate(
  state: PartitionState,
  peers: Peers,
  input: FacetRequest,
): Promise<Float64Array[]> {
  const { part } = state.meshes.at(input.mesh);
  const dofmap = state.dofmap(input.points.dofmap);
  const { places } = vtkCell(facetTypeOf(part.description.cell), input.degree);
  const arrays = [];
  for (const data of [input.points, ...input.fields.map(({ values }) => values)]) {
    const call = state.call(data);
    const dofs = await nodalValues(peers, part, call, dofmap);
    arrays.push(atPointsOfFacets(dofmap, places, dofs, call.kernel.entries));
  }
  return arrays;
}

const effects = (input: FacetRequest): ReturnType<typeof reading> =>
  reading(input, ofCalls([input.points, ...input.fields.map(({ values }) => values)]));

export const FACET_OUTPUT_COMMANDS = {
  facetValues: command({ phase: "io", messages: VECTOR_MESSAGES, effects, run: evaluate }),

  /** Returns the bytes of a `.vtu` file whose cells are facets. */
  encodeFacets: command({
    phase: "io",
    messages: VECTOR_MESSAGES,
    effects,
    run: async (state, peers, input: FacetRequest) => {
      const [points, ...arrays] = await evaluate(state, peers, input);
      const { cell } = state.meshes.at(input.mesh).part.description;
      const { type, places } = vtkCell(facetTypeOf(cell), input.degree);
      const connectivity = countUp(new Int32Array(points.length / 3));
      const [ofPoints, ofCells] = [1, places.length].map((each) => ({
        ...{ rank: peers.rank, ghosts: new Int32Array() },
        owned: connectivity.length / each,
      }));
      const fields = input.fields.map(({ heading }, i) => ({ heading, values: arrays[i] }));
      const grid = { type, connectivity, maps: { points: ofPoints, cells: ofCells } };
      return encodeGrid(grid, points, { points: fields, cells: [] });
    },
  }),
};
