import { range } from "../../../base/arrays.js";
import { seededRandom } from "../../../base/random.js";
import { partsOf } from "../../../linalg/block-matrix.js";
import { scaleComplex } from "../../../linalg/complex.js";
import type { Conventions } from "../../../linalg/eigen/canonical.js";
import type { Arena } from "../../../linalg/heap.js";
import type { MeshPart } from "../../../mesh/mesh-part.js";
import { allReduce } from "../../../messages/collectives.js";
import type { Peers } from "../../../messages/peers.js";
import type { Space } from "../../dofs/field.js";
import { isGlobal } from "../../element/families.js";
import { nodePositions } from "../places.js";

/** A probe has up to this many waves across the mesh. */
const WAVES = 200;

/** `y = i x`, if the fields are complex. */
export function multiplierByI(arena: Arena, spaces: readonly Space[]): Conventions["timesI"] {
  if (!spaces.some(({ isImaginary }) => isImaginary)) return undefined;
  return (x, y) => scaleComplex(arena, spaces, y, [0, 1], x);
}

/** Collective. The lower corner of the box around the mesh, and its longest side. */
async function boxOf(peers: Peers, mesh: MeshPart): Promise<{ corner: number[]; side: number }> {
  const { dimension } = mesh.description;
  const ends = new Float64Array(2 * dimension).fill(Infinity);
  mesh.local.coordinates.forEach((x, i) => {
    const axis = i % dimension;
    ends[axis] = Math.min(ends[axis], x);
    ends[dimension + axis] = Math.min(ends[dimension + axis], -x);
  });
  const all = await allReduce(peers, "min", ends);
  const corner = range(dimension).map((axis) => all[axis]);
  return { corner, side: Math.max(...corner.map((x, axis) => -all[dimension + axis] - x)) };
}

/**
 * Collective. The probes are fine zigzags over the positions of the nodes: no mode is orthogonal to them by
 * symmetry, and the rounding of a position changes them little. The first is positive, and so is then a
 * mode of one sign.
 */
export async function conventionsOf(
  peers: Peers,
  mesh: MeshPart,
  spaces: readonly Space[],
): Promise<Conventions> {
  const { corner, side } = await boxOf(peers, mesh);
  const positions: (Float64Array | undefined)[] = [];
  for (const { dofmap, isImaginary } of spaces) {
    const isPlaced = !isImaginary && !isGlobal(dofmap.element);
    positions.push(isPlaced ? await nodePositions(peers, mesh, dofmap) : undefined);
  }
  const fill = (number: number, field: number, part: Float64Array): void => {
    const [{ components }, places, { length }] = [spaces[field], positions[field], corner];
    for (let component = 0; component < components; component++) {
      const random = seededRandom(number, field, component);
      const [offset, ...waves] = range(1 + 2 * length).map(() => WAVES * random());
      for (let node = 0; node * components < part.length; node++) {
        let phase = offset;
        for (let axis = 0; places && axis < length; axis++) {
          const x = (places[node * length + axis] - corner[axis]) / side;
          phase += x * (waves[2 * axis] + x * waves[2 * axis + 1]);
        }
        const height = Math.abs(phase - Math.round(phase));
        part[node * components + component] = number === 0 ? height : height - 0.25;
      }
    }
  };
  return {
    timesI: multiplierByI(mesh.arena, spaces),
    probe: (number, into) =>
      partsOf(spaces, into).forEach((part, field) =>
        spaces[field].isImaginary ? part.fill(0) : fill(number, field, part),
      ),
  };
}
