import { type Complex, fromParts, type RealOrComplex } from "../base/complex.js";
import { InputError } from "../base/errors.js";
import { FunctionSymbol } from "../fem/symbolic/functions.js";
import type { Part } from "../fem/symbolic/space.js";
import type { DistributedMesh } from "./distributed-mesh.js";
import { reduceVectors, updateVector, type VectorSymbol } from "./vector-algebra.js";

// Complex arithmetic on vectors, as real arithmetic on their two parts.

export function isComplexVector(vector: VectorSymbol): boolean {
  const kinds = new Set(
    vector.flatMap(({ space }) => space.entries.map(({ isComplex }) => isComplex)),
  );
  if (kinds.size > 1)
    throw new InputError("the vector has real and complex parts; take each by itself");
  return kinds.has(true);
}

/** `target = a x + b y`, where any two may be the same. */
export async function combineComplex(
  session: DistributedMesh,
  target: VectorSymbol,
  [a, x]: readonly [Complex, VectorSymbol],
  [b, y]: readonly [number, VectorSymbol],
): Promise<void> {
  const copy = x.map(({ space }, block) => {
    const own = space.collapse();
    return new FunctionSymbol(session.dofmaps.spares(own.fields, `operand ${block}`), own);
  });
  await updateVector(session, "copy", copy, [x]);
  await updateVector(session, "combine", target, [copy, y], [a.re, b]);
  await updateVector(session, "combine", target, [copy, target], [-a.im, 1], ["re", "im", "re"]);
  await updateVector(session, "combine", target, [copy, target], [a.im, 1], ["im", "re", "im"]);
}

export async function fillComplex(
  session: DistributedMesh,
  y: VectorSymbol,
  value: Complex,
): Promise<void> {
  for (const part of ["re", "im"] as const)
    await updateVector(session, "fill", y, [], [value[part]], [part]);
}

/** Conjugates `y`, as PETSc's `VecDot` does. */
export async function dotComplex(
  session: DistributedMesh,
  x: VectorSymbol,
  y: VectorSymbol,
): Promise<RealOrComplex> {
  const dot = (...parts: Part[]): Promise<number> => reduceVectors(session, "dot", [x, y], parts);
  return fromParts(await dot(), (await dot("im", "re")) - (await dot("re", "im")));
}

export async function sumComplex(
  session: DistributedMesh,
  x: VectorSymbol,
): Promise<RealOrComplex> {
  const sum = (part: Part): Promise<number> => reduceVectors(session, "sum", [x], [part]);
  return fromParts(await sum("re"), await sum("im"));
}
