import { inspect } from "node:util";
import { InputError } from "../base/errors.js";
import { awaitHint, oneOf, validate } from "../base/validate.js";
import type { FunctionSymbol } from "../fem/symbolic/functions.js";
import type { Part } from "../fem/symbolic/space.js";
import type { FieldSymbol } from "../fem/symbolic/terminals.js";
import { readFields, writeFields } from "../program/field-values.js";
import type { MeshSession } from "../program/session.js";
import { isIn } from "../program/vector-algebra.js";

/** @internal The fields of Functions, whose dofs make one vector. */
export function fieldsIn(symbols: readonly FunctionSymbol[]): FieldSymbol[] {
  for (const symbol of symbols) symbol.requireWholeFields("a vector of dofs");
  return symbols.flatMap(({ fields }) => fields);
}

function fieldsOfPart(symbols: readonly FunctionSymbol[], part: Part): FieldSymbol[] {
  validate(oneOf("part", ["whole", "re", "im"]), part, "the part");
  const fields = fieldsIn(symbols).filter(({ spec }) => isIn(spec, part));
  if (fields.length === 0) throw new InputError("the vector is real, and has no imaginary part");
  return fields;
}

/** @internal */
export function readValues(
  session: MeshSession,
  symbols: () => readonly FunctionSymbol[],
  part: Part,
): Promise<Float64Array> {
  return session.inTurn(() => readFields(session, fieldsOfPart(symbols(), part)));
}

/** @internal */
export async function writeValues(
  session: MeshSession,
  symbols: () => readonly FunctionSymbol[],
  given: ArrayLike<number>,
  part: Part,
): Promise<void> {
  if (typeof given !== "object" || typeof given?.length !== "number")
    throw new InputError(`the values must be a list of numbers${awaitHint(given)}`);
  // The journal keeps the values for a recovery, so the caller must not be able to change them.
  const values = Float64Array.from(given);
  // A hole, a nested list or null would turn into NaN or zero in silence. A typed array has none.
  const isBad = (value: number, i: number): boolean =>
    given[i] === null || (Number.isNaN(value) && typeof given[i] !== "number");
  const bad = ArrayBuffer.isView(given) ? -1 : values.findIndex(isBad);
  if (bad >= 0)
    throw new InputError(
      `the values must be a flat list of numbers, and entry ${bad} is ${inspect(given[bad])}`,
    );
  return session.inTurn(() => writeFields(session, fieldsOfPart(symbols(), part), values));
}
