import type { SystemData } from "../commands/solve.js";
import {
  atDegreeOne,
  canBeFactored,
  givingFactors,
  isSymmetricIntegral,
} from "../fem/compiler/factored-form.js";
import {
  degreesBelow,
  isMatrixFree,
  type OperatorFacts,
  type OperatorWishes,
} from "../fem/matrix-free/policy.js";
import type { FieldSpec } from "../fem/symbolic/space.js";
import type { BoundIntegral, MeshSession } from "./session.js";

/** The kernels of a system's bilinear form: those of its matrix, or those that stand in for it. */
export async function bilinearData(
  session: MeshSession,
  fields: readonly FieldSpec[],
  integrals: readonly BoundIntegral[],
  solve: Pick<OperatorFacts, "hasAids" | "hasApproximation"> & { wishes: OperatorWishes },
): Promise<Pick<SystemData, "bilinear" | "coarser">> {
  const [field] = fields;
  const specs = integrals.map(({ spec }) => spec);
  const isPlain = fields.length === 1 && !field.on && !field.periodic?.turning;
  const isCovered = isPlain && specs.length > 0 && specs.every(canBeFactored);
  const factsOf = (): OperatorFacts => ({
    ...{ ...session.description, ...field, ...solve },
    isSymmetric: specs.every(isSymmetricIntegral),
  });
  if (!isCovered || !isMatrixFree(factsOf(), solve.wishes))
    return { bilinear: await session.integralData(integrals) };
  const lower = degreesBelow(field.degree).map((degree) => ({ ...field, degree }));
  return {
    bilinear: await session.integralData(integrals.map(givingFactors)),
    coarser: {
      spaces: session.dofmaps.spacesOf(lower),
      integrals: await session.integralData(integrals.map(atDegreeOne)),
    },
  };
}
