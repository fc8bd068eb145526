import type { FieldSlice, VectorReduction, VectorUpdate } from "../commands/vector-algebra.js";
import type { FunctionSymbol } from "../fem/symbolic/functions.js";
import type { FieldSpec, Part } from "../fem/symbolic/space.js";
import type { DistributedMesh } from "./distributed-mesh.js";

/** The Functions, or parts of Functions, whose dofs make one vector. */
export type VectorSymbol = readonly FunctionSymbol[];

/** A real field counts as a real part. */
export const isIn = ({ isImaginary }: FieldSpec, part: Part): boolean =>
  part === "whole" || (part === "im") === Boolean(isImaginary);

function slicesOf(
  session: DistributedMesh,
  vector: VectorSymbol,
  part: Part = "whole",
): FieldSlice[] {
  return vector.flatMap(({ fields, space }) =>
    session.idsOf(fields).flatMap((id, i) => {
      const { first, spec } = space.slices[i];
      return isIn(spec, part) ? { id, first, count: space.fields[i].components } : [];
    }),
  );
}

async function changeVector(
  session: DistributedMesh,
  target: VectorSymbol,
  run: (into: FieldSlice[]) => Promise<unknown>,
  part?: Part,
): Promise<void> {
  const fields = target.flatMap((symbol) => symbol.fields);
  await session.change(fields, () => run(slicesOf(session, target, part)));
}

/** All the vectors are on the target's spaces. `parts` are those of the target and then of each operand. */
export function updateVector(
  session: DistributedMesh,
  operation: VectorUpdate["operation"],
  target: VectorSymbol,
  operands: readonly VectorSymbol[],
  numbers: readonly number[] = [],
  [part, ...parts]: readonly Part[] = [],
): Promise<void> {
  const vectors = operands.map((vector, i) => slicesOf(session, vector, parts[i]));
  const factors = Float64Array.from(numbers);
  return changeVector(
    session,
    target,
    (into) => session.runner.run("updateVector", { operation, into, vectors, factors }),
    part,
  );
}

export async function reduceVectors(
  session: DistributedMesh,
  operation: VectorReduction["operation"],
  operands: readonly VectorSymbol[],
  parts: readonly Part[] = [],
): Promise<number> {
  const vectors = operands.map((vector, i) => slicesOf(session, vector, parts[i]));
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
