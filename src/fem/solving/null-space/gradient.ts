import { type BlockMatrix, ownedDofs, partsOf } from "../../../linalg/block-matrix.js";
import { scatterForward, scatterReverse } from "../../../linalg/halo.js";
import type { Peers } from "../../../messages/peers.js";
import { finishMatrix } from "../../assembly/assemble.js";
import { type DerivativeRows, gradientRows } from "../../assembly/discrete-gradient.js";
import { dofCount, type Space } from "../../dofs/field.js";

type EntryMap = (entry: number) => number;

/**
 * The discrete gradient `G` from the potentials to one field of a flat vector. Every H(curl) solve is
 * tested with it, so it works cell by cell and stores nothing. Its methods are collective.
 */
export class Gradient {
  private readonly rows: DerivativeRows;
  private readonly space: Space;

  constructor(
    private readonly axes: readonly Space[],
    readonly field: number,
    private readonly potentials: Space,
  ) {
    this.space = axes[field];
    this.rows = gradientRows(this.space.dofmap, potentials.dofmap);
  }

  /** Overwrites the field's part of `flat`. `map` changes each entry of `G` first. */
  async apply(
    peers: Peers,
    potential: Float64Array,
    flat: Float64Array,
    map?: EntryMap,
  ): Promise<void> {
    const [input, output] = [
      await withGhosts(peers, this.potentials, potential),
      new Float64Array(dofCount(this.space)),
    ];
    this.eachRow((row, length, { columns, entries }) => {
      for (let k = 0; k < length; k++) output[row] += entries[k] * input[columns[k]];
    }, map);
    partsOf(this.axes, flat)[this.field].set(await atOwners(peers, this.space, output));
  }

  async applyTransposed(peers: Peers, flat: Float64Array, map?: EntryMap): Promise<Float64Array> {
    const [input, output] = [
      await this.partOf(peers, flat),
      new Float64Array(dofCount(this.potentials)),
    ];
    this.eachRow((row, length, { columns, entries }) => {
      for (let k = 0; k < length; k++) output[columns[k]] += entries[k] * input[row];
    }, map);
    return atOwners(peers, this.potentials, output);
  }

  /** Adds `Gᵀ G`, of the rows that `flags` has, to a matrix of zeros on the potentials. */
  async addSquare(peers: Peers, flags: Float64Array, matrix: BlockMatrix): Promise<void> {
    const isChosen = await this.partOf(peers, flags);
    const [{ sparsity, values }] = matrix.blocks;
    this.eachRow((row, length, { columns, entries }) => {
      for (let i = 0; isChosen[row] && i < length; i++) {
        for (let j = 0; j < length; j++)
          values[sparsity.columns.indexOf(columns[j], sparsity.starts[columns[i]])] +=
            entries[i] * entries[j];
      }
    });
    await finishMatrix(peers, matrix);
  }

  private partOf(peers: Peers, flat: Float64Array): Promise<Float64Array> {
    return withGhosts(peers, this.space, partsOf(this.axes, flat)[this.field]);
  }

  private eachRow(
    visit: (row: number, length: number, rows: DerivativeRows) => void,
    map?: EntryMap,
  ): void {
    const { rows } = this;
    rows.each(this.space.dofmap.cellsByNode, (row, length) => {
      for (let k = 0; map && k < length; k++) rows.entries[k] = map(rows.entries[k]);
      visit(row, length, rows);
    });
  }
}

async function withGhosts(peers: Peers, space: Space, owned: Float64Array): Promise<Float64Array> {
  const values = new Float64Array(dofCount(space));
  values.set(owned);
  await scatterForward(peers, space.dofmap.halo, values, 1);
  return values;
}

async function atOwners(peers: Peers, space: Space, values: Float64Array): Promise<Float64Array> {
  await scatterReverse(peers, space.dofmap.halo, "add", values, 1);
  return values.subarray(0, ownedDofs(space));
}
