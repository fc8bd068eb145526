import * as z from "zod";
import { InputError } from "../base/errors.js";
import { keys, validate } from "../base/validate.js";
import { familyOf, isContinuous } from "../fem/element/families.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import {
  asTable,
  bindBilinear,
  type BlockSpaces,
  columnsOf,
  fieldsOf,
  type FormTable,
  spacesOf,
} from "../program/blocks.js";
import { conditionData, type PlacedCondition } from "../program/conditions.js";
import { MatrixSymbol } from "../program/matrices.js";
import { warnUnlessFinite } from "../program/not-finite.js";
import type { MeshSession } from "../program/session.js";
import { type DirichletBC, placeOn } from "./dirichlet.js";
import { type FormLike, formsOf, meshOf } from "./forms.js";
import { type CsrMatrix, Matrix } from "./matrix.js";
import { publicCall } from "./public-call.js";
import { type Space, spacesSchema } from "./space.js";

export interface MatrixOptions {
  /** Their rows and columns are left out during assembly, which keeps a symmetry. */
  readonly dirichlet?: readonly DirichletBC[];
  /** Goes on the diagonal of the fixed rows, if rows and columns have the same spaces. Default: 1. */
  readonly diagonal?: number;
  /** Is overwritten, in the place of a new matrix. */
  readonly into?: Matrix;
  /** The space of each block row and column. It is needed only if one has no form. */
  readonly spaces?: readonly Space[];
}

const MATRIX_KEYS = {
  dirichlet: z.custom<readonly DirichletBC[]>().optional(),
  diagonal: z.number().optional(),
  spaces: spacesSchema.optional(),
};
const matrixSchema = keys({
  ...MATRIX_KEYS,
  into: z.instanceof(Matrix, { error: "must be a matrix" }).optional(),
});

const symbolsOf = (spaces?: readonly Space[]): SpaceSymbol[] | undefined =>
  spaces?.map((space) => space.toValue());

function axesOf(table: FormTable, given?: readonly SpaceSymbol[]): SpaceSymbol[][] {
  return [spacesOf(table, "test", given), spacesOf(columnsOf(table), "trial", given)];
}

const named = ([rows, columns]: readonly (readonly SpaceSymbol[])[]): BlockSpaces[] => [
  { spaces: rows, noun: "the matrix's rows" },
  { spaces: columns, noun: "the matrix's columns" },
];

async function newMatrix(
  session: MeshSession,
  [rows, columns]: readonly (readonly SpaceSymbol[])[],
): Promise<Matrix> {
  await session.dofmaps.number(fieldsOf([...rows, ...columns]));
  const storage = new MatrixSymbol(session, fieldsOf(rows), fieldsOf(columns));
  return new Matrix(session, rows, columns, [{ storage, firstRow: 0, firstColumn: 0 }]);
}

async function fill(
  matrix: Matrix,
  table: FormTable,
  placed: readonly PlacedCondition[][],
  diagonal: number,
  keeps: "values" | "pattern" = "values",
): Promise<Matrix> {
  const { session, rows, columns, parts } = matrix;
  const [{ storage }] = parts;
  const { shape } = storage;
  const bound = bindBilinear(session, table, named([rows, columns]), "a matrix's form");
  const integrals = await session.integralData(bound);
  const conditions = {
    rows: await conditionData(session, placed[0]),
    columns: await conditionData(session, placed[1]),
  };
  const isSquare = rows.length === columns.length && rows.every((space, i) => space === columns[i]);
  const areFinite = await session.runner.run("assembleMatrix", {
    ...shape,
    integrals,
    conditions,
    diagonal: isSquare ? diagonal : 0,
  });
  storage.noteFacets(integrals.some(({ region }) => region.kind === "interiorFacets"));
  if (keeps === "values")
    await warnUnlessFinite(session, areFinite, "a matrix", { integrals: [bound, integrals] });
  return matrix;
}

