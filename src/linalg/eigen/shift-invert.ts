import { InputError } from "../../base/errors.js";
import type { Arena } from "../heap.js";
import { operatorOf } from "../operator.js";
import type { Vectors } from "./blocks.js";
import { type Definiteness, NotDefinite } from "./definiteness.js";
import { orthonormalWeights } from "./dense.js";
import type { Metric, Pencil } from "./pencil.js";
import { Search } from "./search.js";
import { Shifts } from "./shifts.js";
import type { History, Spectrum, Target } from "./target.js";

// Shift and invert (Ericsson and Ruhe, 1980). `(K - shift M)⁻¹ M` is self-adjoint in every combination of the
// two matrices, so any that is positive can serve as the inner product.

/** Collective. Those that may be positive, the best first. */
async function* metricsOf(
  pencil: Pencil,
  arena: Arena,
  shifts: Shifts,
  mass: Definiteness,
): AsyncGenerator<Metric, void, void> {
  const isStiff = async (): Promise<boolean> => (await shifts.at(0))?.negatives === 0;
  if (mass === "negative" && (await isStiff())) return yield pencil.metricOf("k");
  // The mixed Laplacian is written so.
  if (mass === "negative") shifts.negate();
  // What a singular M does not see would grow unnoticed in a Krylov space.
  if (mass === "semidefinite" && (await pencil.hasPositiveDiagonal("k"))) {
    const matrix = pencil.shifted(arena, -pencil.scale);
    yield { matrix, diagonal: operatorOf(arena, matrix).diagonal };
  }
  if (mass !== "indefinite") yield pencil.metricOf("m");
  if (await isStiff()) yield pencil.metricOf("k");
}

/** Collective. Makes modes orthogonal to what neither matrix sees, so that they do not depend on the pinned dofs. */
async function unpin({ blocks }: Pencil, unseen: Vectors, modes: Vectors): Promise<void> {
  const gram = await blocks.gram(unseen, unseen, true);
  blocks.mix(unseen, orthonormalWeights(gram, 0), unseen);
  blocks.subtract(modes, await blocks.gram(modes, unseen), unseen);
}

/**
 * Collective. The wanted modes, in the pencil's arena, by the block Krylov-Schur method. Where K is positive
 * definite and M is not, the smallest eigenvalues are the smallest positive ones.
 */
export function shiftAndInvert(
  pencil: Pencil,
  { mass, mostFlops }: { readonly mass: Definiteness; readonly mostFlops?: number },
  target: Target,
  history: History,
): Promise<Spectrum> {
  return pencil.arena.temporarily(async (scratch) => {
    const shifts = new Shifts(pencil, scratch, mostFlops);
    for await (const metric of metricsOf(pencil, scratch, shifts, mass)) {
      const home = pencil.arena.child();
      try {
        const pairs = await new Search(pencil, home, shifts, metric, target, history).run();
        const vectors = pairs.map(({ vector }) => vector);
        await unpin(pencil, shifts.unseen, vectors);
        return { pairs, factors: shifts.figures };
      } catch (error) {
        home.release();
        if (!(error instanceof NotDefinite)) throw error;
      }
    }
    throw new InputError(
      "m takes both signs and k is not positive definite, so the eigenvalues need not be real, and only Hermitian problems with one definite form are solved. If this is buckling, put the stiffness on the left, and hold the body against rigid motion",
    );
  });
}
