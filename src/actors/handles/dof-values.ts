import { concatenate, sumOf } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import type { FieldSymbol, FunctionSymbol } from "../../fem/symbolic/terminals.js";
import type { MeshSession } from "../program/session.js";

/** @internal The fields of Functions, whose dofs make one vector. */
export function fieldsIn(symbols: readonly FunctionSymbol[]): FieldSymbol[] {
  for (const symbol of symbols) symbol.requireWholeFields("a vector of dofs");
  return symbols.flatMap(({ fields }) => fields);
}

/** @internal */
export function readValues(
  session: MeshSession,
  symbols: readonly FunctionSymbol[],
): Promise<Float64Array> {
  return session.driver.inTurn(async () => {
    const parts = await session.driver.run("readValues", {
      ids: await session.requireValues(fieldsIn(symbols)),
    });
    return concatenate<Float64Array>(Float64Array, parts).slice();
  });
}

/** @internal */
export async function writeValues(
  session: MeshSession,
  symbols: readonly FunctionSymbol[],
  given: ArrayLike<number>,
): Promise<void> {
  const { driver } = session;
  if (typeof given !== "object" || typeof given?.length !== "number")
    throw new InputError('the values must be a list of numbers; is an "await" missing?');
  // The journal keeps the values for a recovery, so the caller must not be able to change them.
  const values = Float64Array.from(given);
  return driver.inTurn(() =>
    session.change(fieldsIn(symbols), async (into) => {
      const counts = await driver.run("countOwned", { ids: into });
      if (values.length !== sumOf(counts))
        throw new InputError(`there are ${sumOf(counts)} dofs, and ${values.length} values`);
      let next = 0;
      const parts = counts.map((count) => values.subarray(next, (next += count)));
      await driver.run("writeValues", (rank) => ({ into, values: parts[rank] }));
    }),
  );
}
