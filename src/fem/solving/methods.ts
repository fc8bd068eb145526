import { bicgstab } from "../../linalg/krylov/bicgstab.js";
import { conjugateGradients } from "../../linalg/krylov/cg.js";
import {
  conjugatedMinres,
  conjugateOrthogonalGradients,
} from "../../linalg/krylov/complex-symmetric.js";
import { gmres } from "../../linalg/krylov/gmres.js";
import { type KrylovMethod, preconditionOnce } from "../../linalg/krylov/iteration.js";
import { minres } from "../../linalg/krylov/minres.js";
import type { PreconditionerName } from "./preconditioners/index.js";

/** One way to solve a linear system. All are refined and judged alike. */
export interface MethodType {
  readonly run: KrylovMethod;
  readonly needsSymmetry: boolean;
  /** Whether its preconditioner must be real for a complex matrix too. */
  readonly staysReal?: boolean;
  /** For a direct method: the exact preconditioner that it applies, in the place of the user's. */
  readonly factors?: PreconditionerName;
}

export type Method = keyof typeof TABLE;

/** The first serves a real symmetric or Hermitian matrix, and the second a complex symmetric one. */
const bySymmetry =
  (hermitian: KrylovMethod, symmetric: KrylovMethod): KrylovMethod =>
  (space, ...rest) =>
    (space.operator.complex?.symmetry === "symmetric" ? symmetric : hermitian)(space, ...rest);

const TABLE = {
  cg: { run: bySymmetry(conjugateGradients, conjugateOrthogonalGradients), needsSymmetry: true },
  minres: { run: bySymmetry(minres, conjugatedMinres), needsSymmetry: true, staysReal: true },
  gmres: { run: gmres, needsSymmetry: false },
  bicgstab: { run: bicgstab, needsSymmetry: false },
  lu: { run: preconditionOnce, needsSymmetry: false, factors: "lu" },
  ldlt: { run: preconditionOnce, needsSymmetry: true, factors: "ldlt" },
  cholesky: { run: preconditionOnce, needsSymmetry: true, factors: "cholesky" },
} satisfies Record<string, MethodType>;

/** Every method, by the name that users give. */
export const METHODS: Record<Method, MethodType> = TABLE;
