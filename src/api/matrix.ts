import * as z from "zod";
import { concatenate, sumOf } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import { awaitHint, validate } from "../base/validate.js";
import type { Nest } from "../commands/matrices.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import { writeMatrixMarket } from "../io/matrix-market/write.js";
import { fieldsOf, firstField } from "../program/blocks.js";
import { MatrixSymbol } from "../program/matrices.js";
import type { MeshSession } from "../program/session.js";
import { fieldsIn } from "./dof-values.js";
import { Handle } from "./handle.js";
import { publicCall, publicMethods } from "./public-call.js";
import { Vector, type VectorLike, vectorOf } from "./vector.js";

/** Row `i` has the entries from `starts[i]` to `starts[i + 1]`, by rising column. */
export interface CsrMatrix {
  readonly rowCount: number;
  readonly columnCount: number;
  readonly starts: Int32Array;
  readonly columns: Int32Array;
  readonly values: Float64Array;
}

/** @internal */
export interface MatrixPart {
  readonly storage: MatrixSymbol;
  readonly firstRow: number;
  readonly firstColumn: number;
}

function sortRows({
  starts,
  columns,
  values,
}: Pick<CsrMatrix, "starts" | "columns" | "values">): void {
  for (let row = 0; row + 1 < starts.length; row++) {
    const [own, entries] = [columns, values].map((array) =>
      array.subarray(starts[row], starts[row + 1]),
    );
    const valueAt = new Map(Array.from(own, (column, k) => [column, entries[k]]));
    own.sort().forEach((column, k) => (entries[k] = valueAt.get(column) as number));
  }
}

/** @internal Has a command write the vector that the caller has given, or else a new one. */
export async function writeVector(
  session: MeshSession,
  { given, what, spaces }: { given?: VectorLike; what: string; spaces: readonly SpaceSymbol[] },
  write: (into: number[]) => Promise<unknown>,
): Promise<Vector> {
  const vector = given ? vectorOf(given, what, spaces) : await Vector.create(session, spaces);
  await session.change(fieldsIn(vector.symbols), write);
  return vector;
}

/** A sparse matrix on the partitions. Its rows and columns are numbered like the dofs of its spaces. Freeing a nested one frees its blocks. */
export class Matrix extends Handle {
  readonly rowCount: number;
  readonly columnCount: number;

  /** @internal */
  constructor(
    /** @internal */
    readonly session: MeshSession,
    /** @internal */
    readonly rows: readonly SpaceSymbol[],
    /** @internal */
    readonly columns: readonly SpaceSymbol[],
    /** @internal */
    readonly parts: readonly MatrixPart[],
  ) {
    super();
    [this.rowCount, this.columnCount] = [rows, columns].map((spaces) =>
      session.dofmaps.count(fieldsOf(spaces)),
    );
  }

  /** @internal It has no entries until a command makes them. */
  static async create(
    session: MeshSession,
    [rows, columns]: readonly (readonly SpaceSymbol[])[],
  ): Promise<Matrix> {
    await session.dofmaps.number(fieldsOf([...rows, ...columns]));
    const storage = new MatrixSymbol(session, fieldsOf(rows), fieldsOf(columns));
    return new Matrix(session, rows, columns, [{ storage, firstRow: 0, firstColumn: 0 }]);
  }

  /** `y = A x`, into `y` if it is given. */
  multiply(x: VectorLike, y?: VectorLike): Promise<Vector> {
    return this.session.inTurn(() => this.product(x, y, false));
  }

  /** `y = Aᵀ x`, into `y` if it is given. It makes no transpose. */
  multiplyTranspose(x: VectorLike, y?: VectorLike): Promise<Vector> {
    return this.session.inTurn(() => this.product(x, y, true));
  }

  /** The diagonal of a square matrix, in `into` if it is given. */
  diagonal(into?: VectorLike): Promise<Vector> {
    const { session, rows } = this;
    return session.inTurn(() => {
      this.requireSquare("a diagonal");
      const nest = this.toNest();
      return writeVector(session, { given: into, what: '"into"', spaces: rows }, (ids) =>
        session.runner.run("copyDiagonal", { nest, into: ids }),
      );
    });
  }

  /** A new matrix, which does not follow later changes of this one. */
  transpose(): Promise<Matrix> {
    const { session } = this;
    return session.inTurn(async () => {
      const nest = this.toNest();
      const result = await Matrix.create(session, [this.columns, this.rows]);
      await session.runner.run("transpose", { ...result.parts[0].storage.shape, nest });
      return result;
    });
  }

  /** A copy of the whole matrix. It has an entry for each place in the sparsity pattern, zero or not. */
  toCsr(): Promise<CsrMatrix> {
    return this.session.inTurn(() => this.readCsr());
  }

  /** Writes the entries other than zero in Matrix Market's coordinate format. */
  writeMatrixMarket(file: string): Promise<void> {
    return this.session.inTurn(async () =>
      writeMatrixMarket(validate(z.string().min(1), file, "the file"), await this.readCsr()),
    );
  }

