import { Doubles, Floats, Ints } from "./arrays";
import { joinSets } from "./pieces";

/** out = x y, entry by entry */
export function multiplyFloats(from: i32, to: i32, out: Floats, x: Floats, y: Floats): void {
  let i = from;
  for (; i + 4 <= to; i += 4)
    v128.store(out.address(i), f32x4.mul(v128.load(x.address(i)), v128.load(y.address(i))));
  for (; i < to; i++) out[i] = x[i] * y[i];
}

/** Rounds `factor` times the `entries` of each cell, and turns pairs of cells into packs of four. */
export function narrowPacks(
  from: i32,
  to: i32,
  out: Floats,
  factor: f64,
  pairs: Doubles,
  entries: i32,
): void {
  const both = f64x2.splat(factor);
  for (let pack = from; pack < to; pack++) {
    const low = pairs.from(4 * pack * entries);
    const high = low.from(2 * entries);
    const target = out.from(4 * pack * entries);
    for (let k = 0; k < entries; k++) {
      const first = f32x4.demote_f64x2_zero(f64x2.mul(both, v128.load(low.address(2 * k))));
      const second = f32x4.demote_f64x2_zero(f64x2.mul(both, v128.load(high.address(2 * k))));
      v128.store(target.address(4 * k), v128.shuffle<f32>(first, second, 0, 1, 4, 5));
    }
  }
}

/**
 * In each cell, joins the components `first` and `last` of some of its nodes. With `starts`, a node
 * stands for its masters.
 */
export function joinCells(
  from: i32,
  to: i32,
  cells: Ints,
  cellNodes: Ints,
  width: i32,
  nodes: Ints,
  nodeCount: i32,
  starts: Ints,
  masters: Ints,
  components: i32,
  first: i32,
  last: i32,
  parents: Ints,
): void {
  const hasMasters = changetype<usize>(starts) !== 0;
  for (let position = from; position < to; position++) {
    const row = cellNodes.from(cells[position] * width);
    let root = -1;
    for (let i = 0; i < nodeCount; i++) {
      const node = row[nodes[i]];
      const end = hasMasters ? starts[node + 1] : 1;
      for (let k = hasMasters ? starts[node] : 0; k < end; k++) {
        const start = (hasMasters ? masters[k] : node) * components;
        for (let dof = start + first; dof <= start + last; dof += max(1, last - first)) {
          if (parents[dof] >= 0) root = root < 0 ? dof : joinSets(parents, root, dof);
        }
      }
    }
  }
}
