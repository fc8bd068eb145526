import { range } from "../../base/arrays.js";
import { floorLog2 } from "../../base/math.js";
import type { Peers } from "../../messages/peers.js";
import { firstGlobal, globalLength } from "../block-matrix.js";
import { anywhere, type Table } from "../groups.js";
import type { Arena } from "../heap.js";
import { largestMagnitude, normOf } from "../norms.js";
import { termsOf } from "../operator.js";
import { History, type System } from "./inner-solver.js";
import { reaches } from "./refinement.js";

// An estimate of Skeel's condition number, `|A⁻¹| |A| |x|` over `|x|`, for each part (Arioli, Demmel
// and Duff, 1989). One solve with the load `|A| |x|` gives it exactly if the inverse has no negative
// entry. That load pushes on every row alike, so it finds what the user's own load hides, such as a
// conductor that floats.

/**
 * A preconditioner that misses a known solution by less than this, at every dof, sees every region. It
 * then stands for the inverse, enlarged by what it misses.
 */
const TRUSTED = 0.97;
/** Otherwise the load is solved for, to this share of each of its rows. */
const LEFT = 0.25;

/** How errors in the equations turn into errors of a solution with given scales. */
export interface Sensitivity {
  /** The size of each row's terms, in its piece's unit. */
  readonly terms: Float64Array;
  /** By piece. */
  readonly units: Table;
  /** Each part's relative error, if every row is off by its terms. Missing if it was not found. */
  readonly gains?: Table;
}

interface Probe {
  readonly proportions: Table;
  readonly terms: Float64Array;
  /** The size of each part of the solution. */
  readonly responses?: Table;
}

const nearestPowerOfFour = (x: number): number => x && 2 ** ((floorLog2(x) + 1) & ~1);

function missesOf(found: Float64Array, known: Float64Array): Float64Array {
  // Multigrid on a negative matrix gives the solution's opposite.
  for (let dof = 0; dof < found.length; dof++)
    found[dof] = known[dof] && Math.abs(found[dof]) / known[dof] - 1;
  return found;
}

/** A slope along the numbering reaches the modes that a symmetric load would miss. */
function tilt(load: Float64Array, terms: Float64Array, first: number, total: number): void {
  for (let row = 0; row < load.length; row++) load[row] = terms[row] * (1 + (first + row) / total);
}

/** The condition of one matrix, as one method finds it. It depends on nothing that a recovery loses. */
export class Condition {
  private last?: Probe;
  private terms?: Float64Array;

  /** One that is `assumed` is taken to be 1, so that only the backward error counts. */
  constructor(
    private readonly arena: Arena,
    private readonly kind: "estimated" | "assumed" = "estimated",
  ) {}

  /** Collective. It solves again only if the parts' scales have changed their proportions. */
  async at(peers: Peers, system: System, scales: Table): Promise<Sensitivity> {
    const { isCoupled } = system.parts;
    const units = system.parts.byPiece(scales);
    const unitOf = (part: number): number => units[system.parts.pieceOf(part)];
    const proportions = scales.map((scale, part) =>
      isCoupled ? nearestPowerOfFour(scale && scale / unitOf(part)) : 1,
    );
    const { last } = this;
    const isStale = (probe: Probe): boolean =>
      proportions.some((proportion, part) => proportion !== probe.proportions[part]);
    const isNew = !last || (isCoupled && (await anywhere(peers, isStale(last))));
    if (isNew) this.last = undefined;
    const { terms, responses } = (this.last ??= await this.probe(peers, system, proportions));
    const gains = responses?.map(
      (size, part) => scales[part] && size * (unitOf(part) / scales[part]),
    );
    return { terms, units, gains };
  }

  private probe(peers: Peers, system: System, proportions: Table): Promise<Probe> {
    const { operator, parts, nullSpace, isDirect } = system;
    const { rows, room, axes } = operator;
    const terms = parts.isCoupled ? (this.terms ??= this.arena.doubles(rows)) : parts.rowSizes;
    return this.arena.temporarily(async (scratch) => {
      const known = scratch.reserve(Float64Array, room);
      const [b, x] = range(2).map(() => scratch.reserve(Float64Array, rows));
      const precondition = async (): Promise<void> =>
        system.preconditioner(peers, b, x, (await normOf(peers, scratch, b)) || 1);
      parts.all.fill(known, proportions);
      if (parts.isCoupled) await termsOf(peers, scratch, operator, known, terms);
      if (this.kind === "assumed") return { proportions, terms, responses: proportions };

      let miss = Infinity;
      if (!nullSpace && !isDirect) {
        await operator.apply(peers, known, b);
        await precondition();
        miss = await largestMagnitude(peers, scratch, missesOf(x, known));
      }
      tilt(b, terms, firstGlobal(axes), globalLength(axes));
      const isTrusted = miss <= TRUSTED;
      if (isTrusted) await precondition();
      else if (
        !(await this.solve(peers, system, { b, x, residual: known.subarray(0, rows) }, terms))
      )
        return { proportions, terms };
      const sizes = await parts.all.largest(peers, x);
      const responses = sizes.map((size) => size / (1 - (isTrusted ? miss : LEFT)));
      return { proportions, terms, responses };
    });
  }

  private solve(
    peers: Peers,
    system: System,
    vectors: Record<"b" | "x" | "residual", Float64Array>,
    terms: Float64Array,
  ): Promise<boolean> {
    const allow = (allowed: Float64Array): void =>
      void this.arena.kernels.overRows("combine", terms.length, allowed, LEFT, terms, 0, terms);
    return reaches(peers, system, vectors, { allow }, new History(system.patience));
  }
}
