import { Doubles, Ints } from "./arrays";

/** Lowers each node's entry of `firstCells` to the input index of a cell that has it. */
export function lowerFirstCells(
  from: i32,
  to: i32,
  inputCells: Ints,
  cellNodes: Ints,
  width: i32,
  firstCells: Doubles,
): void {
  for (let cell = from; cell < to; cell++) {
    const input = f64x2.splat(<f64>inputCells[cell]);
    for (let k = cell * width, end = k + width; k < end; k++) {
      const first = firstCells.address(cellNodes[k]);
      v128.store64_lane(first, f64x2.pmin(v128.load64_zero(first), input), 0);
    }
  }
}

/** Appends the positions in `cellNodes` at which a node meets its first cell. */
export function listFirstUses(
  from: i32,
  to: i32,
  inputCells: Ints,
  cellNodes: Ints,
  width: i32,
  firstCells: Doubles,
  uses: Ints,
  count: i32,
): i32 {
  for (let cell = from; cell < to; cell++) {
    const input = <f64>inputCells[cell];
    for (let k = cell * width, end = k + width; k < end; k++) {
      uses[count] = k;
      count += i32(firstCells[cellNodes[k]] === input);
    }
  }
  return count;
}
