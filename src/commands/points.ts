import { gather, IntList } from "../base/arrays.js";
import { TupleTable } from "../base/tuple-table.js";
import { dofsFromSamples, listSamples, setComponents } from "../fem/assembly/interpolation.js";
import { runAtPoints } from "../fem/assembly/kernel.js";
import { areFinite } from "../fem/assembly/not-finite.js";
import { agreeOnValues } from "../linalg/halo.js";
import { localCount } from "../linalg/index-map.js";
import { VECTOR_MESSAGES } from "../linalg/messages.js";
import { pullBack } from "../mesh/points/cell-map.js";
import { POINT_MESSAGES } from "../mesh/points/messages.js";
import type { PointAnswers } from "../mesh/points/query.js";
import type { Peers } from "../messages/peers.js";
import { command } from "./command.js";
import { type CallData, ofCalls, type OnMesh, onMesh, reading, writing } from "./inputs.js";
import type { PartitionState } from "./state.js";

export interface Probe extends OnMesh {
  /** Without a kernel, the answer is the point's reference coordinates. */
  readonly call?: CallData;
  /** As a share of the mesh's diameter. */
  readonly tolerance: number;
}

/** One field that is interpolated from values at its samples, from the component `first` on. */
export interface SampledTarget extends OnMesh {
  readonly into: readonly [number];
  readonly first: number;
  /** The kernel for the samples' positions and directions. */
  readonly samples: CallData;
}

function probe(
  state: PartitionState,
  peers: Peers,
  input: Probe,
  points: Float64Array,
): Promise<PointAnswers> {
  const { part, search } = state.meshes.at(input.mesh);
  const call = input.call && state.call(input.call);
  const width = call?.kernel.entries ?? part.reference.dimension;
  return search.query(peers, points, input.tolerance, width, (cells, reference) =>
    call ? runAtPoints(part, call, cells, reference) : reference.slice(),
  );
}

export const POINT_COMMANDS = {
  /** Each partition is given a share of the points. */
  probePoints: command({
    phase: "evaluate",
    messages: POINT_MESSAGES,
    effects: (input: Probe & { points: Float64Array }) => reading(input, ofCalls([input.call])),
    run: (state, peers, input) => probe(state, peers, input, input.points),
  }),

  /**
   * Answers for the listed cells that this partition owns: a kernel's values at reference points,
   * or without a kernel the reference coordinates of physical ones.
   */
  probeCells: command({
    phase: "evaluate",
    messages: [],
    effects: (input: OnMesh & { call?: CallData; inputCells: Int32Array; points: Float64Array }) =>
      reading(input, ofCalls([input.call])),
    run: (state, _, input) => {
      const { part } = state.meshes.at(input.mesh);
      const owned = new TupleTable(1, part.cells.map.owned);
      owned.addAll(part.local.inputCells.subarray(0, part.cells.map.owned));
      const [positions, cells] = [new IntList(), new IntList()];
      for (let i = 0; i < input.inputCells.length; i++) {
        const cell = owned.find(input.inputCells, i);
        if (cell < 0) continue;
        positions.push(i);
        cells.push(cell);
      }
      const points = gather(
        input.points,
        positions.toArray(),
        input.points.length / input.inputCells.length || 0,
      );
      const values = input.call
        ? runAtPoints(part, state.call(input.call), cells.toArray(), points)
        : pullBack(part, cells.toArray(), points);
      return { positions: positions.toArray(), values };
    },
  }),

  listSamples: command({
    phase: "evaluate",
    messages: [],
    effects: (input: OnMesh & { samples: CallData }) => reading(input, ofCalls([input.samples])),
    run: (state, _, input) => {
      const mesh = state.meshes.at(input.mesh);
      return listSamples(mesh.part, state.call(input.samples), state.dofmap(input.samples.dofmap))
        .points;
    },
  }),

  /** `values` has `size` numbers for each point that `listSamples` gave. */
  interpolateValues: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (input: SampledTarget & { values: Float64Array; size: number }) =>
      writing(input, ofCalls([input.samples])),
    run: async (state, peers, input) => {
      const [target] = state.fields(input.into);
      const samples = listSamples(
        state.meshes.at(input.mesh).part,
        state.call(input.samples),
        target.dofmap,
      );
      setComponents(
        target,
        input.first,
        await dofsFromSamples(peers, target.dofmap, samples, input.values, input.size),
      );
    },
  }),

  /**
   * Returns the samples that lie outside the source's mesh, whose nodes keep their values, and those
   * whose values are not finite.
   */
  interpolateAcross: command({
    phase: "evaluate",
    messages: [...POINT_MESSAGES, ...VECTOR_MESSAGES],
    effects: (input: SampledTarget & { source: Probe; size: number }) =>
      writing(input, onMesh(input.source), ofCalls([input.samples, input.source.call])),
    run: async (state, peers, input) => {
      const [target] = state.fields(input.into);
      const { dofmap } = target;
      const { part } = state.meshes.at(input.mesh);
      const samples = listSamples(part, state.call(input.samples), dofmap);
      const { inputCells, values } = await probe(state, peers, input.source, samples.points);
      const outside = new IntList();
      const isKept = new Float64Array(localCount(dofmap.halo.map));
      const notFinite = new IntList();
      inputCells.forEach((cell, sample) => {
        const own = values.subarray(sample * input.size, (sample + 1) * input.size);
        if (cell >= 0 && !areFinite(own)) notFinite.push(sample);
        if (cell >= 0) return;
        outside.push(sample);
        isKept[samples.nodes[sample]] = 1;
      });
      await agreeOnValues(peers, dofmap.halo, "add", isKept, 1);
      setComponents(
        target,
        input.first,
        await dofsFromSamples(peers, dofmap, samples, values, input.size),
        isKept,
      );
      const pointsOf = (list: IntList): Float64Array =>
        gather(samples.points, list.toArray(), part.description.dimension);
      return { outside: pointsOf(outside), notFinite: pointsOf(notFinite) };
    },
  }),
};