/** The matrix of a bilinear form, or one matrix for a whole table of them. */
export const assembleMatrix = publicCall(async function assembleMatrix(
  form: FormLike,
  options: MatrixOptions = {},
): Promise<Matrix> {
  const {
    dirichlet = [],
    diagonal = 1,
    into,
    spaces,
  } = validate(matrixSchema, options, "the options");
  const session = meshOf(form);
  return session.inTurn(async () => {
    const table = asTable(formsOf(form, session), "the form");
    if (
      into &&
      (into.parts.length > 1 || into.parts[0].storage.rows.length !== fieldsOf(into.rows).length)
    )
      throw new InputError('"into" cannot be a nested matrix; assemble each block into its own');
    const axes = into ? [into.rows, into.columns] : axesOf(table, symbolsOf(spaces));
    const placed = placeOn(axes, dirichlet);
    return fill(into ?? (await newMatrix(session, axes)), table, placed, diagonal);
  });
});

/** One matrix for each block. An empty block is `null`, unless it is on the diagonal and has fixed dofs. */
export const assembleNestedMatrix = publicCall(async function assembleNestedMatrix(
  forms: FormLike,
  options: Omit<MatrixOptions, "into"> = {},
): Promise<(Matrix | null)[][]> {
  const {
    dirichlet = [],
    diagonal = 1,
    spaces,
  } = validate(keys(MATRIX_KEYS), options, "the options");
  const session = meshOf(forms);
  return session.inTurn(async () => {
    const table = asTable(formsOf(forms, session), "the form");
    const [rows, columns] = axesOf(table, symbolsOf(spaces));
    // These check the system as a whole.
    bindBilinear(session, table, named([rows, columns]), "a matrix's form");
    placeOn([rows, columns], dirichlet);
    const placed = placeOn(
      [...rows, ...columns].map((space) => [space]),
      dirichlet,
    );
    const blocks: (Matrix | null)[][] = table.map(() => []);
    for (const [i, row] of table.entries()) {
      for (const [j, form] of row.entries()) {
        const own = [placed[i], placed[rows.length + j]];
        const isNeeded = form !== null || (i === j && rows[i] === columns[j] && own[0].length > 0);
        const matrix = isNeeded ? await newMatrix(session, [[rows[i]], [columns[j]]]) : null;
        blocks[i].push(matrix && (await fill(matrix, [[form]], own, i === j ? diagonal : 0)));
      }
    }
    return blocks;
  });
});

/** Where the matrix of a form may have entries. */
export const sparsityPattern = publicCall(async function sparsityPattern(
  form: FormLike,
  options: Pick<MatrixOptions, "spaces"> = {},
): Promise<Omit<CsrMatrix, "values">> {
  const schema = keys({ spaces: MATRIX_KEYS.spaces });
  const { spaces } = validate(schema, options, "the options");
  const session = meshOf(form);
  return session.inTurn(async () => {
    const table = asTable(formsOf(form, session), "the form");
    const matrix = await newMatrix(session, axesOf(table, symbolsOf(spaces)));
    const { rowCount, columnCount, starts, columns } = await (
      await fill(matrix, table, [[], []], 1, "pattern")
    ).readCsr();
    await matrix.parts[0].storage.free();
    return { rowCount, columnCount, starts, columns };
  });
});

/** The matrix that takes the dofs of a Lagrange function to those of its gradient. */
export const discreteGradient = publicCall(async function discreteGradient(
  lagrange: Space,
  nedelec: Space,
): Promise<Matrix> {
  const [from, to] = symbolsOf(
    validate(spacesSchema, [lagrange, nedelec], "the spaces"),
  ) as SpaceSymbol[];
  const [[column], [row]] = [from.fields, to.fields];
  const fits =
    isContinuous(column) &&
    from.size === 1 &&
    familyOf(row).continuity === "HCurl" &&
    row.degree >= column.degree;
  if (!fits || from.isMixed || to.isMixed || from.domain !== to.domain) {
    throw new InputError(
      `the gradient goes from a scalar "P" space to an "N1curl" space of at least its degree on the same mesh, not from ${from.describe()} to ${to.describe()}`,
    );
  }
  const { session } = lagrange;
  return session.inTurn(async () => {
    const matrix = await newMatrix(session, [[to.collapse()], [from.collapse()]]);
    await session.runner.run("discreteGradient", matrix.parts[0].storage.shape);
    return matrix;
  });
});
