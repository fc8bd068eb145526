import { range } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import { bindValues } from "../fem/compiler/spec.js";
import { isContinuous, polynomialDegreeOf } from "../fem/element/families.js";
import type { FormDomain } from "../fem/language/values.js";
import { hasComplex, withParts } from "../fem/symbolic/complex.js";
import { byLabel } from "../fem/symbolic/data.js";
import { chooseDegree, degreeOfRule } from "../fem/symbolic/degree.js";
import { FunctionSymbol } from "../fem/symbolic/functions.js";
import { isStepFunction } from "../fem/symbolic/operators.js";
import { homeOf, readingsOf } from "../fem/symbolic/readings.js";
import { fold, imaginaryPart, leavesOf, ONE, realPart, ZERO } from "../fem/symbolic/scalar.js";
import type { Domain } from "../fem/symbolic/space.js";
import type { Support } from "../fem/symbolic/support.js";
import { type Expression, Tensor } from "../fem/symbolic/tensor.js";
import type { FieldSymbol, Terminal } from "../fem/symbolic/terminals.js";
import type { ArrayHeading } from "../io/vtk/xml.js";
import type { MeshDescription } from "../mesh/description.js";

/** An expression is shown as a polynomial of at most this degree. */
const HIGHEST_DEGREE = 4;

/** A Function or an expression, with what a grid needs to show it. */
export interface ShownValue {
  readonly name: string;
  readonly value: Tensor;
  /** 0 for one value on each cell. */
  readonly degree: number;
  readonly isContinuous: boolean;
  /** The field that it is, unless it is an expression. */
  readonly field?: FieldSymbol;
  /** The facets, if it has values on those alone. */
  readonly on?: Support;
}

function isContinuousLeaf(leaf: Terminal): boolean {
  if (leaf.kind !== "function") return leaf.kind === "coordinate" || leaf.kind === "parameter";
  return isContinuous(leaf.field.spec) && !leaf.orders.some(Boolean) && !leaf.pin;
}

function degreeOf(expression: Expression, mesh: MeshDescription): number {
  try {
    // An estimate for an integrand counts the Jacobian too.
    const degree =
      degreeOfRule(leavesOf([expression])) ??
      chooseDegree(expression, mesh, {}) - chooseDegree(ONE, mesh, {});
    return Math.min(HIGHEST_DEGREE, degree);
  } catch (error) {
    // No rule of quadrature is needed here, so it does not matter that there is none.
    if (error instanceof InputError) return HIGHEST_DEGREE;
    throw error;
  }
}

/** Throws for what has no value inside a cell, such as a test function or a facet's normal. */
export function requireShowable(domain: Domain, value: Tensor): void {
  bindValues(domain, withParts(value).components);
}

/** Outside the cells that it lives on, a value is shown as zero. */
function extended(shown: ShownValue): ShownValue {
  const { value } = shown;
  const on = homeOf(readingsOf(value.components));
  if (on?.kind === "facets") return { ...shown, on };
  if (!on?.tags) return shown;
  const [read] = leavesOf(value.components).flatMap((leaf) =>
    leaf.kind === "function" ? leaf.field : [],
  );
  const labels = (read.domain as FormDomain).labelsOf([on.tags], false);
  return extended({ ...shown, value: byLabel(labels, [value], Tensor.of(0)), isContinuous: false });
}

/** A complex value is shown as two real ones, `p_real` and `p_imag`, as DOLFINx names them. */
export function allShownParts(name: string, value: Tensor, mesh: MeshDescription): ShownValue[] {
  return shownSubspaces(name, value, mesh).flatMap((shown) => {
    const fields = shown.value instanceof FunctionSymbol ? shown.value.fields : [];
    if (!hasComplex(shown.value)) return extended({ ...shown, field: fields[0] });
    return Object.entries({ real: realPart, imag: imaginaryPart }).map(([suffix, part], i) =>
      extended({
        ...shown,
        name: `${shown.name}_${suffix}`,
        value: shown.value.map(part),
        field: fields[i],
      }),
    );
  });
}

/** Those that a grid of the cells can show. */
export const shownParts = (name: string, value: Tensor, mesh: MeshDescription): ShownValue[] =>
  allShownParts(name, value, mesh).filter(({ on }) => !on);

/** ParaView treats only arrays of three components as vectors. */
export function padded({ rank, components }: Tensor): readonly Expression[] {
  return rank === 1 && components.length < 3
    ? range(3).map((i) => components[i] ?? ZERO)
    : components;
}

export const headingOf = ({ name, value }: ShownValue): ArrayHeading => ({
  name,
  type: "Float64",
  components: padded(value).length,
});

/** A Function of a mixed space is shown as its parts, `w_0`, `w_1` and so on. */
function shownSubspaces(name: string, value: Tensor, mesh: MeshDescription): ShownValue[] {
  if (value instanceof FunctionSymbol) {
    const [{ space }, [{ spec }]] = [value, value.fields];
    if (!space.isMixed)
      return [{ name, value, degree: polynomialDegreeOf(spec), isContinuous: isContinuous(spec) }];
    return range(space.subspaceCount).flatMap((i) =>
      shownSubspaces(`${name}_${i}`, value.sub(i), mesh),
    );
  }
  const hasNoJumps = fold<Terminal, boolean>((node, args) =>
    node.op === "leaf"
      ? isContinuousLeaf(node.leaf)
      : !isStepFunction(node.op) && node.op !== "atan2" && args.every(Boolean),
  );
  const degree = Math.max(...value.components.map((entry) => degreeOf(entry, mesh)));
  return [{ name, value, degree, isContinuous: value.components.every(hasNoJumps) }];
}
