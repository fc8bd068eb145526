import { InputError } from "../../base/errors.js";

// Names of FEniCSx, UFL and Python that have another way here, and must not be taken for slips of the pen.

const ADVICE: readonly (readonly [names: string, advice: string])[] = [
  [
    "dirichletbc DirichletBC locate_dofs_topological locate_dofs_geometrical set_bc apply_lifting",
    'a condition belongs to its solve step, as in dirichlet: [{ facets: left, value: 0 }] or [{ where: "near(x[0], 0)", value: 0 }]',
  ],
  [
    "interpolate Interpolate",
    'this is a step, written { interpolate: EXPRESSION, into: FUNCTION }, and with "cells: TAG" for a part of the mesh',
  ],
  [
    "LinearProblem NonlinearProblem NewtonSolver solve KSP SNES petsc nls assemble_matrix create_matrix",
    'this is a step, written { solve: a == L, for: FUNCTION }, or with "F == 0"',
  ],
  [
    "project",
    "solve for it, with the step { solve: inner(u, v)*dx == inner(f, v)*dx, for: FUNCTION }",
  ],
  ["assemble_vector create_vector", "this is a step, written { assemble: FORM, into: FUNCTION }"],
  [
    "array petsc_vec vector assign copy scatter_forward",
    'dofs are set by the steps "interpolate" and "copy", and a value for each material by by_tag({TAG: VALUE})',
  ],
  ["eval", "write at(f, [x, y])"],
  [
    "dofmap index_map tabulate_dof_coordinates",
    "V.dim() counts the dofs, and steps choose them by tags or conditions",
  ],
  ["print", "this is a step, written { report: { NAME: VALUE } }"],
  [
    "io XDMFFile VTXWriter VTKFile",
    "this is a step, written { write: FILE.xdmf, functions: [FUNCTION] }",
  ],
  [
    "create_unit_interval create_unit_square create_unit_cube create_interval create_rectangle create_box create_mesh UnitSquareMesh UnitCubeMesh gmshio",
    'the key "mesh" makes the mesh, as in mesh: { box: [8, 8] } or { file: FILE.msh }, and the forms call it mesh',
  ],
  [
    "locate_entities locate_entities_boundary meshtags exterior_facet_indices create_connectivity",
    'the key "tags" marks entities, as in tags: { facets: { left: "near(x[0], 0)" } }, and a mesh file brings its own',
  ],
  ["mesh", 'the keys "mesh" and "tags" make the mesh and mark its entities'],
  [
    "create_submesh",
    'put the space on a tag, as in functionspace(mesh, ("P", 1), on="solid"), and narrow the measure, as in dx("solid")',
  ],
  ["refine", "this is a step, written { adapt: { refine: CONDITION } }"],
  [
    "FiniteElement VectorElement TensorElement MixedElement",
    'write element("Lagrange", mesh.basix_cell(), 2, shape=(2,)) and mixed_element([...])',
  ],
  [
    "indices Index",
    "there is no index notation; use inner, dot and outer, or a comprehension such as sum(A[i, i] for i in range(3))",
  ],
  ["Expression", "write the expression itself, in terms of x"],
  ["float32 complex64", "numbers have double precision"],
  ["rand seed default_rng", "random(seed) is a field that is uniform in [0, 1)"],
  ["loadtxt genfromtxt", 'table("FILE.csv") is the function that a file tabulates'],
  ["log", "write ln, or np.log"],
  [
    "isinstance issubdtype type",
    'leave the test out; the key "scalars" says if they are real or complex',
  ],
  ["einsum tensordot", "write the sum as a comprehension, or use inner, dot and outer"],
];

const BY_NAME = new Map(
  ADVICE.flatMap(([names, advice]) => names.split(" ").map((name) => [name, advice])),
);

/** Throws if the name has another way. `shown` is how it was written. */
export function refuseOtherWay(name: string, shown = name): void {
  const advice = BY_NAME.get(name);
  if (advice) throw new InputError(`"${shown}" is not supported in forms: ${advice}`);
}
