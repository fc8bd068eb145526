import { assembleScalar } from "../../fem/assembly.js";
import type { CompiledKernel } from "../../fem/compiler/compile.js";
import type { FieldSpec } from "../../fem/compiler/spec.js";
import { buildDofMap, dofCount } from "../../fem/dofmap.js";
import { lagrange } from "../../fem/element/lagrange.js";
import { locateNodes, nodalValues } from "../../fem/interpolation.js";
import { loadKernel } from "../../fem/kernel.js";
import { encodePiece } from "../../io/vtk/piece.js";
import type { ArrayHeading } from "../../io/vtk/xml.js";
import { type OnMesh, operation } from "./operation.js";
import type { CallData, IntegralData } from "./state.js";

export interface PieceRequest extends OnMesh {
  readonly degree: number;
  readonly points: CallData;
  readonly fields: readonly { heading: ArrayHeading; values: CallData }[];
}

export const FIELD_OPERATIONS = {
  /** Returns the number of nodes in the whole mesh. */
  numberDofs: operation(
    "space",
    "builds",
    async (state, peers, input: OnMesh & { degree: number }) => {
      const { part, dofmaps } = state.meshes.at(input.mesh);
      const dofmap = await buildDofMap(peers, part, lagrange(part.description.cell, input.degree));
      dofmaps.set(input.degree, await locateNodes(peers, part, dofmap));
      return dofmap.globalCount;
    },
  ),

  createFunction: operation(
    "space",
    "builds",
    (state, _, input: OnMesh & FieldSpec & { id: number }) => {
      const space = {
        dofmap: state.meshes.at(input.mesh).dofmaps.at(input.degree),
        components: input.components,
      };
      state.functions.set(input.id, { ...space, values: state.arena.doubles(dofCount(space)) });
    },
  ),

  loadKernel: operation(
    "compile",
    "builds",
    (state, _, input: { id: number; kernel: CompiledKernel }) => {
      state.kernels.set(input.id, loadKernel(state.arena, input.kernel));
    },
  ),

  interpolate: operation(
    "evaluate",
    "writes",
    async (state, peers, input: OnMesh & { values: CallData; into: number }) => {
      const { part, dofmaps } = state.meshes.at(input.mesh);
      const { dofmap, values } = state.functions.at(input.into);
      values.set(
        await nodalValues(peers, part, state.call(input.values), dofmaps.at(dofmap.element.degree)),
      );
    },
  ),

  copy: operation("evaluate", "writes", (state, _, input: { from: number; into: number }) => {
    state.functions.at(input.into).values.set(state.functions.at(input.from).values);
  }),

  saveFunctions: operation("io", "reads", (state, _, { ids }: { ids: readonly number[] }) =>
    ids.map((id) => state.functions.at(id).values),
  ),

  restoreFunction: operation(
    "io",
    "builds",
    (state, _, input: { id: number; values: Float64Array }) => {
      state.functions.at(input.id).values.set(input.values);
    },
  ),

  integrate: operation(
    "evaluate",
    "reads",
    (state, peers, input: OnMesh & { integrals: IntegralData[] }) => {
      const mesh = state.meshes.at(input.mesh);
      return assembleScalar(peers, mesh.part, state.integrals(mesh, input.integrals));
    },
  ),

  /** Returns the bytes of a `.vtu` file. Partitions never touch the disk. */
  encodePiece: operation("io", "reads", async (state, peers, input: PieceRequest) => {
    const { part, dofmaps } = state.meshes.at(input.mesh);
    const dofmap = dofmaps.at(input.degree);
    const evaluate = (call: CallData): Promise<Float64Array> =>
      nodalValues(peers, part, state.call(call), dofmap);
    const fields = [];
    for (const { heading, values } of input.fields)
      fields.push({ heading, values: await evaluate(values) });
    return encodePiece(part, dofmap, await evaluate(input.points), fields);
  }),
};
