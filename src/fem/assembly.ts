import { IntList } from "../base/arrays.js";
import { foldIntoOwners } from "../linalg/halo.js";
import type { Arena } from "../linalg/heap.js";
import { localCount } from "../linalg/index-map.js";
import { type SparseMatrix, withDiagonal } from "../linalg/matrix.js";
import { addRowsToOwners, type Sparsity } from "../linalg/sparsity.js";
import type { MeshPart } from "../mesh/mesh-part.js";
import type { Sites } from "../mesh/sites.js";
import { sumOverPeers } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import type { Field } from "./dofmap.js";
import { type Batch, type KernelCall, runKernel } from "./kernel.js";

/** One integral of a form. Without sites, it is over all owned cells. */
export interface IntegralCall extends KernelCall {
  readonly sites?: Sites;
}

type Space = Omit<Field, "values">;

/** The leading arguments of the insertion kernels. */
function placed(
  { count, cells, tensors }: Batch,
  { dofmap, components }: Space,
): [number, Int32Array, Float64Array, Int32Array, number, number] {
  return [count, cells, tensors, dofmap.cellNodes, dofmap.element.nodes.length, components];
}

/** Collective. The value of a form without arguments. */
export function assembleScalar(
  peers: Peers,
  mesh: MeshPart,
  integrals: readonly IntegralCall[],
): Promise<number> {
  let total = 0;
  for (const integral of integrals) {
    runKernel(mesh, integral, integral.sites, ({ count, tensors }) => {
      // Summing each batch apart keeps the rounding small on large meshes.
      let sum = 0;
      for (let i = 0; i < count; i++) sum += tensors[i];
      total += sum;
    });
  }
  return sumOverPeers(peers, total);
}

/** The sites whose cells have a dof with a value other than zero. */
function sitesTouching(mesh: MeshPart, sites: Sites | undefined, known: Field): Sites {
  const { dofmap, components, values } = known;
  const isKnown = new Uint8Array(localCount(dofmap.halo.map));
  let any = false;
  for (let dof = 0; dof < values.length; dof++) {
    if (values[dof] === 0) continue;
    isKnown[Math.floor(dof / components)] = 1;
    any = true;
  }
  const width = dofmap.element.nodes.length;
  return (sites ?? [undefined]).map((listed) => {
    const touching = new IntList();
    const count = any ? (listed?.length ?? mesh.cells.map.owned) : 0;
    for (let i = 0; i < count; i++) {
      const cell = listed ? listed[i] : i;
      let k = 0;
      while (k < width && !isKnown[dofmap.cellNodes[cell * width + k]]) k++;
      if (k < width) touching.push(cell);
    }
    return touching.toArray();
  });
}

/**
 * Collective. Overwrites the owned entries of `vector` with `L(v) - a(known, v)`: the load, with
 * the Dirichlet values lifted onto it.
 */
export async function assembleLiftedVector(
  peers: Peers,
  mesh: MeshPart,
  forms: { linear: readonly IntegralCall[]; bilinear: readonly IntegralCall[] },
  known: Field,
  vector: Float64Array,
): Promise<void> {
  const { kernels } = mesh.arena;
  vector.fill(0);
  for (const integral of forms.linear) {
    runKernel(mesh, integral, integral.sites, (batch) => {
      kernels.call("addCellVectors", ...placed(batch, known), vector);
    });
  }
  for (const integral of forms.bilinear) {
    runKernel(mesh, integral, sitesTouching(mesh, integral.sites, known), (batch) => {
      kernels.call("liftCellMatrices", ...placed(batch, known), known.values, vector);
    });
  }
  await foldIntoOwners(peers, known.dofmap.halo, "add", vector, known.components);
}

/** Collective. The rows and columns of `fixed` dofs are those of the identity. */
export async function assembleMatrix(
  peers: Peers,
  mesh: MeshPart,
  arena: Arena,
  integrals: readonly IntegralCall[],
  layout: Space & { sparsity: Sparsity; fixed: Uint8Array },
): Promise<SparseMatrix> {
  const { sparsity, fixed, components: size } = layout;
  const { starts, columns, columnHalo: halo } = sparsity;
  const values = arena.doubles(columns.length * size * size);
  const slots = arena.reserve(Int32Array, localCount(halo.map));
  for (const integral of integrals) {
    runKernel(mesh, integral, integral.sites, (batch) => {
      arena.kernels.call("clearFixedEntries", ...placed(batch, layout), fixed);
      arena.kernels.call(
        "addCellMatrices",
        ...placed(batch, layout),
        starts,
        columns,
        values,
        slots,
      );
    });
  }
  arena.free(slots);
  await addRowsToOwners(peers, sparsity, values, size * size);
  for (let row = 0; row < halo.map.owned; row++) {
    for (let c = 0; c < size; c++) {
      if (fixed[row * size + c]) values[(starts[row] * size + c) * size + c] = 1;
    }
  }
  return withDiagonal(arena, { starts, columns, halo, blockSize: size, values });
}
