import type { FieldSymbol } from "../fem/symbolic/terminals.js";
import { bindLinear, type BlockSpaces, type FormList } from "./blocks.js";
import { warnUnlessFinite } from "./not-finite.js";
import type { MeshSession } from "./session.js";

/** Checks linear forms, one for each block. Returns a function that assembles them into fields, or adds. */
export function prepareVector(
  session: MeshSession,
  forms: FormList,
  rows: BlockSpaces,
  what: string,
): (fields: readonly FieldSymbol[], adds?: boolean) => Promise<void> {
  const bound = bindLinear(session, forms, rows, what);
  return async (fields, adds = false) => {
    const integrals = await session.integralData(bound);
    const areFinite = await session.change(fields, (into) =>
      session.runner.run("assembleVector", { mesh: session.id, into, integrals, adds }),
    );
    await warnUnlessFinite(session, areFinite, "a vector", { integrals: [bound, integrals] });
  };
}
