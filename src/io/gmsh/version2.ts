import type { CellList } from "../reading/cell-list.js";
import type { Contents } from "./contents.js";

/** The section readers of format 2.2, where each element names its physical group. */
export function version2Sections(contents: Contents): Record<string, () => void> {
  const { cursor } = contents;
  const readCount = (what: string): number => {
    const count = cursor.plausible(cursor.textInt(), what);
    cursor.beginData();
    return count;
  };
  const readElement = (list: CellList, tag: number, labelCount: number): void => {
    const physical = labelCount > 0 ? cursor.int() : 0;
    for (let k = 1; k < labelCount; k++) cursor.int();
    contents.readElement(list, tag, false);
    if (physical !== 0) list.tag(Math.abs(physical), list.count - 1, 1);
  };

  return {
    Nodes() {
      const count = readCount("nodes");
      contents.reserveNodes(count);
      for (let i = 0; i < count; i++) contents.readNode(cursor.int(), 0);
    },

    ParametricNodes() {
      const count = readCount("nodes");
      contents.reserveNodes(count);
      for (let i = 0; i < count; i++) {
        contents.readNode(cursor.int(), 0);
        const [dimension] = [cursor.int(), cursor.int()];
        // Nodes inside a volume have no parameters in this format.
        for (let k = 0; k < dimension % 3; k++) cursor.double();
      }
    },

    Elements() {
      for (let left = readCount("elements"); left > 0;) {
        if (cursor.binary) {
          const list = contents.listFor(cursor.int());
          const count = cursor.int();
          const labelCount = cursor.int();
          if (count < 1 || count > left)
            cursor.fail(`a block declares ${count} of the ${left} elements left`);
          for (let i = 0; i < count; i++, left--) readElement(list, cursor.int(), labelCount);
        } else {
          const tag = cursor.int();
          readElement(contents.listFor(cursor.int()), tag, cursor.int());
          left--;
        }
      }
    },
  };
}
