import { singular } from "../../base/errors.js";
import { largestEntry, type Table } from "../../linalg/groups.js";
import type { Peers } from "../../messages/peers.js";
import { familyOf } from "../element/families.js";
import { componentsOf, describeComponent, describePoint } from "./places.js";
import type { Anatomy } from "./setting.js";

/** A solve whose error is above this, and above what was asked for, gets a warning. */
export const DOUBTFUL = 1e-4;
/** Rows that differ by this much are the likely cause of lost digits. */
const CONTRAST = 1e6;

/** Why a solution cannot be trusted. */
export interface Doubt {
  /** Such as "component 1 of the unknown". */
  readonly what: string;
  readonly cause: string;
}

/** Collective. By how much the rows of each part differ in size. */
async function contrastsOf(peers: Peers, { parts }: Anatomy): Promise<Table> {
  const sizes = await parts.all.largest(peers, parts.rowSizes);
  return sizes.map((size, part) => size && size / parts.leastRowSizes[part]);
}

/** Collective. Blames the coefficients of the flagged parts, if they differ enough. */
export async function blameContrast(
  peers: Peers,
  anatomy: Anatomy,
  flags?: Table,
): Promise<string | undefined> {
  const { parts, mesh, operator } = anatomy;
  const contrasts = (await contrastsOf(peers, anatomy)).map(
    (each, part) => each * (flags?.[part] ?? 1),
  );
  const contrast = await largestEntry(peers, contrasts);
  if (contrast < CONTRAST) return undefined;
  const { labels } = parts.all;
  const isStiff = (dof: number): boolean =>
    contrasts[labels[dof]] === contrast &&
    parts.rowSizes[dof] > (contrast / 100) * parts.leastRowSizes[labels[dof]];
  const point = await describePoint(peers, mesh, operator.axes, isStiff);
  const factor = `1e${contrast.toExponential(0).split("+")[1]}`;
  return `the region at ${point} is about ${factor} times as stiff as the softest; a smaller contrast gives nearly the same solution`;
}

/** Collective. `errors` are the parts' own, if they are known. */
export async function doubtAbout(
  peers: Peers,
  anatomy: Anatomy,
  { errors, hasConverged }: { errors?: Table; hasConverged: boolean },
): Promise<Doubt> {
  const { parts, operator } = anatomy;
  if (!errors) {
    const hasCurl = operator.axes.some(
      ({ dofmap }) => familyOf(dofmap.element).continuity === "HCurl",
    );
    const hint = hasCurl
      ? ". A field that circles a hole may be free, which leaves the curl right"
      : "";
    const cause = `its condition number could not be found, so the matrix may be singular${hint}`;
    return { what: "the unknown", cause };
  }
  const worst = await largestEntry(peers, errors);
  const flags = errors.map((error) => Number(error === worst));
  const component = await largestEntry(
    peers,
    flags.map((flag, part) => flag * (part % parts.width)),
  );
  const what = describeComponent(operator.axes, componentsOf(operator.axes)[component]);
  if (!hasConverged)
    return {
      what,
      cause:
        'the iteration ended with a small residual, but not a small error; raise "maxIterations", or use "lu"',
    };
  const cause =
    (await blameContrast(peers, anatomy, flags)) ??
    "the matrix is nearly singular, as it is for a very thin part, a body that is barely held, or a resonance";
  return { what, cause };
}

/** A mesh that follows a coil roughly leaves a few percent of its current unbalanced, and no more. */
const MOST_DIVERGENCE = 0.2;

/** Throws if the load of an ungauged problem is far from having a solution. */
export function requireBalance<T extends { imbalance: number; isUngauged: boolean }>(
  outcome: T,
): T {
  if (!outcome.isUngauged || outcome.imbalance <= MOST_DIVERGENCE) return outcome;
  throw singular(
    "a form with only curl does not see gradients, and the load has a divergence that no field can balance. " +
      "Does the current end somewhere, or does the form lack a mass term?",
  );
}
