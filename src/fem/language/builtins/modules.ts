import { InputError } from "../../../base/errors.js";
import { CELL_TYPES } from "../../../mesh/cells/reference-cell.js";
import { Tensor } from "../../symbolic/tensor.js";
import { COMMUNICATOR } from "../attributes.js";
import { MEASURE, MEASURES } from "../measures.js";
import { Namespace, type Value } from "../values.js";
import { ALGEBRA } from "./algebra.js";
import { CALCULUS } from "./calculus.js";
import { DATA } from "./data.js";
import { callable, functionsOf, type Members } from "./define.js";
import { FORMS } from "./forms.js";
import { FUNCTIONS } from "./functions.js";
import { GEOMETRY } from "./geometry.js";
import { MATH, NUMPY } from "./numpy.js";
import { CAST } from "./python.js";
import { BASIX, SPACES } from "./spaces.js";

// The modules that a FEniCSx script imports. Nothing is loaded: each is a list of names of the language.

/** These need no prefix either. */
export const UFL: Members = {
  ...{ ...SPACES, ...GEOMETRY, ...ALGEBRA, ...CALCULUS, ...FUNCTIONS, ...FORMS, ...MEASURES },
  Measure: MEASURE,
  pi: Tensor.of(Math.PI),
  inf: MATH.inf,
};

export const SCALAR_TYPES = functionsOf({
  default_scalar_type: CAST,
  default_real_type: CAST,
  ScalarType: CAST,
  RealType: CAST,
});

/** Members that stand for their own names. */
const enumeration = (names: readonly string[]): Members =>
  Object.fromEntries(names.map((name) => [name, name]));

const CELLS = enumeration(CELL_TYPES);

const fem = new Namespace("fem", {
  ...Object.fromEntries(
    ["functionspace", "FunctionSpace", "Function", "Constant"].map((name) => [name, SPACES[name]]),
  ),
  assemble_scalar: DATA.assemble,
  // A form or an expression is compiled at its first use.
  form: callable("form", "form **options", ([form]) => form),
  Expression: callable("Expression", "e points? **options", ([expression]) => expression),
});

const FAMILIES = "P RT N1E BDM N2E CR bubble";
const VARIANTS =
  "unset equispaced gll_warped gll_isaac gll_centroid gl_warped gl_isaac gl_centroid legendre bernstein";

const basix = new Namespace("basix", {
  ufl: new Namespace("basix.ufl", BASIX),
  CellType: new Namespace("basix.CellType", CELLS),
  ElementFamily: new Namespace("basix.ElementFamily", enumeration(FAMILIES.split(" "))),
  LagrangeVariant: new Namespace("basix.LagrangeVariant", enumeration(VARIANTS.split(" "))),
});

const PETSc = new Namespace("PETSc", SCALAR_TYPES);
const MPI = new Namespace("MPI", {
  SUM: null,
  COMM_WORLD: new Namespace("MPI.COMM_WORLD", COMMUNICATOR),
});

const PACKAGES: Readonly<Record<string, Namespace>> = {
  ufl: new Namespace("ufl", { ...UFL, ...CELLS, e: MATH.e }),
  dolfinx: new Namespace("dolfinx", { ...SCALAR_TYPES, fem }),
  basix,
  numpy: new Namespace("np", NUMPY),
  math: new Namespace("math", MATH),
  petsc4py: new Namespace("petsc4py", { PETSc }),
  mpi4py: new Namespace("mpi4py", { MPI }),
};

/** The prefixes, which need no import. */
export const MODULES: Members = { ...PACKAGES, np: PACKAGES.numpy, fem, PETSc, MPI };

/** What scripts import for meshing and plotting. Their import lines do no harm. */
const OTHER_PACKAGES =
  "gmsh matplotlib meshio pandas pathlib pyvista scipy slepc4py sys time tqdm typing".split(" ");

/** What a dotted path names. What a known package has and the language lacks is an error only where it is used. */
export function imported([root, ...path]: readonly string[]): Value | undefined {
  if (OTHER_PACKAGES.includes(root)) return undefined;
  if (!Object.hasOwn(PACKAGES, root))
    throw new InputError(
      `forms are not run as Python, so "${root}" cannot be imported; remove the line. The prefixes are ufl, dolfinx, basix, numpy and math`,
    );
  return path.reduce<Value | undefined>(
    (outer, name) =>
      outer instanceof Namespace && Object.hasOwn(outer.members, name)
        ? outer.members[name]
        : undefined,
    PACKAGES[root],
  );
}