  /** @internal For a call whose turn it is. */
  async readCsr(): Promise<CsrMatrix> {
    const { session, rowCount, columnCount } = this;
    const parts = await session.runner.run("readMatrix", this.toNest());
    const starts = new Int32Array(rowCount + 1);
    let row = 0;
    for (const own of parts)
      for (let i = 1; i < own.starts.length; i++, row++)
        starts[row + 1] = starts[row] + own.starts[i] - own.starts[i - 1];
    const columns = concatenate<Int32Array>(
      Int32Array,
      parts.map((part) => part.columns),
    );
    const values = concatenate<Float64Array>(
      Float64Array,
      parts.map((part) => part.values),
    );
    sortRows({ starts, columns, values });
    return { rowCount, columnCount, starts, columns, values };
  }

  /** @internal */
  toNest(): Nest {
    const { id: mesh, dofmaps } = this.session;
    const parts = this.parts.map(({ storage, ...at }) => ({ id: storage.id, ...at }));
    const [rows, columns] = [this.rows, this.columns].map((all) => dofmaps.spacesOf(fieldsOf(all)));
    return { mesh, rows, columns, parts };
  }

  /** @internal */
  protected get noun(): string {
    return "the matrix";
  }

  /** @internal */
  protected async release(): Promise<void> {
    for (const { storage } of this.parts) await storage.free();
  }

  /** @internal */
  requireSquare(what: string): void {
    const { rows, columns } = this.toNest();
    if (JSON.stringify(rows) === JSON.stringify(columns)) return;
    throw new InputError(`${what} needs a matrix whose rows and columns are on the same spaces`);
  }

  private product(
    x: VectorLike,
    y: VectorLike | undefined,
    isTransposed: boolean,
  ): Promise<Vector> {
    const { session, rows, columns } = this;
    const nest = this.toNest();
    const [domain, spaces] = isTransposed ? [rows, columns] : [columns, rows];
    const from = session.idsOf(fieldsIn(vectorOf(x, "x", domain).symbols));
    return writeVector(session, { given: y, what: "y", spaces }, (into) =>
      session.runner.run("multiply", { nest, from, into, isTransposed }),
    );
  }

  static {
    publicMethods(this);
  }
}

/** A matrix, or rows of them with `null` for the empty blocks. */
export type MatrixLike = Matrix | readonly (readonly (Matrix | null)[])[];

function spacesAlong(
  lines: readonly (readonly (Matrix | null)[])[],
  axis: "rows" | "columns",
): (readonly SpaceSymbol[])[] {
  return lines.map((line, i) => {
    const [first, ...others] = line.filter((block) => block !== null).map((block) => block[axis]);
    const name = `${axis.slice(0, -1)} ${i}`;
    if (!first) throw new InputError(`${name} of the nested matrix has no block to tell its space`);
    const odd = others.find(
      (spaces) =>
        spaces.length !== first.length || spaces.some((space, k) => !space.matches(first[k])),
    );
    if (!odd) return first;
    const both = [first, odd]
      .map((spaces) => spaces.map((space) => space.describe()).join(", "))
      .join(" and ");
    throw new InputError(`the blocks of ${name} are on two spaces: ${both}`);
  });
}

/** Matrices as the blocks of one, which shares their entries. */
export const nestMatrices = publicCall(function nestMatrices(blocks: MatrixLike): Matrix {
  if (blocks instanceof Matrix) return blocks;
  const isRow = (row: unknown): boolean =>
    Array.isArray(row) &&
    row.length === blocks[0].length &&
    row.every((block) => block === null || block instanceof Matrix);
  if (!Array.isArray(blocks) || blocks.length === 0 || !blocks.every(isRow))
    throw new InputError(
      `a matrix, or rows of matrices of equal length, is needed${awaitHint(blocks)}`,
    );
  const table: Exclude<MatrixLike, Matrix> = blocks;
  const rows = spacesAlong(table, "rows");
  const columns = spacesAlong(
    table[0].map((_, j) => table.map((row) => row[j])),
    "columns",
  );
  const before = (lines: typeof rows, i: number): number =>
    sumOf(lines.slice(0, i).map((spaces) => firstField(spaces, spaces.length)));
  const parts = table.flatMap((row, i) =>
    row.flatMap((block, j) =>
      (block?.parts ?? []).map(({ storage, firstRow, firstColumn }) => ({
        storage,
        firstRow: before(rows, i) + firstRow,
        firstColumn: before(columns, j) + firstColumn,
      })),
    ),
  );
  const [{ session }, ...others] = table.flat().filter((block) => block !== null);
  if (others.some((block) => block.session !== session))
    throw new InputError("the blocks must be on one mesh");
  return new Matrix(session, rows.flat(), columns.flat(), parts);
});
