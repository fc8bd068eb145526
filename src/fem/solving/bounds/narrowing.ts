import { type Block, blockAt, type BlockMatrix, partsOf } from "../../../linalg/block-matrix.js";
import { clearFinishedRowsAndColumns, setDiagonal } from "../../../linalg/fixed-rows.js";
import { anywhere } from "../../../linalg/groups.js";
import { scatterForward } from "../../../linalg/halo.js";
import type { Arena } from "../../../linalg/heap.js";
import type { LinearOperator } from "../../../linalg/operator.js";
import type { Peers } from "../../../messages/peers.js";
import { projectMatrix, setObliqueDiagonal } from "../../assembly/rollers/oblique.js";
import type { Space } from "../../dofs/field.js";
import { type Assembled, type LinearSystem, ReducedSystem } from "../linear-system.js";
import { OperatorSolver } from "../operator-solver.js";
import { operatorsOf } from "../operators.js";
import type { Pins } from "./pins.js";

// The system of one active set comes from a copy of the matrix, so nothing is assembled again.

/** By dof of a flat vector: the stiffness of a spring, and where it is at rest. */
export interface Springs {
  readonly stiffness: Float64Array;
  readonly rest: Float64Array;
}

interface Narrowed extends Assembled {
  /** The pins that it was made for, unless it has springs. */
  readonly flags?: Uint8Array;
}

/** The last that was made from each matrix. It lies in that one's arena, and serves while the set stays the same. */
const lastOf = new WeakMap<Assembled, Narrowed>();

function addToDiagonal(matrix: BlockMatrix, entries: Float64Array): void {
  partsOf(matrix.rows, entries).forEach((part, field) => {
    const [{ sparsity, values }, size] = [
      blockAt(matrix, field, field) as Block,
      matrix.rows[field].components,
    ];
    part.forEach((entry, dof) => {
      const [node, c] = [Math.floor(dof / size), dof % size];
      values[(sparsity.starts[node] * size + c) * size + c] += entry;
    });
  });
}

/** Collective. */
async function narrowMatrix(
  peers: Peers,
  { arena, fixed, oblique }: Pick<Assembled, "arena" | "fixed" | "oblique">,
  { entries }: LinearOperator<Space>,
  springs?: Springs,
): Promise<BlockMatrix<Space>> {
  const given = entries?.matrix as BlockMatrix<Space>;
  const blocks = given.blocks.map((block) => ({ ...block, values: arena.copy(block.values) }));
  const matrix = { ...given, blocks };
  if (springs) addToDiagonal(matrix, springs.stiffness);
  await clearFinishedRowsAndColumns(peers, arena, matrix, { rows: fixed, columns: fixed });
  await projectMatrix(peers, matrix, { rows: oblique, columns: oblique });
  setDiagonal(matrix, fixed, 1);
  setObliqueDiagonal(matrix, oblique, fixed);
  return matrix;
}

/** Collective. The flags of each field's owned and ghost dofs, with the pins'. */
async function flagsWith(
  peers: Peers,
  arena: Arena,
  { spaces, matrix }: ReducedSystem,
  { flags }: Pins,
): Promise<Uint8Array[]> {
  const fixed: Uint8Array[] = [];
  for (const [field, part] of partsOf(spaces, flags).entries()) {
    const all = Float32Array.from(matrix.fixed[field]);
    part.forEach((flag, dof) => (all[dof] ||= flag));
    await scatterForward(peers, spaces[field].dofmap.halo, all, spaces[field].components);
    fixed.push(arena.copy(Uint8Array.from(all)));
  }
  return fixed;
}

/** Collective. */
async function matrixFor(
  peers: Peers,
  { mesh, plans, reduced }: LinearSystem,
  pins: Pins,
  springs?: Springs,
): Promise<Assembled> {
  const { matrix: base } = reduced;
  if (!springs && !(await anywhere(peers, pins.flags.includes(1)))) return base;
  const last = lastOf.get(base);
  const isSame = !springs && last?.flags?.every((flag, dof) => flag === pins.flags[dof]);
  if (!(await anywhere(peers, !isSame)) && last) return last;
  last?.arena.release();
  lastOf.delete(base);

  const arena = base.arena.child();
  const held = {
    arena,
    fixed: await flagsWith(peers, arena, reduced, pins),
    oblique: pins.oblique,
  };
  const { operator, approximation } = base.operators;
  const operators = operatorsOf(
    arena,
    await narrowMatrix(peers, held, operator, springs),
    approximation && (await narrowMatrix(peers, held, approximation, springs)),
  );
  const solver = new OperatorSolver(arena, operators, { mesh, fixed: held.fixed, plans });
  const made = { ...held, operators, solver, flags: springs ? undefined : pins.flags };
  lastOf.set(base, made);
  return made;
}

/** Collective. The system with pins and springs. Its vectors lie in `arena`, and its matrix lasts until the next. */
export async function narrow(
  peers: Peers,
  arena: Arena,
  system: LinearSystem,
  pins: Pins,
  springs?: Springs,
): Promise<ReducedSystem> {
  const { reduced: base } = system;
  const { operator } = base.matrix.operators;
  const [known, lifting] = [arena.doubles(operator.room), system.vector(arena)];
  known.set(pins.shift);
  await operator.apply(peers, known, lifting);
  for (let dof = 0; dof < lifting.length; dof++) {
    known[dof] += base.known[dof];
    const pull =
      springs?.stiffness[dof] && springs.stiffness[dof] * (springs.rest[dof] - known[dof]);
    lifting[dof] = base.lifting[dof] - lifting[dof] + (pull ?? 0);
  }
  const matrix = await matrixFor(peers, system, pins, springs);
  // The form knows nothing of springs.
  const forms = { ...base.forms, action: springs ? undefined : base.forms.action };
  const vectors = { load: base.load, lifting, known: known.subarray(0, lifting.length) };
  return new ReducedSystem(system, forms, matrix, vectors);
}
