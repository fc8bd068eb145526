import type { Block, BlockMatrix } from "../../linalg/block-matrix.js";
import type { Arena } from "../../linalg/heap.js";
import { localCount } from "../../linalg/index-map.js";
import type { ConstrainedPlacement, Placement, Tensors } from "../../linalg/assembly-signatures.js";
import type { Space } from "../dofs/field.js";

/** The places of a tile of cells. More would push its table out of the cache. */
const TILE_SIDE = 327;
const TILE_CELLS = 1024;

type Inserter = (block: Block, tensors: Tensors, test: Placement, trial: Placement) => void;

function constrained(
  placement: Placement,
  { dofmap: { constraints } }: Space,
): ConstrainedPlacement {
  return [
    ...placement,
    constraints?.starts ?? 0,
    constraints?.columns ?? 0,
    constraints?.weights ?? 0,
  ];
}

/** Returns a function that adds a batch of cells' matrices to a block. It lasts as long as `scratch`. */
export function matrixInserter(
  scratch: Arena,
  { rows, columns, blocks }: BlockMatrix<Space>,
): Inserter {
  const { kernels } = scratch;
  const nodeCount = Math.max(
    0,
    ...blocks.flatMap(({ sparsity: { rowHalo, columnHalo } }) =>
      [rowHalo, columnHalo].map(({ map }) => localCount(map)),
    ),
  );
  const widths = [...rows, ...columns].map(({ dofmap }) => dofmap.element.nodes.length);
  // Places count from 1, and a tile holds at least one cell.
  const width = Math.max(...widths);
  const side = Math.max(Math.min(TILE_SIDE, nodeCount + width), width) + 1;
  const tile = () =>
    [
      scratch.ints(nodeCount),
      scratch.ints(side),
      scratch.reserve(Int32Array, TILE_CELLS * width),
    ] as const;
  const tiles = [...tile(), ...tile(), side, TILE_CELLS, scratch.doubles(side * side)] as const;
  const slots = scratch.reserve(Int32Array, Math.max(nodeCount, side * side));

  return ({ row, column, sparsity, values }, tensors, test, trial) => {
    const target = [sparsity.starts, sparsity.columns, values] as const;
    if (rows[row].dofmap.constraints ?? columns[column].dofmap.constraints) {
      const axes = [
        ...constrained(test, rows[row]),
        ...constrained(trial, columns[column]),
      ] as const;
      kernels.call("addConstrainedMatrices", ...tensors, ...axes, ...target, slots);
    } else
      kernels.call("addCellMatrices", ...tensors, ...test, ...trial, ...target, ...tiles, slots);
  };
}
