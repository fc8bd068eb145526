import { InputError } from "../../base/errors.js";
import { describeShape, sameShape, type Tensor } from "../../fem/symbolic/tensor.js";
import type { MeshSession } from "./session.js";

/** Checks a displacement, and returns a function that moves the mesh's nodes by its values there. */
export function prepareMove(session: MeshSession, displacement: Tensor): () => Promise<void> {
  const { dimension, geometryDegree: degree } = session.description;
  if (
    !sameShape(displacement.shape, [dimension]) &&
    !(dimension === 1 && displacement.rank === 0)
  ) {
    const shapes = `${describeShape([dimension])}, not ${describeShape(displacement.shape)}`;
    throw new InputError(`shape mismatch: a displacement is ${shapes}`);
  }
  const bound = session.bindValues(displacement.components, { family: "P", degree });
  return async () => {
    const { driver, tags, id: mesh } = session;
    // Tags belong to entities, so their conditions are judged before anything moves.
    for (const kind of ["cells", "facets", "vertices"] as const) await tags.requireConditions(kind);
    const [description] = await driver.run("move", {
      mesh,
      geometry: mesh,
      displacement: await session.callData(bound),
    });
    session.noteMove(description);
    await session.ghosts.followMove();
  };
}
