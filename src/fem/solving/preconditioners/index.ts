import { AMG } from "./amg.js";
import { ADS, AMS } from "./auxiliary-space.js";
import { JACOBI, NO_PRECONDITIONER } from "./diagonal.js";
import { FIELDSPLIT } from "./fieldsplit.js";
import { ILU } from "./ilu.js";
import { CHOLESKY, LDLT, LU } from "./lu.js";
import { PMG } from "./pmg.js";
import { SCHUR } from "./schur.js";

/** Every preconditioner, by the name that users give. */
export const PRECONDITIONERS = {
  none: NO_PRECONDITIONER,
  jacobi: JACOBI,
  ilu: ILU,
  amg: AMG,
  ams: AMS,
  ads: ADS,
  pmg: PMG,
  fieldsplit: FIELDSPLIT,
  schur: SCHUR,
  lu: LU,
  ldlt: LDLT,
  cholesky: CHOLESKY,
};

export type PreconditionerName = keyof typeof PRECONDITIONERS;
