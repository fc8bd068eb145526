import { AMG } from "./amg.js";
import { ADS, AMS } from "./auxiliary-space.js";
import { CONDENSATION } from "./condensation.js";
import { JACOBI, NO_PRECONDITIONER } from "./diagonal.js";
import { FIELDSPLIT } from "./fieldsplit.js";
import { ILU } from "./ilu.js";
import { CHOLESKY, LDLT, LU } from "./lu.js";
import { PMG } from "./pmg.js";
import type { PreconditionerType } from "./preconditioner.js";
import { SCHUR } from "./schur.js";

/** These take only real matrices without a border. */
const reduced = (type: PreconditionerType): PreconditionerType => ({
  ...type,
  needsReduction: true,
});

/** Every preconditioner, by the name that users give. */
export const PRECONDITIONERS = {
  none: NO_PRECONDITIONER,
  jacobi: JACOBI,
  ilu: reduced(ILU),
  amg: reduced(AMG),
  ams: reduced(AMS),
  ads: reduced(ADS),
  pmg: PMG,
  fieldsplit: reduced(FIELDSPLIT),
  schur: reduced(SCHUR),
  condensation: reduced(CONDENSATION),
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
