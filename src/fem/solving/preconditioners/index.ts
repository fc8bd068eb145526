import type { InputError } from "../../../base/errors.js";
import { diagonalWeights, isSymmetric } from "../../../linalg/operator.js";
import type { Peers } from "../../../messages/peers.js";
import { AMG } from "./amg.js";
import { JACOBI, NO_PRECONDITIONER } from "./diagonal.js";
import { LU } from "./lu.js";
import { PMG } from "./pmg.js";
import type { Built, Subject } from "./preconditioner.js";

/** Every preconditioner, by the name that users give. */
export const PRECONDITIONERS = {
  none: NO_PRECONDITIONER,
  jacobi: JACOBI,
  amg: AMG,
  pmg: PMG,
  lu: LU,
};

export type PreconditionerName = keyof typeof PRECONDITIONERS;

/** The preconditioners of one operator. Each is set up once, when it is first asked for. */
export class Preconditioners {
  readonly subject: Subject;
  private weights?: Float64Array;
  private symmetry?: boolean;
  private readonly made = new Map<string, Built | InputError>();

  constructor(given: Omit<Subject, "scale" | "isSymmetric">) {
    const scale = async (peers: Peers): Promise<Float64Array> =>
      (this.weights ??= await diagonalWeights(peers, given.arena, given.operator));
    this.subject = {
      ...given,
      scale,
      isSymmetric: async (peers) =>
        (this.symmetry ??= await isSymmetric(
          peers,
          given.arena,
          given.operator,
          await scale(peers),
        )),
    };
  }

  /** Collective. */
  async get(
    peers: Peers,
    name: PreconditionerName,
    mostFlops?: number,
  ): Promise<Built | InputError> {
    // What is returned must not depend on earlier calls, which a recovery does not repeat.
    const key = `${name} ${mostFlops}`;
    const made = this.made.get(key) ?? (await this.create(peers, name, mostFlops));
    this.made.set(key, made);
    return made;
  }

  /** One that fails leaves nothing behind, however often a program tries again. */
  private async create(
    peers: Peers,
    name: PreconditionerName,
    mostFlops?: number,
  ): Promise<Built | InputError> {
    const arena = this.subject.arena.child();
    try {
      return await PRECONDITIONERS[name].create(peers, { ...this.subject, arena }, mostFlops);
    } catch (error) {
      arena.release();
      throw error;
    }
  }
}
