import type { Contents } from "./contents.js";

/** The section readers of format 4.1, where elements get their groups from model entities. */
export function version4Sections(contents: Contents): Record<string, () => void> {
  const { cursor } = contents;
  const physicalsOf = new Map<string, number[]>();
  const readSize = (): number => cursor.size();
  const readInt = (): number => cursor.int();
  const readList = (what: string, read: () => number): number[] =>
    Array.from({ length: cursor.plausible(cursor.size(), what) }, read);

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
        for (let k = 0; k < (dimension === 0 ? 3 : 6); k++) cursor.double();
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
    const [blocks, total] = [0, 1, 2, 3].map(readSize);
    return { blocks, total: cursor.plausible(total, what) };
  }

  return {
    Entities() {
      cursor.beginData();
      readEntities(false);
    },

    PartitionedEntities() {
      cursor.beginData();
      cursor.size();
      readList("ghost entities", () => cursor.int() + cursor.int());
      readEntities(true);
    },

    Nodes() {
      const { blocks, total } = readHeader("nodes");
      contents.reserveNodes(total);
      for (let block = 0; block < blocks; block++) {
        const [dimension, , isParametric] = [0, 1, 2].map(readInt);
        for (const tag of readList("nodes", readSize)) {
          contents.readNode(tag);
          for (let k = 0; isParametric && k < dimension; k++) cursor.double();
        }
      }
    },

    Elements() {
      const { blocks } = readHeader("elements");
      for (let block = 0; block < blocks; block++) {
        const physicals = physicalsOf.get(`${cursor.int()} ${cursor.int()}`) ?? [];
        const list = contents.listFor(cursor.int());
        const count = cursor.size();
        for (let i = 0; i < count; i++)
          contents.readElement(list, cursor.size(), physicals, readSize);
      }
    },
  };
}
