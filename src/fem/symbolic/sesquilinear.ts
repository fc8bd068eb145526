import { InputError } from "../../base/errors.js";
import {
  complex,
  imaginaryPart,
  isComplex,
  leaf,
  leavesOf,
  mul,
  ONE,
  realPart,
  sub,
  substitute,
  ZERO,
} from "./scalar.js";
import type { Expression } from "./tensor.js";
import { fieldSpecOf, type Terminal } from "./terminals.js";

// Basis functions are real, so a form's entries are its values at real test functions. That holds whether or not
// it conjugates them. The real part of an entry goes to a field's row, and the imaginary part to the next field's.

type Test = Terminal & { kind: "argument" };

const isTest = (terminal: Terminal): terminal is Test =>
  terminal.kind === "argument" && terminal.role === "test";

export const isImaginaryTest = (terminal: Terminal): boolean =>
  isTest(terminal) && Boolean(fieldSpecOf(terminal).isImaginary);

const isRealPart = ({ space, field }: Test): boolean =>
  Boolean(space.slices[field + 1]?.spec.isImaginary);

/** Returns a function that rewrites each test function, given as its real part's terminal. The other part is dropped. */
const onRealParts = (change: (test: Test) => Expression): ((integrand: Expression) => Expression) =>
  substitute((terminal: Terminal) => {
    if (!isTest(terminal)) return leaf(terminal);
    return isImaginaryTest(terminal) ? ZERO : change(terminal);
  });

const imaginaryOf = (test: Test): Expression =>
  isRealPart(test) ? leaf({ ...test, field: test.field + 1 }) : ZERO;

const hasComplexTest = (integrand: Expression): boolean =>
  leavesOf([integrand]).some((terminal) => isTest(terminal) && terminal.space.isComplex);

/** Returns a function that writes integrands with the conjugate of their test function. */
export function sesquilinear(): (integrand: Expression) => Expression {
  const [atReal, atImaginary] = [onRealParts(leaf), onRealParts(imaginaryOf)];
  return (integrand) =>
    hasComplexTest(integrand)
      ? sub(atReal(integrand), mul(complex(ZERO, ONE), atImaginary(integrand)))
      : integrand;
}

/** The real integrand whose rows are the two parts of a complex one's. */
export function realForm(integrand: Expression): Expression {
  if (!isComplex(integrand) && !hasComplexTest(integrand)) return integrand;
  const lost = onRealParts((test) => (isRealPart(test) ? ZERO : leaf(test)));
  if (leavesOf([imaginaryPart(lost(integrand))]).some(isTest))
    throw new InputError(
      'the form is complex, and its test function is real; set "scalars" to "complex", or take real(...) of the integrand',
    );
  return realPart(sesquilinear()(integrand));
}

/** From a variation in the direction of a complex test function: the gradient of its real part, times that function's conjugate. */
export function gradientIn(variation: Expression): Expression {
  const [slope, byReal] = [realPart(variation), onRealParts(leaf)];
  const byImaginary = substitute((terminal: Terminal) => {
    if (!isTest(terminal)) return leaf(terminal);
    return isImaginaryTest(terminal) ? leaf({ ...terminal, field: terminal.field - 1 }) : ZERO;
  });
  return sesquilinear()(complex(byReal(slope), byImaginary(slope)));
}
