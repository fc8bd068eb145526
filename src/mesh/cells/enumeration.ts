import { ceilLog2 } from "../../base/math.js";
import type { ReferenceCell } from "./reference-cell.js";

/** The sorted corners of `size` entities, `width` apiece. */
export interface EntityKeys {
  readonly size: number;
  readonly width: number;
  readonly keys: Int32Array;
}

const BATCH_CELLS = 1024;

/** A hash table of entities with chains. Nearby corners land in nearby buckets, and so in the cache. */
class Enumeration {
  size = 0;
  /** Room for every use. Only the pages that are written cost memory. */
  readonly keys: Int32Array;
  private readonly links: Int32Array;
  private readonly heads: Int32Array;

  constructor(
    private readonly width: number,
    readonly ofCells: Int32Array,
  ) {
    this.keys = new Int32Array(ofCells.length * width);
    this.links = new Int32Array(ofCells.length);
    this.heads = new Int32Array(2 ** Math.min(28, ceilLog2(1 + ofCells.length / 4)));
  }

  /** `own` lists the corners of each entity of a cell. An entity has at most four. */
  add(from: number, to: number, corners: Int32Array, stride: number, own: Int32Array): void {
    const { keys, links, heads, ofCells, width } = this;
    const mask = heads.length - 1;
    let { size } = this;
    let use = ((from * own.length) / width) | 0;
    for (let start = from * stride; start < to * stride; start += stride) {
      for (let k = 0; k < own.length; k += width) {
        let a = corners[start + own[k]];
        let b = width > 1 ? corners[start + own[k + 1]] : a;
        let c = 0;
        let d = 0;
        // A sorting network, each step of which swaps by a mask instead of a branch.
        let swap = (b - a) & ((b - a) >> 31);
        a += swap;
        b -= swap;
        if (width > 2) {
          c = corners[start + own[k + 2]];
          if (width > 3) {
            d = corners[start + own[k + 3]];
            swap = (d - c) & ((d - c) >> 31);
            c += swap;
            d -= swap;
            swap = (d - b) & ((d - b) >> 31);
            b += swap;
            d -= swap;
          }
          swap = (c - a) & ((c - a) >> 31);
          a += swap;
          c -= swap;
          swap = (c - b) & ((c - b) >> 31);
          b += swap;
          c -= swap;
        }
        const bucket =
          ((a << 4) + (Math.imul(b ^ (c << 10) ^ (d << 20), 0x9e3779b1) >>> 23)) & mask;
        let entity = heads[bucket] - 1;
        for (; entity >= 0; entity = links[entity] - 1) {
          const at = entity * width;
          if (keys[at] !== a || (width > 1 && keys[at + 1] !== b)) continue;
          if (width < 3 || (keys[at + 2] === c && (width < 4 || keys[at + 3] === d))) break;
        }
        if (entity < 0) {
          entity = size++;
          const at = entity * width;
          keys[at] = a;
          if (width > 1) keys[at + 1] = b;
          if (width > 2) keys[at + 2] = c;
          if (width > 3) keys[at + 3] = d;
          links[entity] = heads[bucket];
          heads[bucket] = size;
        }
        ofCells[use++] = entity;
      }
    }
    this.size = size;
  }
}

/**
 * Numbers the vertices, edges or faces in the order in which the cells first use them. `ofCells`
 * has each cell's in the order of the reference cell, and `table` has their sorted corners.
 */
export function enumerateEntities(
  reference: ReferenceCell,
  dimension: number,
  corners: Int32Array,
): { ofCells: Int32Array; table: EntityKeys } {
  const entities = reference.entities[dimension];
  const [stride, width] = [reference.corners.length, entities[0].length];
  const own = Int32Array.from(entities.flat());
  const cellCount = (corners.length / stride) | 0;
  const enumeration = new Enumeration(width, new Int32Array(cellCount * entities.length));
  // Short calls, because V8 compiles a whole function better than a loop that is under way.
  for (let from = 0; from < cellCount; from += BATCH_CELLS)
    enumeration.add(from, Math.min(cellCount, from + BATCH_CELLS), corners, stride, own);
  const { ofCells, size, keys } = enumeration;
  return { ofCells, table: { size, width, keys: keys.subarray(0, size * width) } };
}
