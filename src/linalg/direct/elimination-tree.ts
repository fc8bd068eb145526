import { countUp, scatter } from "../../base/arrays.js";
import type { Graph } from "../graph/graph.js";
import type { Arena } from "../heap.js";

// The elimination tree (Liu, 1986), and its column counts (Gilbert, Ng and Peyton, 1994).

/** The fronts that an elimination makes, each named by the node that was its pivot. */
export interface EliminationTree {
  /** The fronts in the order of elimination. */
  readonly pivots: Int32Array;
  /** For a front its parent, or -1. For any other node, one that it is eliminated with. */
  readonly parents: Int32Array;
  /** The unknowns that a front eliminates. 0 for any other node. */
  readonly widths: Int32Array;
  /** The unknowns that a front passes on to its parent. */
  readonly borders: Int32Array;
}

/** Each node's place in a postorder, and that of its first descendant. */
function placeInPostorder(order: Int32Array, parents: Int32Array): [Int32Array, Int32Array] {
  const sizes = new Int32Array(order.length);
  for (let i = 0; i < order.length; i++) {
    sizes[order[i]]++;
    if (parents[order[i]] >= 0) sizes[parents[order[i]]] += sizes[order[i]];
  }
  const [places, firsts] = [new Int32Array(order.length), new Int32Array(order.length)];
  // Each subtree takes the last places that are still free below its parent.
  for (let i = order.length - 1, freeForRoots = order.length; i >= 0; i--) {
    const node = order[i];
    const parent = parents[node];
    places[node] = firsts[node] = (parent < 0 ? freeForRoots : firsts[parent]) - 1;
    if (parent < 0) freeForRoots -= sizes[node];
    else firsts[parent] -= sizes[node];
  }
  return [places, firsts];
}

/** Each node is a front of its own, and the fronts are in postorder. The graph lies in the heap. */
export function eliminationTree(arena: Arena, graph: Graph, order: Int32Array): EliminationTree {
  const { starts, columns, weights } = graph;
  const count = order.length;
  const [parents, roots, latest, ancestors] = [0, 0, 0, 0].map(() => arena.ints(count).fill(-1));
  arena.kernels.overRows(
    "adoptSubtrees",
    count,
    starts,
    columns,
    arena.copy(order),
    roots,
    parents,
  );
  const [places, firsts] = placeInPostorder(order, parents);
  const [pivots, borders] = [arena.ints(count), arena.ints(count)];
  scatter(pivots, places, countUp(places.slice()));
  const tree = [pivots, parents, arena.copy(firsts)] as const;
  const work = [latest, ancestors, borders] as const;
  arena.kernels.overRows("weighBorders", count, starts, columns, weights, ...tree, ...work);
  return { pivots, parents, widths: weights.slice(), borders };
}
