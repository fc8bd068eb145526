import { InputError } from "../base/errors.js";
import { describeShape, sameShape } from "../fem/symbolic/shape.js";
import type { Tensor } from "../fem/symbolic/tensor.js";
import type { MeshDescription } from "../mesh/description.js";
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
  return () =>
    changeGeometry(session, async () =>
      session.runner.run("move", { mesh: session.id, displacement: await session.callData(bound) }),
    );
}

/** Runs a command that moves the nodes and returns the new description. */
export async function changeGeometry(
  session: MeshSession,
  run: () => Promise<MeshDescription[]>,
): Promise<void> {
  // Tags belong to entities, so their conditions are judged before anything moves.
  await session.tags.requireConditions();
  session.noteMove((await run())[0]);
}
