import type { Source } from "../../base/source.js";
import { hasComplex, stackParts } from "../symbolic/complex.js";
import { ConstantSymbol, FunctionSymbol } from "../symbolic/functions.js";
import { originOf, setOrigin } from "../symbolic/origins.js";
import { Tensor } from "../symbolic/tensor.js";
import type { Span } from "./syntax.js";
import type { Value } from "./values.js";

/** The source in which each value was last noted. A large one may be named very often. */
const notedIn = new WeakMap<Tensor, Source>();

/**
 * Records the text that a value's new components stand for, and returns the value. A Function or a
 * Constant goes by its name, in the latest source that uses it.
 */
export function noteOrigin(value: Value, source: Source, span?: Span, isName = false): Value {
  if (!span || !(value instanceof Tensor) || notedIn.get(value) === source) return value;
  const isSymbol = value instanceof FunctionSymbol || value instanceof ConstantSymbol;
  if (isSymbol && !isName) return value;
  notedIn.set(value, source);
  const origin = { source, from: span[0], to: span[1], derivatives: 0 };
  for (const component of [
    ...value.components,
    ...(hasComplex(value) ? stackParts(value).components : []),
  ])
    if (isSymbol || !originOf(component)) setOrigin(component, origin);
  return value;
}
