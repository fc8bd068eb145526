import { range } from "../../base/arrays.js";
import type { Contents } from "./contents.js";

/** The section readers of formats 4.0 and 4.1, where elements get their groups from model entities. */
export function version4Sections(contents: Contents, minor: 0 | 1): Record<string, () => void> {
  const { cursor } = contents;
  const physicalsOf = new Map<string, number[]>();
  let ghostEntities = new Set<number>();
  const readSize = (): number => cursor.size();
  const readInt = (): number => cursor.int();
  const readList = (what: string, read: () => number): Int32Array => {
    const list = new Int32Array(cursor.plausible(cursor.size(), what));
    for (let i = 0; i < list.length; i++) list[i] = read();
    return list;
  };

  function readEntities(isPartitioned: boolean): void {
    const counts = [0, 1, 2, 3].map(readSize);
    counts.forEach((count, dimension) => {
      for (let i = 0; i < count; i++) {
        const tag = cursor.int();
        // A border between partitions inherits its parent's groups, but is not part of them.
        let isBorder = false;
        if (isPartitioned) {
          isBorder = cursor.int() !== dimension;
          cursor.int();
          readList("partitions", readInt);
        }
        for (let k = 0; k < (dimension === 0 && minor === 1 ? 3 : 6); k++) cursor.double();
        const physicals = readList("physical tags", readInt);
        physicalsOf.set(
          `${dimension} ${tag}`,
          isBorder ? [] : [...new Set(physicals.map(Math.abs))],
        );
        if (dimension > 0) readList("bounding entities", readInt);
      }
    });
  }

  function readHeader(what: string): { blocks: number; total: number } {
    cursor.beginData();
    const [blocks, total] = range(minor === 1 ? 4 : 2).map(readSize);
    return { blocks, total: cursor.plausible(total, what) };
  }

  function readEntityOfBlock(): { dimension: number; entity: number } {
    const [first, second] = [cursor.int(), cursor.int()];
    return minor === 1
      ? { dimension: first, entity: second }
      : { dimension: second, entity: first };
  }

  return {
    Entities() {
      cursor.beginData();
      readEntities(false);
    },

    PartitionedEntities() {
      cursor.beginData();
      cursor.size();
      ghostEntities = new Set(readList("ghost entities", () => [cursor.int(), cursor.int()][0]));
      readEntities(true);
    },

    Nodes() {
      const { blocks, total } = readHeader("nodes");
      contents.reserveNodes(total);
      for (let block = 0; block < blocks; block++) {
        const { dimension } = readEntityOfBlock();
        const parameters = cursor.int() === 0 ? 0 : dimension;
        if (minor === 1) {
          const tags = readList("nodes", readSize);
          for (let i = 0; i < tags.length; i++) contents.readNode(tags[i], parameters);
        } else {
          for (let left = cursor.size(); left > 0; left--)
            contents.readNode(cursor.int(), parameters);
        }
      }
    },

    Elements() {
      const { blocks } = readHeader("elements");
      for (let block = 0; block < blocks; block++) {
        const { dimension, entity } = readEntityOfBlock();
        const list = contents.listFor(cursor.int());
        const count = cursor.size();
        contents.readElements(list, count, minor === 1);
        const physicals = physicalsOf.get(`${dimension} ${entity}`);
        // The file of one partition lists its neighbours' elements too, without their groups.
        if (!physicals && ghostEntities.has(entity)) list.count -= count;
        for (const physical of physicals ?? []) list.tag(physical, list.count - count, count);
      }
    },
  };
}
