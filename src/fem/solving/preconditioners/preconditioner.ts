import { InputError, type SolveError } from "../../../base/errors.js";
import type { FactorFigures } from "../../../linalg/direct/lu.js";
import type { Additive, Preconditioner } from "../../../linalg/preconditioner.js";
import type { Peers } from "../../../messages/peers.js";
import type { Space } from "../../dofs/field.js";
import type { NullModes } from "../null-space/index.js";
import type { Anatomy } from "../setting.js";

/** What a preconditioner is built from. */
export interface Subject extends Anatomy {
  readonly nullModes?: NullModes;
  /** For each field of edge or face elements, the space whose gradients or curls it holds. */
  readonly potentials?: ReadonlyMap<number, Space>;
  /** Whether it will be applied to two vectors each time, the parts of a complex one. */
  readonly hasPairs?: boolean;
  /** The fields of which a rigid motion may be null. */
  readonly loose: readonly number[];
  /** Collective. Whether the operator is symmetric up to rounding, or a complex one Hermitian. */
  readonly isSymmetric: (peers: Peers) => Promise<boolean>;
  /** Collective. Positive weights that stand for the diagonal. */
  readonly scale: (peers: Peers) => Promise<Float64Array>;
}

/** The same before anything is asked of the operator. */
export type Given = Omit<Subject, "scale" | "isSymmetric">;

/** What a subject knows of some of its fields, in their new numbers. */
export function onFields(
  { fixed, potentials, loose }: Given,
  fields: readonly number[],
): Pick<Given, "fixed" | "potentials" | "loose"> {
  const kept = [...(potentials ?? [])].filter(([field]) => fields.includes(field));
  return {
    fixed: fields.map((field) => fixed[field]),
    potentials: new Map(kept.map(([field, space]) => [fields.indexOf(field), space])),
    loose: fields.flatMap((field, i) => (loose.includes(field) ? [i] : [])),
  };
}

export type Built = Additive & {
  readonly factors?: FactorFigures;
  /** Whether it takes both of the subject's pair at once, interleaved. */
  readonly takesPairs?: boolean;
  /** Factors of a matrix that is singular as far as its rounded entries can tell come with that error. */
  readonly singularity?: SolveError;
};

/** What a method asks of its preconditioner. */
export interface Needs {
  readonly keepsSymmetry: boolean;
  /** Whether it must be real for a complex matrix too. */
  readonly staysReal?: boolean;
}

/** A solver for one field of a larger system. */
export interface FieldSolver {
  readonly solve: Preconditioner;
  /** Whether it is positive for a negative matrix too. */
  readonly isPositive: boolean;
}

/** What a preconditioner of several fields is told. */
export interface Nesting {
  /** Whether the method needs it to be symmetric and positive. */
  readonly keepsSymmetry: boolean;
  /** Collective. The solver that the user has named for a field, or else one that suits the operator. */
  solverFor(
    peers: Peers,
    field: number,
    block: Pick<Subject, "arena" | "operator" | "fixed" | "potentials" | "loose">,
  ): Promise<FieldSolver | InputError>;
}

/** One kind of preconditioner. */
export interface PreconditionerType {
  /** Whether it is symmetric and positive for a symmetric matrix, as CG and MINRES need. */
  readonly isSymmetric: boolean;
  /** Whether it is built on the real counterpart of a complex matrix, and inside a border. */
  readonly needsReduction?: boolean;
  /** Whether it takes a solver for each field. */
  readonly splitsFields?: boolean;
  /**
   * Collective. Returns the reason if it does not suit the subject, and then the default solver goes
   * on to another. `mostFlops` limits the work of setting it up.
   */
  create(
    peers: Peers,
    subject: Subject,
    mostFlops: number | undefined,
    nesting: Nesting,
  ): Promise<Built | InputError> | Built;
}

export const unsuitable = (reason: string): InputError =>
  new InputError(reason).as("UNSUITABLE_SOLVER");

export const needsEntries = (name: string): InputError =>
  unsuitable(`"${name}" needs the entries of a matrix, and this operator stores none`);
