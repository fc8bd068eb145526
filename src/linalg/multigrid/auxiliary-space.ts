import type { Peers } from "../../messages/peers.js";
import { anywhere } from "../groups.js";
import { scatterForward } from "../halo.js";
import type { Arena } from "../heap.js";
import { ownedRows, type SparseMatrix } from "../matrix.js";
import { type Preconditioner, sumOfTwo } from "../preconditioner.js";
import type { NodeLayout } from "./aggregation.js";
import { cycle, type Descent, scaleProlongation, unscaled } from "./cycle.js";
import { diagonalScale } from "./diagonal-scale.js";
import { galerkinProduct, type Prolongation } from "./galerkin.js";
import { buildHierarchy } from "./hierarchy.js";
import type { RowStore } from "./rows.js";
import { symmetricSmoother } from "./symmetric-smoother.js";
import { Transfer } from "./transfer.js";

// Auxiliary-space multigrid for H(curl) and H(div) (Hiptmair and Xu, 2007). A field is the sum of a
// rough part, a continuous vector field and the derivative of a potential. A smoother takes the first,
// and multigrid in their own spaces the other two. Their matrices come from the given one alone, as in
// hypre's AMS and ADS (Kolev and Vassilevski, 2009 and 2012).

/** A definite matrix, whose `fixed` dofs have no part in it. */
export interface Definite {
  readonly matrix: SparseMatrix;
  readonly sign: number;
  readonly fixed: Uint8Array;
}

/** The spaces around one of edge or face elements. */
export interface AuxiliarySpaces {
  /** Builds the interpolation of continuous vector fields of degree 1, with a block for each vertex. */
  readonly fromVertices: (arena: Arena, fixed: Uint8Array) => Prolongation;
  readonly vertices: NodeLayout;
  /** The energy of a scalar function, summed over the directions that it may point in, over its Laplacian's. */
  readonly directions: number;
  /** Missing if the matrix is known to take their derivatives to zero. */
  readonly potentials?: {
    /** Builds the discrete gradient or curl. */
    readonly derivative: (arena: Arena) => Prolongation;
    /** Collective. For the matrix of the potentials, which may be singular. */
    precondition(peers: Peers, arena: Arena, system: Definite): Promise<Preconditioner | undefined>;
  };
}

/** A potential whose energy is below this share of its terms has none: it lies where the mass is zero. */
const MASSLESS = 1e-13;
/** If all potentials have this share, the mass term rules, and the smoother needs no help. */
const MASSIVE = 0.2;

/** The energy of each potential, and what is known from it. */
interface Potentials {
  readonly transfer: Transfer;
  readonly system: Definite;
  readonly isMassless: boolean;
  readonly isMassive: boolean;
}

function dropColumns({ columns, values, entries }: RowStore, marks: Float64Array): void {
  for (let k = 0; k < entries; k++) if (marks[columns[k]] !== 0) values[k] = 0;
}

/** Overwrites the terms of each owned potential with whether it is to be left out. */
function classify(
  energies: Float64Array,
  terms: Float64Array,
  sign: number,
): { hasMass: boolean; isLight: boolean } {
  let [hasMass, isLight] = [false, false];
  for (let dof = 0; dof < energies.length; dof++) {
    const size = sign * terms[dof];
    // A negative energy is kept, and shows the multigrid that the matrix is indefinite.
    terms[dof] = Number(Math.abs(energies[dof]) <= MASSLESS * size);
    hasMass ||= !terms[dof];
    isLight ||= sign * energies[dof] < MASSIVE * size;
  }
  return { hasMass, isLight };
}

/** Collective. The matrix lies in `setUp`. */
async function projectOnPotentials(
  peers: Peers,
  [arena, setUp]: readonly [arena: Arena, setUp: Arena],
  { matrix, sign, fixed: held }: Definite,
  derivative: Prolongation,
): Promise<Potentials> {
  const transfer = new Transfer(arena, derivative);
  const { halo, rows } = derivative;
  const terms = transfer.vector(setUp);
  // A potential whose derivative reaches a fixed dof is fixed too.
  const flags = setUp.reserve(Float64Array, rows.count);
  flags.set(held.subarray(0, rows.count));
  await transfer.restrict(peers, flags, terms, "magnitude");
  await scatterForward(peers, halo, terms, 1);
  dropColumns(rows, terms);
  await transfer.restrict(peers, matrix.diagonal, terms, "square");
  const projected = await galerkinProduct(peers, setUp, matrix, derivative);
  const { hasMass, isLight } = classify(projected.diagonal, terms, sign);
  await scatterForward(peers, halo, terms, 1);
  const fixed = setUp.bytes(terms.length);
  fixed.set(terms);
  return {
    transfer,
    system: { matrix: projected, sign, fixed },
    isMassless: !(await anywhere(peers, hasMass)),
    isMassive: !(await anywhere(peers, isLight)),
  };
}

