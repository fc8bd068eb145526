import { InputError } from "../base/errors.js";
import { bindOnFacets, type BoundSpec } from "../fem/compiler/spec.js";
import { hasPointDofs, isOnFacets, isOnRule } from "../fem/element/families.js";
import { geometricVector } from "../fem/symbolic/functions.js";
import { apply, div, dotProduct, leaf, leavesOf, mul, substitute } from "../fem/symbolic/scalar.js";
import type { FieldSpec } from "../fem/symbolic/space.js";
import type { Expression } from "../fem/symbolic/tensor.js";
import { FieldSymbol, type Terminal } from "../fem/symbolic/terminals.js";
import { bindSamples, sampled } from "./fields.js";
import type { MeshSession } from "./session.js";

// The normal in a Dirichlet value. A dof may lie on several facets, so a first kernel runs on each,
// and the mean of its results becomes a field that the value reads.

export interface BoundValue extends BoundSpec {
  /** The first kernel, and the slot of its means among the value's Functions, which leave them out. */
  readonly means?: { readonly bound: BoundSpec; readonly slot: number };
}

/** At a node, `n` is the unit vector along the sum of its facets' normals, weighted by their areas. */
function withMeanNormal(entries: readonly Expression[], sums: FieldSymbol): Expression[] {
  const length = apply("sqrt", dotProduct(sums.leaves, sums.leaves));
  return entries.map(
    substitute((terminal: Terminal) => {
      if (terminal.kind !== "normal") return leaf(terminal);
      if (terminal.along) throw new InputError("a derivative of n exists only under ds and dS");
      return div(sums.leaves[terminal.axis], length);
    }),
  );
}

/**
 * The kernel for the dofs of a Dirichlet value in one field. A roller's normals come side by side, and lie
 * on the field's own nodes.
 */
export function bindValue(
  session: MeshSession,
  spec: FieldSpec,
  entries: readonly Expression[],
  isOfRoller = false,
): BoundValue {
  const leaves = leavesOf(entries);
  if (!leaves.some(({ kind }) => kind === "normal")) return bindSamples(session, spec, entries);
  if ((spec.degree === 0 && !isOnFacets(spec)) || isOnRule(spec))
    throw new InputError("n has no value at the centre of a cell");
  if (leaves.some(({ side }) => side !== undefined))
    throw new InputError('the sides "+" and "-", jump and avg exist only under dS');

  let field: FieldSymbol, bound: BoundSpec, value: BoundSpec;
  if (hasPointDofs(spec)) {
    const { degree } = spec;
    const family = isOfRoller || spec.family !== "DG" ? spec.family : "P";
    const components = session.description.dimension;
    // On a curved facet, the area that counts is that around the node.
    const area = leaf<Terminal>({ kind: "size", size: isOfRoller ? "facetScale" : "FacetArea" });
    const normals = geometricVector(session, "normal").components.map((entry) => mul(area, entry));
    field = new FieldSymbol(NaN, session, { family, degree, components });
    bound = bindOnFacets(session, normals, field.spec);
    value = bindSamples(session, spec, withMeanNormal(entries, field));
  } else {
    // A moment is taken on each facet with that facet's own normal.
    field = new FieldSymbol(NaN, session, spec);
    bound = bindOnFacets(session, sampled(session, spec, entries), spec);
    value = bindSamples(session, spec, field.leaves);
  }
  const slot = value.functions.indexOf(field);
  return { ...value, functions: value.functions.toSpliced(slot, 1), means: { bound, slot } };
}
