import { range } from "../../../base/arrays.js";
import { firstGlobal, globalRows, offsetsOf } from "../../../linalg/block-matrix.js";
import { onEachPart, onInterleaved } from "../../../linalg/complex-solvers.js";
import { complexRows } from "../../../linalg/complex.js";
import type { CollectiveSolve, GlobalRows } from "../../../linalg/direct/lu.js";
import { anywhere } from "../../../linalg/groups.js";
import type { Arena } from "../../../linalg/heap.js";
import type { Entries } from "../../../linalg/operator.js";
import type { Preconditioner } from "../../../linalg/preconditioner.js";
import type { Peers } from "../../../messages/peers.js";
import type { Subject } from "./preconditioner.js";

/** The matrix as it is factorised. */
interface Form {
  /** Which of the operator's fields it has. */
  readonly fields: readonly number[];
  readonly pinned: readonly number[];
  readonly isSymmetric: boolean;
  /** Collective. */
  rows(scratch: Arena): Promise<GlobalRows>;
  /** The solver of the operator's own vectors. */
  extend(solve: CollectiveSolve): Preconditioner;
}

/** Collective. A complex matrix takes half the work and memory of its real form, or less. */
export async function formOf(peers: Peers, subject: Subject, { matrix }: Entries): Promise<Form> {
  const {
    arena,
    operator: { axes, complex },
    nullModes,
  } = subject;
  const [pinned, isSymmetric] = [nullModes?.pinned ?? [], await subject.isSymmetric(peers)];
  const all = range(axes.length);
  const realForm: Form = {
    ...{ fields: all, pinned },
    isSymmetric: isSymmetric && complex?.symmetry !== "symmetric",
    rows: (scratch) => globalRows(peers, scratch, matrix),
    extend: (solve) => solve,
  };
  if (!complex) return realForm;
  const [offsets, first] = [offsetsOf(axes), firstGlobal(axes)];
  const [real, imaginary] = [0, 1].map((part) =>
    pinned
      .flatMap((dof) => {
        const field = offsets.findLastIndex((offset) => first + offset <= dof);
        return field % 2 === part ? dof - offsets[field] + (offsets[field - part] - first) / 2 : [];
      })
      .sort((a, b) => a - b),
  );
  // A complex pin holds both parts of a dof.
  if (await anywhere(peers, real.join() !== imaginary.join())) return realForm;
  return {
    ...{ fields: all.filter((field) => field % 2 === 0), pinned: real, isSymmetric },
    rows: (scratch) =>
      complex.isReal
        ? globalRows(peers, scratch, complex.real)
        : complexRows(peers, scratch, complex),
    extend: (solve) => (complex.isReal ? onEachPart : onInterleaved)(arena, axes, solve),
  };
}
