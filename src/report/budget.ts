import { sumOf } from "../base/arrays.js";
import { sizesOf } from "../io/page/html.js";
import type { DrawnMesh } from "./drawn-mesh.js";
import type { Reading } from "./frames.js";

export const MOST_FRAMES = 128;
/** Over all frames and the meshes that the run has left behind. A value takes two. */
export const MOST_BYTES = 16_000_000;
/** A regular mesh compresses further than this, but the browser has to hold it unpacked. */
const BEST_COMPRESSION = 8;

/** What a page may hold of a series. The present mesh is on it in any case, and does not count. */
export class Budget {
  private readonly meshBytes = new WeakMap<DrawnMesh, number>();

  constructor(
    /** Of all fields together. */
    private readonly components: number,
    private readonly session: { readonly hasMoved: boolean; readonly generation: number },
  ) {}

  isExceededBy(frames: readonly Reading[]): boolean {
    const { hasMoved, generation } = this.session;
    const meshes = frames.map(({ mesh }) => mesh);
    const perPoint = 2 * this.components + (hasMoved ? 12 : 0);
    const values = perPoint * sumOf(meshes.map(({ pointCount }) => pointCount));
    const left = [...new Set(meshes)].filter((mesh) => mesh.generation !== generation);
    const shapes = sumOf(left.map((mesh) => this.bytesOf(mesh)));
    return frames.length > MOST_FRAMES || values + shapes > MOST_BYTES;
  }

  private bytesOf(mesh: DrawnMesh): number {
    let bytes = this.meshBytes.get(mesh);
    if (bytes === undefined) {
      const { packed, compressed } = sizesOf(mesh.shapes);
      this.meshBytes.set(mesh, (bytes = Math.max(compressed, packed / BEST_COMPRESSION)));
    }
    return bytes;
  }
}
