import { gather, IntList } from "../base/arrays.js";
import {
  dofsFromSamples,
  listSamples,
  type Samples,
  setComponents,
} from "../fem/assembly/interpolation.js";
import { areFinite } from "../fem/assembly/not-finite.js";
import { narrowToCells } from "../fem/assembly/places.js";
import { agreeOnValues } from "../linalg/halo.js";
import { localCount } from "../linalg/index-map.js";
import { VECTOR_MESSAGES } from "../linalg/messages.js";
import { POINT_MESSAGES } from "../mesh/points/messages.js";
import type { Peers } from "../messages/peers.js";
import { command } from "./command.js";
import {
  type CallData,
  type EntityData,
  ofCalls,
  ofPlaces,
  type OnMesh,
  onMesh,
  writing,
} from "./inputs.js";
import { probe } from "./points.js";
import { ofReadings, type ReadingData } from "./regions.js";
import type { Effects, Resource } from "./resources.js";
import type { Shares } from "./shares.js";
import type { PartitionState } from "./state.js";

/** Fields that are interpolated from values at their samples. */
export interface SampledTargets extends OnMesh {
  readonly into: readonly number[];
  readonly parts: readonly {
    /** The kernel for the samples' positions and directions. */
    readonly samples: CallData;
    /** Each sample has `size` values, for the components from `first` on. */
    readonly first: number;
    readonly size: number;
  }[];
  /** Only the dofs of these are written. */
  readonly cells?: EntityData;
}

const sampling = (input: SampledTargets, ...more: readonly Resource[][]): Effects =>
  writing(
    input,
    ofCalls(input.parts.map(({ samples }) => samples)),
    ofPlaces([input.cells]),
    ...more,
  );

/** Collective. `valuesAt` gives a part's values, and may mark more nodes that are to keep theirs. */
async function interpolateSamples(
  state: PartitionState,
  peers: Peers,
  input: SampledTargets,
  valuesAt: (
    part: number,
    samples: Samples,
    isKept: Float64Array,
  ) => Float64Array | Promise<Float64Array>,
): Promise<void> {
  const mesh = state.meshes.at(input.mesh);
  const cells = await state.cells(peers, mesh, input.cells);
  for (const [i, target] of state.fields(input.into).entries()) {
    const { samples: call, first, size } = input.parts[i];
    const { dofmap, isKept = new Float64Array(localCount(dofmap.halo.map)) } = await narrowToCells(
      peers,
      mesh.part,
      target.dofmap,
      cells,
    );
    const samples = listSamples(mesh.part, state.call(call), dofmap);
    const values = await valuesAt(i, samples, isKept);
    setComponents(
      target,
      first,
      await dofsFromSamples(peers, dofmap, samples, values, size),
      isKept,
    );
  }
}

export const SAMPLED_COMMANDS = {
  /** For each part, `values` are those at the points that `listSamples` gave. */
  interpolateValues: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (input: SampledTargets & { values: readonly Shares<Float64Array>[] }) =>
      sampling(input),
    run: (state, peers, input) =>
      interpolateSamples(state, peers, input, (i) => input.values[i].$byPartition[peers.rank]),
  }),

  /**
   * Returns for each part the samples that lie outside the source's mesh, whose nodes keep their
   * values, and those whose values are not finite.
   */
  interpolateAcross: command({
    phase: "evaluate",
    messages: [...POINT_MESSAGES, ...VECTOR_MESSAGES],
    effects: (
      input: SampledTargets & {
        source: OnMesh & {
          calls: readonly CallData[];
          readings: readonly ReadingData[];
          tolerance: number;
        };
      },
    ) =>
      sampling(
        input,
        onMesh(input.source),
        ofCalls(input.source.calls),
        ofReadings(input.source.readings),
      ),
    run: async (state, peers, input) => {
      const { dimension } = state.meshes.at(input.mesh).part.description;
      const answers: Record<"outside" | "notFinite", Float64Array>[] = [];
      await interpolateSamples(state, peers, input, async (i, { points, nodes }, isKept) => {
        const { size, samples } = input.parts[i];
        const source = { ...input.source, call: input.source.calls[i] };
        const { inputCells, values } = await probe(state, peers, source, points);
        const [outside, notFinite] = [new IntList(), new IntList()];
        inputCells.forEach((cell, sample) => {
          const own = values.subarray(sample * size, (sample + 1) * size);
          if (cell >= 0 && !areFinite(own)) notFinite.push(sample);
          if (cell >= 0) return;
          outside.push(sample);
          isKept[nodes[sample]] = 1;
        });
        await agreeOnValues(peers, state.dofmap(samples.dofmap).halo, "add", isKept, 1);
        const pointsOf = (list: IntList): Float64Array => gather(points, list.toArray(), dimension);
        answers.push({ outside: pointsOf(outside), notFinite: pointsOf(notFinite) });
        return values;
      });
      return answers;
    },
  }),
};
