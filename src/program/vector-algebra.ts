import type { FieldSlice, VectorReduction, VectorUpdate } from "../commands/vector-algebra.js";
import type { FunctionSymbol } from "../fem/symbolic/functions.js";
import type { DistributedMesh } from "./distributed-mesh.js";

/** The Functions, or parts of Functions, whose dofs make one vector. */
export type VectorSymbol = readonly FunctionSymbol[];

function slicesOf(session: DistributedMesh, vector: VectorSymbol): FieldSlice[] {
  return vector.flatMap(({ fields, space }) =>
    session.idsOf(fields).map((id, i) => ({
      id,
      first: space.slices[i].first,
      count: space.fields[i].components,
    })),
  );
}

async function changeVector(
  session: DistributedMesh,
  target: VectorSymbol,
  run: (into: FieldSlice[]) => Promise<unknown>,
): Promise<void> {
  const fields = target.flatMap((symbol) => symbol.fields);
  await session.change(fields, () => run(slicesOf(session, target)));
}

/** All the vectors are on the target's spaces. */
export function updateVector(
  session: DistributedMesh,
  operation: VectorUpdate["operation"],
  target: VectorSymbol,
  operands: readonly VectorSymbol[],
  numbers: readonly number[] = [],
): Promise<void> {
  const vectors = operands.map((vector) => slicesOf(session, vector));
  const factors = Float64Array.from(numbers);
  return changeVector(session, target, (into) =>
    session.runner.run("updateVector", { operation, into, vectors, factors }),
  );
}

export async function reduceVectors(
  session: DistributedMesh,
  operation: VectorReduction["operation"],
  operands: readonly VectorSymbol[],
): Promise<number> {
  const vectors = operands.map((vector) => slicesOf(session, vector));
  return (await session.runner.run("reduceVectors", { operation, vectors }))[0];
}

export function distributeConstraints(
  session: DistributedMesh,
  target: VectorSymbol,
): Promise<void> {
  return changeVector(session, target, (into) =>
    session.runner.run("distributeConstraints", { into }),
  );
}
