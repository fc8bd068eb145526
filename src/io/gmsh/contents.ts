import { IntList, remember } from "../../base/arrays.js";
import { TupleTable } from "../../base/tuple-table.js";
import type { TagKind } from "../../mesh/description.js";
import type { RawGroup, RawMesh } from "../../mesh/input.js";
import { type CellType, REFERENCE_CELLS } from "../../mesh/reference-cell.js";
import type { Cursor } from "./cursor.js";
import { describeType, ELEMENT_TYPES, type ElementType } from "./element-types.js";

/** The elements of one type. */
export interface ElementList {
  readonly type: ElementType;
  readonly corners: IntList;
  readonly curvedNodes: IntList;
  readonly tags: IntList;
  readonly positions: IntList;
  /** The corners of each physical group's elements, shared by all orders of one shape. */
  readonly groups: Map<number, IntList>;
}

/** What the sections of a Gmsh file have held so far, whatever its version. */
export class Contents {
  /** By dimension, then by number. */
  readonly physicalNames = [0, 1, 2, 3].map(() => new Map<number, string>());
  private readonly nodeTags = new TupleTable(1);
  private coordinates = new Float64Array();
  private readonly lists = new Map<number, ElementList>();
  private readonly groupsByShape = new Map<string, Map<number, IntList>>();
  private readonly key = new Int32Array(1);
  private readonly nodes = new Int32Array(27);

  constructor(readonly cursor: Cursor) {}

  reserveNodes(count: number): void {
    const coordinates = new Float64Array(
      3 * (this.nodeTags.size + this.cursor.plausible(count, "nodes")),
    );
    coordinates.set(this.coordinates.subarray(0, 3 * this.nodeTags.size));
    this.coordinates = coordinates;
  }

  /** Reads the three coordinates of the node with this tag. */
  readNode(tag: number): void {
    const { cursor, nodeTags } = this;
    const node = nodeTags.size;
    this.key[0] = tag;
    if (nodeTags.add(this.key) !== node) cursor.fail(`node ${tag} is defined twice`);
    if (3 * node >= this.coordinates.length)
      cursor.fail("$Nodes holds more nodes than it declares");
    for (let axis = 0; axis < 3; axis++) {
      const value = cursor.double();
      if (!Number.isFinite(value))
        cursor.fail(`node ${tag} has a coordinate of ${value}`, cursor.position - 1);
      this.coordinates[3 * node + axis] = value;
    }
  }

  listFor(typeNumber: number): ElementList {
    const known = this.lists.get(typeNumber);
    if (known) return known;
    const type = ELEMENT_TYPES.get(typeNumber);
    if (!type) {
      this.cursor.fail(
        `element type ${typeNumber} is not an element of first or second order; save the mesh with Mesh.ElementOrder = 1 or 2`,
        this.cursor.position - 1,
      );
    }
    const list = {
      type,
      corners: new IntList(),
      curvedNodes: new IntList(),
      tags: new IntList(),
      positions: new IntList(),
      groups: remember(this.groupsByShape, type.name, () => new Map<number, IntList>()),
    };
    this.lists.set(typeNumber, list);
    return list;
  }

  /** Reads the nodes of the element with this tag. */
  readElement(
    list: ElementList,
    tag: number,
    physicals: readonly number[],
    readNodeTag: () => number,
  ): void {
    const { cursor, nodes, key } = this;
    const { order, cornerCount } = list.type;
    const position = cursor.position;
    for (let k = 0; k < order.length; k++) {
      key[0] = readNodeTag();
      nodes[order[k]] = this.nodeTags.find(key);
      if (nodes[order[k]] >= 0) continue;
      const reason = cursor.atEnd ? "the file is cut off inside its $Elements section" : undefined;
      cursor.fail(
        reason ?? `element ${tag} uses node ${key[0]}, which $Nodes does not define`,
        position,
      );
    }
    list.tags.push(tag);
    list.positions.push(position);
    for (let k = 0; k < cornerCount; k++) list.corners.push(nodes[k]);
    for (let k = cornerCount; k < order.length; k++) list.curvedNodes.push(nodes[k]);
    for (const physical of physicals) {
      const members = remember(list.groups, Math.abs(physical), () => new IntList());
      for (let k = 0; k < cornerCount; k++) members.push(nodes[k]);
    }
  }

  /** The elements of the highest dimension are the cells. */
  toMesh(): RawMesh {
    const { cursor } = this;
    const lists = [...this.lists.values()].filter(({ tags }) => tags.length > 0);
    const dimension = Math.max(0, ...lists.map(({ type }) => type.dimension));
    if (dimension === 0)
      this.cursor.fail("the file has no cells; was it cut off, or saved before meshing?");
    const candidates = lists.filter(({ type }) => type.dimension === dimension);
    const [cells] = candidates;
    const counts = candidates
      .map(({ type, tags }) => `${tags.length} of type ${describeType(type)}`)
      .join(", ");
    const last = candidates[candidates.length - 1].positions.toArray()[0];
    if (candidates.length > 1)
      cursor.fail(`the mesh has mixed cell types (${counts}), and needs one`, last);
    if (!(cells.type.name in REFERENCE_CELLS))
      cursor.fail(`the cells (${counts}) are not supported`, last);

    const shapes = [...new Map(lists.map((list) => [list.type.name, list])).values()];
    const kinds = { cells: dimension, facets: dimension - 1, vertices: 0 };
    const groups = Object.entries(kinds).flatMap(([kind, d]) =>
      shapes
        .filter(({ type }) => type.dimension === d)
        .flatMap(({ type, groups }) =>
          [...groups].map(([number, members]): RawGroup => {
            const name = this.physicalNames[d].get(number);
            const names = name ? [name, String(number)] : [String(number)];
            return {
              kind: kind as TagKind,
              names,
              width: type.cornerCount,
              members: members.toArray(),
            };
          }),
        ),
    );
    return {
      cell: cells.type.name as CellType,
      nodes: this.coordinates,
      corners: cells.corners.toArray(),
      curvedNodes: cells.curvedNodes.length > 0 ? cells.curvedNodes.toArray() : undefined,
      groups,
      identify: (cell) => ({
        name: `element ${cells.tags.toArray()[cell]}`,
        place: cursor.placeOf(cells.positions.toArray()[cell]),
      }),
    };
  }
}
