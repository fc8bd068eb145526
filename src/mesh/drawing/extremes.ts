import { countUp, gather, range } from "../../base/arrays.js";
import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { MeshPart } from "../mesh-part.js";
import { BernsteinBasis } from "./bernstein.js";
import { bestOf, climb, type Objective, objectivesOf, type Peak } from "./objectives.js";
import { polish } from "./polish.js";
import type { Samples } from "./tessellation.js";

/** Of a field's range, and of its size. Values that are closer than either count as equal. */
const TOLERANCE = { range: 1e-7, size: 1e-13 };
/** Near zero, a cell ties with the best only within this share of the tolerance, so that place and value agree. */
const LEAST_SLACK = 1e-3;
const BATCH_VALUES = 2 ** 20;
/** For each cell that is still in doubt, round by round. */
const BISECTIONS = [1, 128, 1024, 8192];
/** A field that is level along a surface leaves more in doubt. Then a round takes a sample of them. */
const MOST_CELLS = 2 ** 13;
/** A round after the first is left out if it could take more, over all cells. */
const MOST_BISECTIONS = 2 ** 15;

/** A field that is a polynomial of `degree` in each cell. */
export interface Polynomials {
  readonly degree: number;
  readonly width: number;
  at(samples: Samples, points: BernsteinBasis["points"]): Float64Array;
}

/** A point of an owned cell. */
export interface Finding {
  /** The objective's, as far as it is known to reach. */
  readonly score: number;
  readonly cell: number;
  readonly reference: Float64Array;
  readonly components: Float64Array;
}

export interface Findings {
  /** In the order of `objectivesOf`. Of all partitions' findings, that in the input's first cell counts. */
  readonly extremes: readonly (Finding | undefined)[];
  readonly notFinite?: Finding;
}

/** The search for one objective's greatest score. */
interface Contest {
  readonly objective: Objective;
  /** The best score in any partition, as of the last round. */
  known: number;
  tolerance: number;
  /** The cells that may hold the best score, with the best at their lattice points. */
  readonly cells: number[];
  readonly scores: number[];
  /** The cells that may hold more than is known, with how much. */
  doubts: (readonly [cell: number, bound: number])[];
  /** What was found between the lattice points, by cell. */
  readonly peaks: Map<number, Peak>;
}

class ExtremeSearch {
  notFinite?: Finding;
  readonly contests: readonly Contest[];
  private readonly basis: BernsteinBasis;
  private readonly rows: readonly number[];
  private readonly owned: Int32Array;
  /** In cells. */
  private readonly batch: number;
  /** All values, if they are one batch. At a high degree, each evaluation takes long to begin. */
  private readonly kept?: Float64Array;

  constructor(
    private readonly peers: Peers,
    private readonly mesh: MeshPart,
    private readonly field: Polynomials,
  ) {
    const basis = (this.basis = new BernsteinBasis(mesh.reference, field.degree, field.width));
    this.rows = range(basis.points.length).map((i) => i * basis.stride);
    this.owned = countUp(new Int32Array(mesh.cells.map.owned));
    this.batch = Math.ceil(BATCH_VALUES / (basis.points.length * field.width));
    if (this.owned.length <= this.batch) this.kept = this.evaluate(this.owned);
    this.contests = objectivesOf(basis).map((objective) => ({
      ...{ objective, known: -Infinity, tolerance: 0 },
      ...{ cells: [], scores: [], doubts: [], peaks: new Map() },
    }));
  }

  /** Collective. Finds the best scores at the lattice points, which set the tolerances. */
  async survey(): Promise<void> {
    const { contests, rows } = this;
    this.eachCell(this.owned, (cell, values) => {
      for (const row of rows) {
        for (const contest of contests) {
          const score = contest.objective.score(values, row);
          if (Number.isFinite(score)) contest.known = Math.max(contest.known, score);
          else if (this.precedes(cell, this.notFinite?.cell))
            this.notFinite = this.findingOf(cell, { score, row: values.subarray(row) });
        }
      }
    });
    const known = await this.agree(contests.map((contest) => contest.known));
    const floor = TOLERANCE.size * Math.max(0, ...known);
    // The least and the greatest of one quantity are neighbours.
    contests.forEach((contest, i) => {
      contest.tolerance = Math.max(floor, TOLERANCE.range * (known[i] + known[i ^ 1]));
    });
  }

  /** Rules out the cells whose coefficients fall short of those scores. */
  sift(): void {
    this.eachPolynomial(this.owned, (cell, values, coefficients) => {
      for (const { objective, known, tolerance, cells, scores, doubts } of this.contests) {
        const bound = objective.bound(coefficients);
        if (bound < known - tolerance) continue;
        cells.push(cell);
        scores.push(bestOf(this.basis, objective, values, this.rows).score);
        if (bound > known + tolerance && coefficients.every(Number.isFinite))
          doubts.push([cell, bound]);
      }
    });
  }

