import { remember } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { unknownName } from "../../base/suggest.js";
import type { MeshShape } from "../../mesh/bundle.js";
import { type CellType, REFERENCE_CELLS } from "../../mesh/cells/reference-cell.js";
import type { Basis, FamilyDefinition } from "./element.js";
import { DISCONTINUOUS_LAGRANGE, LAGRANGE } from "./lagrange.js";
import { NEDELEC } from "./nedelec.js";
import { fittedDegree, QUADRATURE } from "./quadrature-element.js";
import { RAVIART_THOMAS } from "./raviart-thomas.js";
import { REAL } from "./real.js";
import { TRACE } from "./trace.js";

const FAMILIES = {
  P: LAGRANGE,
  DG: DISCONTINUOUS_LAGRANGE,
  N1curl: NEDELEC,
  RT: RAVIART_THOMAS,
  Quadrature: QUADRATURE,
  R: REAL,
  Trace: TRACE,
} satisfies Record<string, FamilyDefinition>;

export type ElementFamily = keyof typeof FAMILIES;

/** A family as users may spell it. */
export type Family = (typeof FAMILIES)[ElementFamily]["spellings"][number];

export interface ElementName {
  readonly family: ElementFamily;
  readonly degree: number;
}

export interface Element extends ElementName, Basis {}

const ELEMENT_FAMILIES = Object.keys(FAMILIES) as ElementFamily[];

export const familyOf = ({ family }: Pick<ElementName, "family">): FamilyDefinition =>
  FAMILIES[family];

export const FAMILY_NAMES = ELEMENT_FAMILIES.flatMap((family) => familyOf({ family }).spellings);

/** Whether one copy of the element has vectors for values. Others are repeated for each component. */
export const isVectorValued = (name: ElementName): boolean => familyOf(name).map !== "identity";

export const hasPointDofs = (name: ElementName): boolean => familyOf(name).dofs !== "moments";

/** Whether its values lie at the points of a quadrature rule, whose degree it has. */
export const isOnRule = (name: ElementName): boolean => familyOf(name).dofs === "quadrature";

/** Of the polynomial that a field is within a cell. */
export const polynomialDegreeOf = (name: ElementName): number =>
  isOnRule(name) ? fittedDegree(name.degree) : name.degree;

export const isContinuous = (name: ElementName): boolean => familyOf(name).continuity === "H1";

/** Whether it has one node, which all cells share. */
export const isGlobal = (name: ElementName): boolean => familyOf(name).continuity === "global";

/** Whether it has values on facets only. */
export const isOnFacets = (name: ElementName): boolean => familyOf(name) === TRACE;

/** Whether its nodes are the mesh's vertices. */
export const isOnVertices = (name: ElementName): boolean => isContinuous(name) && name.degree === 1;

/** Whether no cell shares a node with another. */
export const isInsideCells = (element: Element): boolean =>
  !isGlobal(element) &&
  element.nodes.every(({ dimension }) => dimension === element.reference.dimension);

export const elementKey = ({ family, degree }: ElementName): string => `${family}${degree}`;

export const LINEAR: ElementName = { family: "P", degree: 1 };
export const PIECEWISE_CONSTANT: ElementName = { family: "DG", degree: 0 };

/** Real families, which must not be taken for slips of the pen. */
const OTHER_FAMILIES = ["BDM", "CR", "N2curl", "Bubble", "S"];

export function familySpelled(spelling: string): ElementFamily {
  const found = ELEMENT_FAMILIES.find((family) =>
    familyOf({ family }).spellings.includes(spelling),
  );
  if (found) return found;
  if (!OTHER_FAMILIES.includes(spelling))
    throw new InputError(unknownName("element family", spelling, FAMILY_NAMES));
  const known = `${ELEMENT_FAMILIES.slice(0, -1).join(", ")} and ${ELEMENT_FAMILIES.at(-1)}`;
  throw new InputError(
    `the element family "${spelling}" is not supported; the families are ${known}`,
  );
}

/** Throws unless the element exists on this mesh. */
export function nameElement(mesh: MeshShape, spelling: string, degree: number): ElementName {
  const name = { family: familySpelled(spelling), degree };
  const { degrees, cells, map } = familyOf(name);
  const [least, most] = degrees;
  if (!Number.isInteger(degree) || degree < least || degree > most) {
    const hint = isContinuous(name) && degree === 0 ? '; piecewise constants are "DG", 0' : "";
    throw new InputError(
      `the degree must be a whole number from ${least} to ${most}, not ${degree}${hint}`,
    );
  }
  if (cells && !cells.types.includes(mesh.cell))
    throw new InputError(`"${spelling}" needs ${cells.noun}, not ${mesh.cell} cells`);
  // That map divides by the Jacobian's determinant, which a surface does not have.
  if (map === "contravariantPiola" && REFERENCE_CELLS[mesh.cell].dimension < mesh.dimension)
    throw new InputError(`"${spelling}" needs a flat mesh, and this is a surface in space`);
  return name;
}

const constructed = new Map<string, Element>();

export function elementOn(cell: CellType, { family, degree }: ElementName): Element {
  return remember(constructed, `${cell} ${elementKey({ family, degree })}`, () => ({
    family,
    degree,
    ...FAMILIES[family].create(REFERENCE_CELLS[cell], degree),
  }));
}
