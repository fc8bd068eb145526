import * as z from "zod";
import { InputError } from "../base/errors.js";
import { keys, validate } from "../base/validate.js";
import { familyOf, isContinuous, potentialsOf } from "../fem/element/families.js";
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
import { bindSamples, sliced } from "../program/fields.js";
import { warnUnlessFinite } from "../program/not-finite.js";
import { type DirichletBC, placeOn } from "./dirichlet.js";
import { checkAdd, type FormLike, formsOf, meshOf } from "./forms.js";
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
  /** Adds to `into`, whose pattern grows if it must. `dirichlet` and `diagonal` then hold for the sum. */
  readonly add?: boolean;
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
  add: z.boolean().optional(),
});

const symbolsOf = (spaces?: readonly Space[]): SpaceSymbol[] | undefined =>
  spaces?.map((space) => space.toValue());

function axesOf(table: FormTable, given?: readonly SpaceSymbol[]): SpaceSymbol[][] {
  return [spacesOf(table, "test", given), spacesOf(columnsOf(table), "trial", given)];
}

const named = ([rows, columns]: readonly (readonly SpaceSymbol[])[]): BlockSpaces[] => [
  { spaces: rows, noun: "the matrix's test space" },
  { spaces: columns, noun: "the matrix's trial space" },
];

async function fill(
  matrix: Matrix,
  table: FormTable,
  placed: readonly PlacedCondition[][],
  diagonal: number,
  purpose: "overwrite" | "add" | "pattern" = "overwrite",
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
  const areFinite = await session.runner.run(purpose === "add" ? "addToMatrix" : "assembleMatrix", {
    ...shape,
    integrals,
    conditions,
    diagonal: isSquare ? diagonal : 0,
  });
  storage.noteFacets(
    integrals.some(({ region }) => region.kind === "interiorFacets"),
    purpose === "add",
  );
  if (purpose !== "pattern")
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
    add,
    spaces,
  } = validate(matrixSchema, options, "the options");
  checkAdd({ add, into });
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
    const matrix = into ?? (await Matrix.create(session, axes));
    return fill(matrix, table, placed, diagonal, add ? "add" : "overwrite");
  });
});

/** One matrix for each block. An empty block is `null`, unless it is on the diagonal and has fixed dofs. */
export const assembleNestedMatrix = publicCall(async function assembleNestedMatrix(
  forms: FormLike,
  options: Omit<MatrixOptions, "into" | "add"> = {},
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
        const matrix = isNeeded ? await Matrix.create(session, [[rows[i]], [columns[j]]]) : null;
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
    const matrix = await Matrix.create(session, axesOf(table, symbolsOf(spaces)));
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
    from.shape.length === 0 &&
    from.fields.length === to.fields.length &&
    familyOf(row).continuity === "HCurl" &&
    potentialsOf(row, from.domain.description.dimension).degree >= column.degree;
  if (!fits || from.isMixed || to.isMixed || from.domain !== to.domain) {
    throw new InputError(
      `the gradient goes from a scalar "P" space to an "N1curl" space of at least its degree, or an "N2curl" space of one less, on the same mesh, not from ${from.describe()} to ${to.describe()}`,
    );
  }
  const { session } = lagrange;
  return session.inTurn(async () => {
    const matrix = await Matrix.create(session, [[to.collapse()], [from.collapse()]]);
    await session.runner.run("discreteGradient", matrix.parts[0].storage.shape);
    return matrix;
  });
});

/** The matrix that takes the dofs of a Function in one space to those of its interpolant in another. */
export const interpolationMatrix = publicCall(async function interpolationMatrix(
  from: Space,
  to: Space,
): Promise<Matrix> {
  const [{ session }] = validate(spacesSchema, [from, to], "the spaces");
  return session.inTurn(async () => {
    const [columns, rows] = [from, to].map((space) => space.toValue().collapse());
    if (columns.domain !== rows.domain)
      throw new InputError("an interpolation matrix needs two spaces on one mesh");
    // This Function only fills the kernels' slots, and the partitions never hold it.
    const source = session.createFunction(columns);
    const kernels = [];
    for (const [i, entries] of sliced(rows, source).entries()) {
      const bound = bindSamples(session, rows.slices[i].spec, entries);
      kernels.push({
        call: await session.callData({ ...bound, functions: [] }),
        columns: bound.functions.map((field) => source.fields.indexOf(field)),
      });
    }
    const matrix = await Matrix.create(session, [[rows], [columns]]);
    await session.runner.run("interpolationMatrix", { ...matrix.parts[0].storage.shape, kernels });
    return matrix;
  });
});
