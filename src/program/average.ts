import { InputError } from "../base/errors.js";
import { PIECEWISE_CONSTANT } from "../fem/element/families.js";
import type { FunctionSymbol } from "../fem/symbolic/functions.js";
import { leaf } from "../fem/symbolic/scalar.js";
import { describeShape, sameShape } from "../fem/symbolic/shape.js";
import type { MeshSession } from "./session.js";

/** Checks the two, and returns a function that averages over each cell and its neighbours. */
export function prepareAverage(
  session: MeshSession,
  source: FunctionSymbol,
  target: FunctionSymbol,
): () => Promise<void> {
  for (const { space } of [source, target]) {
    if (space.isMixed || space.fields[0].degree > 0)
      throw new InputError(
        `average is for piecewise constants, "DG" of degree 0, and this is ${space.describe()}`,
      );
  }
  target.requireWholeFields("the target of average");
  if (!sameShape(source.shape, target.shape))
    throw new InputError(
      `shape mismatch: cannot average ${describeShape(source.shape)} into ${describeShape(target.shape)}`,
    );
  const bound = session.bindValues(
    [leaf({ kind: "size", size: "CellVolume" }), ...source.components],
    PIECEWISE_CONSTANT,
  );
  return async () => {
    if (session.ghosts.isEmpty)
      session.driver.warn('without "ghosts" a cell has no neighbours, so average changes nothing');
    await session.ghosts.refresh();
    const values = await session.callData(bound);
    await session.change(target.fields, (into) =>
      session.runner.run("average", { mesh: session.id, values, into }),
    );
  };
}