  /** Collective. Searches between the lattice points, ever longer in ever fewer cells. */
  async refine(): Promise<void> {
    for (const [round, mostBisections] of BISECTIONS.entries()) {
      const counts = await allReduce(
        this.peers,
        "sum",
        this.contests.map(({ doubts }) => doubts.length),
      );
      const isDue = (count: number): boolean =>
        count > 0 && (round === 0 || count * mostBisections <= MOST_BISECTIONS);
      if (!counts.some(isDue)) return;
      await this.agree(
        this.contests.map((contest, i) =>
          isDue(counts[i])
            ? this.climbAll(contest, mostBisections, Math.ceil(counts[i] / MOST_CELLS))
            : contest.known,
        ),
      );
      for (const contest of this.contests)
        contest.doubts = contest.doubts.filter(
          ([, bound]) => bound > contest.known + contest.tolerance,
        );
    }
  }

  /** Of the cells that reach the best score, the first in the input. */
  winnerOf({ objective, known, tolerance, cells, scores, peaks }: Contest): Finding | undefined {
    const slack = Math.min(
      tolerance,
      Math.max(LEAST_SLACK * tolerance, TOLERANCE.range * Math.abs(known)),
    );
    let winner: number | undefined;
    cells.forEach((cell, i) => {
      const score = peaks.get(cell)?.score ?? scores[i];
      if (score > -Infinity && score >= known - slack && this.precedes(cell, winner)) winner = cell;
    });
    let finding: Finding | undefined;
    this.eachCell(Int32Array.from(winner === undefined ? [] : [winner]), (cell, values) => {
      const start = peaks.get(cell) ?? bestOf(this.basis, objective, values, this.rows);
      const { score, row } = polish(
        this.mesh.reference,
        this.field.degree,
        values,
        objective,
        start,
        tolerance / 1000,
      );
      finding = this.findingOf(cell, { score: Math.max(known, score), row });
    });
    return finding;
  }

  /** Searches the cells in doubt whose index in the input `stride` divides. Returns this partition's best score. */
  private climbAll(contest: Contest, mostBisections: number, stride: number): number {
    const [{ basis, rows }, { objective, peaks, doubts }] = [this, contest];
    let best = contest.known;
    const isTaken = (cell: number): boolean => this.mesh.local.inputCells[cell] % stride === 0;
    contest.doubts = doubts.filter(([cell]) => !isTaken(cell));
    this.eachPolynomial(
      Int32Array.from(doubts, ([cell]) => cell).filter(isTaken),
      (cell, values, coefficients) => {
        const start = peaks.get(cell) ?? bestOf(basis, objective, values, rows);
        const peak = climb(basis, objective, coefficients, start, { ...contest, mostBisections });
        peaks.set(cell, peak);
        contest.doubts.push([cell, peak.bound]);
        best = Math.max(best, peak.score);
      },
    );
    return best;
  }

  /** Collective. */
  private async agree(scores: readonly number[]): Promise<Float64Array> {
    const known = await allReduce(this.peers, "max", scores);
    this.contests.forEach((contest, i) => (contest.known = known[i]));
    return known;
  }

  private precedes(cell: number, other?: number): boolean {
    const { inputCells } = this.mesh.local;
    return other === undefined || inputCells[cell] < inputCells[other];
  }

  private findingOf(cell: number, { score, row }: Peak): Finding {
    const { width, stride } = this.basis;
    return { score, cell, components: row.slice(0, width), reference: row.slice(width, stride) };
  }

  /** The values at the lattice points of one cell after another. */
  private evaluate(listed: Int32Array): Float64Array {
    const { points } = this.basis;
    const length = listed.length * points.length;
    const samples = { cells: new Int32Array(length), points: new Int32Array(length) };
    for (let i = 0, next = 0; i < listed.length; i++) {
      for (let point = 0; point < points.length; point++, next++) {
        samples.cells[next] = listed[i];
        samples.points[next] = point;
      }
    }
    return this.field.at(samples, points);
  }

  /** Visits cells with their values at the lattice points, in a piece that is reused. */
  private eachCell(listed: Int32Array, visit: (cell: number, values: Float64Array) => void): void {
    const [{ points, stride, width }, piece] = [this.basis, this.basis.newPiece()];
    for (let start = 0; start < listed.length; start += this.batch) {
      const cells = listed.subarray(start, start + this.batch);
      const values = this.kept
        ? gather(this.kept, cells, points.length * width)
        : this.evaluate(cells);
      for (let i = 0, next = 0; i < cells.length; i++) {
        for (let row = 0; row < piece.length; row += stride)
          for (let k = 0; k < width; k++) piece[row + k] = values[next++];
        visit(cells[i], piece);
      }
    }
  }

  private eachPolynomial(
    listed: Int32Array,
    visit: (cell: number, values: Float64Array, coefficients: Float64Array) => void,
  ): void {
    const coefficients = this.basis.newPiece();
    this.eachCell(listed, (cell, values) => {
      coefficients.set(values);
      this.basis.convert(coefficients);
      visit(cell, values, coefficients);
    });
  }
}

/**
 * Collective. A field's least and greatest values, also between its nodes. What a cell yields depends
 * only on itself and on what all partitions have agreed on, and so not on how they are cut.
 */
export async function findExtremes(
  peers: Peers,
  mesh: MeshPart,
  field: Polynomials,
): Promise<Findings> {
  const search = new ExtremeSearch(peers, mesh, field);
  await search.survey();
  search.sift();
  await search.refine();
  return {
    extremes: search.contests.map((contest) => search.winnerOf(contest)),
    notFinite: search.notFinite,
  };
}
