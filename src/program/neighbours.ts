import { InputError } from "../base/errors.js";
import { PIECEWISE_CONSTANT } from "../fem/element/families.js";
import type { FunctionSymbol } from "../fem/symbolic/functions.js";
import { leaf } from "../fem/symbolic/scalar.js";
import { describeShape, sameShape } from "../fem/symbolic/shape.js";
import { dofMapKey } from "../fem/symbolic/support.js";
import { BUILT_IN } from "../protocol/built-in.js";
import type { LocalCells } from "../protocol/views.js";
import { sliced } from "./fields.js";
import { type Argument, runCommand } from "./protocols.js";
import type { MeshSession } from "./session.js";

// The calls that use a cell's neighbours. Their commands are those of the built-in protocol.

/** Checks the two, and returns a function that averages over each cell and its neighbours. */
export function prepareAverage(
  session: MeshSession,
  source: FunctionSymbol,
  target: FunctionSymbol,
): () => Promise<void> {
  for (const { space } of [source, target]) {
    if (space.isMixed || dofMapKey(space.fields[0]) !== dofMapKey(PIECEWISE_CONSTANT))
      throw new InputError(
        `average is for piecewise constants, "DG" of degree 0, and this is ${space.describe()}`,
      );
  }
  target.requireWholeFields("the target of average");
  if (!sameShape(source.shape, target.shape))
    throw new InputError(
      `shape mismatch: cannot average ${describeShape(source.shape)} into ${describeShape(target.shape)}`,
    );
  const volume = leaf({ kind: "size", size: "CellVolume" } as const);
  const parts = sliced(target.space, source).map((entries, i): Argument[] => [
    { key: "given", kind: "expression", bound: session.bindValues([volume, ...entries]) },
    { key: "mean", kind: "write", field: target.fields[i] },
  ]);
  return async () => {
    if (session.ghosts.isEmpty)
      session.driver.warn('without "ghosts" a cell has no neighbours, so average changes nothing');
    for (const handles of parts)
      await runCommand(session, {
        protocol: BUILT_IN,
        member: "average",
        data: {},
        arguments: handles,
      });
  };
}

export async function listNeighbours(
  session: MeshSession,
  partition: number,
): Promise<LocalCells["neighbours"]> {
  session.driver.checkPartition(partition);
  const use = { protocol: BUILT_IN, member: "listNeighbours", data: partition };
  return (await runCommand(session, use))[partition] as LocalCells["neighbours"];
}

export async function exchangeCellData(
  session: MeshSession,
  owned: readonly ArrayLike<number>[],
  width: number,
): Promise<Float64Array[]> {
  const { partitions } = session.driver;
  if (!Array.isArray(owned) || owned.length !== partitions)
    throw new InputError(
      `the cell data must be a list with an array for each of the ${partitions} partitions`,
    );
  if (!Number.isInteger(width) || width < 1)
    throw new InputError(`the width must be a whole number above 0, not ${width}`);
  const parts = owned.map((values: ArrayLike<number>) => Float64Array.from(values));
  const use = { protocol: BUILT_IN, member: "exchangeCellData" };
  const answers = await runCommand(session, use, (rank) => ({ values: parts[rank], width }));
  if (typeof answers[0] !== "number") return answers as Float64Array[];
  const counts = answers as number[];
  const rank = counts.findIndex((count, i) => count * width !== parts[i].length);
  throw new InputError(
    `partition ${rank} owns ${counts[rank]} cells and needs ${counts[rank] * width} numbers, not ${parts[rank].length}`,
  );
}