/**
 * Collective. One scalar matrix serves all components of the vector fields. It is the sum of their
 * diagonal blocks, which makes it a Laplacian with the coefficients of the given matrix.
 */
function descendToVertices(
  peers: Peers,
  arena: Arena,
  { matrix, sign, fixed: held }: Definite,
  scale: Float64Array,
  { fromVertices, vertices, directions }: AuxiliarySpaces,
): Promise<Descent | undefined> {
  return arena.temporarily(async (scratch) => {
    const interpolation = fromVertices(scratch, held);
    const { halo, rows } = interpolation;
    const laplacian = await galerkinProduct(peers, scratch, matrix, interpolation, "traces");
    for (const values of [laplacian.values, laplacian.diagonal])
      arena.kernels.overRows("combine", values.length, values, 1 / directions, values, 0, values);
    const fixed = scratch.bytes(halo.map.owned);
    const hints = { fixed, isSingular: true, nodes: vertices, copies: rows.width };
    const hierarchy = await buildHierarchy(peers, arena, { matrix: laplacian, sign }, hints);
    if (!hierarchy) return undefined;
    const scales = [scale, hierarchy.scale] as const;
    const prolongation = await scaleProlongation(peers, [arena, scratch], interpolation, ...scales);
    return { prolongation, halo, solve: hierarchy.solve };
  });
}

/** Collective. Smooths, and corrects from the vertices unless there are no `spaces`. */
async function smoothingCycle(
  peers: Peers,
  arena: Arena,
  system: Definite,
  spaces: AuxiliarySpaces | undefined,
): Promise<Preconditioner | undefined> {
  const { matrix, sign, fixed } = system;
  const found = await diagonalScale(peers, arena, matrix, sign, fixed);
  if (!found) return undefined;
  const scale = found.scale.subarray(0, ownedRows(matrix));
  const descent = spaces && (await descendToVertices(peers, arena, system, scale, spaces));
  if (spaces && !descent) return undefined;
  const smoother = await symmetricSmoother(peers, arena, { matrix, sign, scale: found.scale });
  return unscaled(arena, { ...found, scale, solve: cycle(arena, smoother, descent) });
}

/**
 * The correction from the potentials is added in double precision. It can be larger than the rest by the
 * ratio of stiffness to mass, and in single precision its rounding would swamp them.
 */
function withPotentials(
  arena: Arena,
  rows: number,
  smooth: Preconditioner,
  transfer: Transfer,
  solve: Preconditioner,
): Preconditioner {
  const [load, potential] = [transfer.vector(), transfer.vector()];
  const derive: Preconditioner = async (peers, residual, correction, norm) => {
    await transfer.restrict(peers, residual, load);
    await solve(peers, load, potential, norm);
    await transfer.prolong(peers, potential, correction);
  };
  return sumOfTwo(arena, smooth, derive, rows);
}

async function build(
  peers: Peers,
  arena: Arena,
  system: Definite,
  spaces: AuxiliarySpaces,
): Promise<Preconditioner | undefined> {
  const { potentials } = spaces;
  if (!potentials) return smoothingCycle(peers, arena, system, spaces);
  const [kept, setUp] = [arena.child(), arena.child()];
  const found = await projectOnPotentials(
    peers,
    [kept, setUp],
    system,
    potentials.derivative(kept),
  );
  if (found.isMassless || found.isMassive) {
    for (const each of [kept, setUp]) each.release();
    return smoothingCycle(peers, arena, system, found.isMassless ? spaces : undefined);
  }
  const solve = await potentials.precondition(peers, kept, found.system);
  setUp.release();
  const smooth = solve && (await smoothingCycle(peers, arena, system, spaces));
  return smooth && withPotentials(kept, ownedRows(system.matrix), smooth, found.transfer, solve);
}

/**
 * Collective. A positive preconditioner, which lasts as long as `home`. `undefined` if the matrix turns
 * out to be indefinite.
 */
export async function auxiliarySpaceMultigrid(
  peers: Peers,
  home: Arena,
  system: Definite,
  spaces: AuxiliarySpaces,
): Promise<Preconditioner | undefined> {
  const arena = home.child();
  const preconditioner = await build(peers, arena, system, spaces);
  if (!preconditioner) arena.release();
  return preconditioner;
}
