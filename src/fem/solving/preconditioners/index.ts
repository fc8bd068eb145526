import { AMG } from "./amg.js";
import { ADS, AMS } from "./auxiliary-space.js";
import { JACOBI, NO_PRECONDITIONER } from "./diagonal.js";
import { FIELDSPLIT } from "./fieldsplit.js";
import { ILU } from "./ilu.js";
import { CHOLESKY, LDLT, LU } from "./lu.js";
import { PMG } from "./pmg.js";
import type { PreconditionerType } from "./preconditioner.js";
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

/** What a solve calls a protocol that serves it as a preconditioner, such as `schwarz.preconditioner`. */
export type OwnName = `${string}.${string}`;

/** The rows that one solve adds to the table. */
export type OwnPreconditioners = Readonly<Record<OwnName, PreconditionerType>>;

export const typeOf = (
  name: PreconditionerName | OwnName,
  own: OwnPreconditioners = {},
): PreconditionerType => own[name as OwnName] ?? PRECONDITIONERS[name as PreconditionerName];
