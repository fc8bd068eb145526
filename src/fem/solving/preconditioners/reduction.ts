import { range } from "../../../base/arrays.js";
import type { InputError } from "../../../base/errors.js";
import { hypot } from "../../../base/math.js";
import { type BlockMatrix, subMatrix } from "../../../linalg/block-matrix.js";
import { eliminateBorder } from "../../../linalg/border-elimination.js";
import { onEachPart, onInterleaved, realCounterpart } from "../../../linalg/complex-solvers.js";
import { scaleComplex } from "../../../linalg/complex.js";
import { PlanCache } from "../../../linalg/direct/plan.js";
import type { Arena } from "../../../linalg/heap.js";
import { signOf } from "../../../linalg/multigrid/diagonal-scale.js";
import { normOf } from "../../../linalg/norms.js";
import {
  type Border,
  type ComplexEntries,
  type Entries,
  noiseFor,
  operatorOf,
} from "../../../linalg/operator.js";
import { type Preconditioner, sumOfTwo } from "../../../linalg/preconditioner.js";
import { allReduce } from "../../../messages/collectives.js";
import type { Peers } from "../../../messages/peers.js";
import type { Space } from "../../dofs/field.js";
import { dissect } from "../diagnosis.js";
import { productsWith, Projection } from "../null-space/projection.js";
import { findRigidModes } from "../null-space/rigid-modes.js";
import { type Built, type Given, type Needs, onFields, unsuitable } from "./preconditioner.js";

// Multigrid, incomplete factors and field splits take a real matrix without a border. Any other is reduced
// to one, and their preconditioner is then extended to the whole.

export interface Reduction {
  readonly reduced: Given;
  /** Which fields it has kept. */
  readonly fields: readonly number[];
  /** Collective. `isPositive` says that `solve` is positive for a negative matrix too. */
  extend(
    peers: Peers,
    arena: Arena,
    inner: { solve: Built; isPositive: boolean },
    needs: Needs,
  ): Promise<Preconditioner | InputError>;
}

/** Collective. The subject of a matrix on some of the fields. */
async function restrict(
  peers: Peers,
  subject: Given,
  matrix: BlockMatrix<Space>,
  fields: readonly number[],
): Promise<Given> {
  const [{ arena, mesh }, known] = [subject, onFields(subject, fields)];
  const setting = { ...known, mesh, plans: new PlanCache() };
  return { ...known, ...(await dissect(peers, arena, operatorOf(arena, matrix), setting)) };
}

/**
 * Collective. Turns a preconditioner so that the mean eigenvalue of its product with the matrix is real. The
 * gradients of an eddy current see only `iB` and the other modes mostly A, so their corrections get a phase each.
 */
async function turned(
  peers: Peers,
  arena: Arena,
  { operator, parts, pieces }: Given,
  solve: Preconditioner,
): Promise<Preconditioner> {
  const [{ axes, rows, room }, { kernels }] = [operator, arena];
  const work = arena.doubles(room);
  const [a, b] = await arena.temporarily(async (scratch) => {
    const [probe, load] = [
      noiseFor(peers, scratch, operator, parts.rowSizes, 0),
      scratch.doubles(rows),
    ];
    pieces.scale(
      probe,
      pieces.tabulate(() => 1),
      probe,
    );
    kernels.overRows("multiplyEntries", rows, load, probe, parts.rowSizes);
    await solve(peers, load, work, (await normOf(peers, scratch, load)) || 1);
    await operator.apply(peers, work, load);
    scaleComplex(scratch, axes, work, [0, 1], probe);
    return allReduce(
      peers,
      "sum",
      [probe, work].map((each) => kernels.overRows("dot", rows, each, load)),
    );
  });
  const size = hypot(a, b);
  const phase = size > 0 ? [a / size, -b / size] : [1, 0];
  return async (others, residual, correction, norm) => {
    await solve(others, residual, work, norm);
    scaleComplex(arena, axes, correction, phase, work);
  };
}

/** Collective. One real preconditioner serves both parts of a vector. */
async function withoutImaginaryParts(
  peers: Peers,
  subject: Given,
  complex: ComplexEntries<Space>,
): Promise<Reduction> {
  const { axes } = subject.operator;
  const fields = range(axes.length).filter((field) => !axes[field].isImaginary);
  const matrix = await realCounterpart(peers, subject.arena, complex);
  return {
    reduced: { ...(await restrict(peers, subject, matrix, fields)), hasPairs: true },
    fields,
    async extend(others, arena, { solve }, { keepsSymmetry, staysReal }) {
      const onBoth = (each: Built): Preconditioner =>
        (each.takesPairs ? onInterleaved : onEachPart)(arena, axes, each);
      // One phase for the whole would change nothing, and CG and MINRES bear no more.
      const isFixed = staysReal || (keepsSymmetry && complex.symmetry === "hermitian");
      if (!solve.summands || isFixed || complex.isReal) return onBoth(solve);
      const terms: Preconditioner[] = [];
      for (const each of solve.summands)
        terms.push(await turned(others, arena, subject, onBoth(each)));
      return terms.reduce((a, b) => sumOfTwo(arena, a, b, subject.operator.rows));
    },
  };
}

/** Collective. The inner matrix is often singular, where the border holds a mean or a rigid motion. */
async function withoutBorder(
  peers: Peers,
  subject: Given,
  { inner: fields }: Border,
): Promise<Reduction> {
  const { matrix } = subject.operator.entries as Entries<Space>;
  const reduced = await restrict(peers, subject, subMatrix(matrix, fields, fields), fields);
  const { pieces, operator, fixed } = reduced;
  const modes = await findRigidModes(peers, reduced, []);
  const overlaps = productsWith(
    pieces,
    modes.map(({ vector }) => vector),
  );
  const projection =
    modes.length > 0 ? await Projection.create(peers, pieces, modes, overlaps) : undefined;
  const removeNull = projection?.apply.bind(projection);
  return {
    reduced: { ...reduced, loose: [...reduced.loose, ...modes.map(({ field }) => field)] },
    fields,
    async extend(others, arena, { solve, isPositive }, { keepsSymmetry }) {
      const sign = isPositive && fields.length === 1 ? await signOf(others, operator, fixed[0]) : 1;
      const inner = { solve, sign, removeNull };
      return (
        (await eliminateBorder(others, arena, subject.operator, inner, keepsSymmetry)) ??
        unsuitable(
          "the equations of the Real fields are not independent, so the matrix is singular",
        )
      );
    },
  };
}

export const isReducible = ({ operator }: Given): boolean =>
  !!(operator.complex ?? operator.border);

/** Collective. A complex matrix with a border takes two steps. */
export function reductionOf(peers: Peers, subject: Given): Promise<Reduction> {
  const { complex, border } = subject.operator;
  if (complex) return withoutImaginaryParts(peers, subject, complex);
  return withoutBorder(peers, subject, border as Border);
}
