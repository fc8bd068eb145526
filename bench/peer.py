"""The ten problems of scenarios/ in DOLFINx 0.11: mpirun -n 2 python peer.py CASE [CELLS]

Each has the fastest solver that was found for it. `work` is the time of assembly and solving
together, without meshing or compiling.
"""
import json
import resource
import sys

import basix.ufl
import numpy
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from mpi4py import MPI
from petsc4py import PETSc
from ufl import *

WORLD = MPI.COMM_WORLD
NATIVE = {"cffi_extra_compile_args": ["-O3", "-march=native"]}
DEFINITE, SYMMETRIC = PETSc.Mat.Option.SPD, PETSc.Mat.Option.SYMMETRIC

CG = {"ksp_type": "cg", "ksp_rtol": 1e-8, "ksp_norm_type": "unpreconditioned"}
GAMG = {"pc_type": "gamg", "pc_gamg_coarse_eq_limit": 1000, "pc_gamg_aggressive_square_graph": 0}
MUMPS = {"ksp_type": "preonly", "pc_factor_mat_solver_type": "mumps"}
BOOMERAMG = {
    "strong_threshold": 0.5,
    "coarsen_type": "HMIS",
    "interp_type": "ext+i",
    "P_max": 4,
    "agg_nl": 1,
    "agg_num_paths": 2,
}

report = {"work": 0.0, "iterations": 0}


class Work:
    """Adds the time of a block to the report, up to when the slower rank ends it."""

    def __enter__(self):
        WORLD.Barrier()
        self.began = MPI.Wtime()

    def __exit__(self, *_):
        WORLD.Barrier()
        report["work"] += MPI.Wtime() - self.began


def prefixed(prefix, options):
    return {prefix + name: value for name, value in options.items()}


def compiled(form):
    return fem.form(form, jit_options=NATIVE)


def on_left(points):
    return points[0] < 1e-9


class Field:
    """A space with its arguments, its unknown, and the conditions that hold it at zero."""

    def __init__(self, domain, element):
        self.space = fem.functionspace(domain, element)
        self.unknown = fem.Function(self.space)
        self.arguments = TrialFunction(self.space), TestFunction(self.space)
        self.conditions = []

    def hold(self, where=None):
        if where:
            dofs = fem.locate_dofs_geometrical(self.space, where)
        else:
            dofs = dofs_on_boundary(self.space.mesh, self.space)
        self.conditions = [fem.dirichletbc(fem.Function(self.space), dofs)]
        return self

    def load(self, linear, bilinear):
        vector = petsc.assemble_vector(linear)
        petsc.apply_lifting(vector, [bilinear], [self.conditions])
        vector.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
        petsc.set_bc(vector, self.conditions)
        return vector

    def solve(self, equation, options, trait=None, inform=None, times=(None,), clock=None):
        """Assembles one matrix, and solves with it at each of the times."""
        bilinear, linear = compiled(equation.lhs), compiled(equation.rhs)
        with Work():
            matrix = assembled(bilinear, self.conditions)
            if trait is not None:
                matrix.setOption(trait, True)
            solver = krylov(options, matrix)
            if inform:
                inform(self.space, matrix, solver.getPC())
            for time in times:
                if clock is not None:
                    clock.value = time
                iterate(solver, self.load(linear, bilinear), self.unknown.x.petsc_vec)
                self.unknown.x.scatter_forward()
        return self.unknown


def dofs_on_boundary(domain, spaces):
    topology = domain.topology
    topology.create_connectivity(topology.dim - 1, topology.dim)
    return fem.locate_dofs_topological(spaces, topology.dim - 1, mesh.exterior_facet_indices(topology))


def assembled(form, conditions, **layout):
    matrix = petsc.assemble_matrix(form, conditions, **layout)
    matrix.assemble()
    return matrix


def krylov(options, *matrices):
    database = PETSc.Options()
    for name, value in options.items():
        database[name] = value
    solver = PETSc.KSP().create(WORLD)
    solver.setOperators(*matrices)
    solver.setFromOptions()
    return solver


def iterate(solver, load, solution):
    solver.solve(load, solution)
    if solver.getConvergedReason() <= 0:
        sys.exit("DOLFINx did not converge")
    report["iterations"] += solver.getIterationNumber()


def scalar_field(domain, x, degree):
    """Returns the field that most problems have, its arguments, and their source."""
    field = Field(domain, ("P", degree)).hold(on_left)
    return field, *field.arguments, 1 + x[0] * x[1] - x[2]


def poisson(domain, x, degree):
    field, u, v, f = scalar_field(domain, x, degree)
    return field.solve(dot(grad(u), grad(v)) * dx == f * v * dx, CG | GAMG, DEFINITE)


def high_order(domain, x):
    field, u, v, f = scalar_field(domain, x, 5)
    stiffness = (1 + x[0] * x[1]) * dot(grad(u), grad(v)) * dx(degree=11)
    options = CG | {"pc_type": "hypre"} | prefixed("pc_hypre_boomeramg_", BOOMERAMG)
    return field.solve(stiffness == f * v * dx, options, DEFINITE)


def helmholtz(domain, x):
    field, u, v, f = scalar_field(domain, x, 2)
    equation = (dot(grad(u), grad(v)) - 410 * u * v) * dx == f * v * dx
    return field.solve(equation, MUMPS | {"pc_type": "cholesky"}, SYMMETRIC)


def convection(domain, x):
    field, u, v, f = scalar_field(domain, x, 1)
    wind = as_vector([1, x[2] - 0.5, 0.5 - x[1]])
    upwind = v + CellDiameter(domain) / 4 * dot(wind, grad(v))
    transport = (1e-3 * dot(grad(u), grad(v)) + dot(wind, grad(u)) * upwind) * dx
    options = {"ksp_type": "bcgs", "ksp_rtol": 1e-8, "ksp_pc_side": "right", "pc_type": "bjacobi"}
    return field.solve(transport == f * upwind * dx, options)


def give_rigid_modes(space, matrix, _):
    owned = space.tabulate_dof_coordinates()[: space.dofmap.index_map.size_local]
    positions = PETSc.Vec().createWithArray(owned.ravel(), bsize=3, comm=WORLD)
    matrix.setNearNullSpace(PETSc.NullSpace().createRigidBody(positions))


def elasticity(domain, x):
    field = Field(domain, ("P", 1, (3,))).hold(on_left)
    u, v = field.arguments
    stress = 2 * sym(grad(u)) + 1.5 * tr(sym(grad(u))) * Identity(3)
    equation = inner(stress, sym(grad(v))) * dx == dot(as_vector([0, x[2], -x[1]]), v) * dx
    return field.solve(equation, CG | GAMG, DEFINITE, give_rigid_modes)


def give_gradient(space, _, preconditioner):
    gradient = petsc.discrete_gradient(fem.functionspace(space.mesh, ("P", 1)), space)
    gradient.assemble()
    preconditioner.setHYPREDiscreteGradient(gradient)
    units = []
    for axis in range(3):
        units.append(fem.Function(space))
        units[axis].interpolate(lambda points: numpy.eye(3)[:, [axis]] + 0 * points)
    preconditioner.setHYPRESetEdgeConstantVectors(*(unit.x.petsc_vec for unit in units))


def maxwell(domain, x):
    field = Field(domain, ("N1curl", 1)).hold()
    u, v = field.arguments
    current = as_vector([x[1], x[0] * x[2], 1 + x[2]])
    equation = (dot(curl(u), curl(v)) + dot(u, v)) * dx == dot(current, v) * dx
    ams = {"pc_type": "hypre", "pc_hypre_type": "ams", "pc_hypre_ams_cycle_type": 13}
    return field.solve(equation, CG | ams, inform=give_gradient)


def heat(domain, x):
    field = Field(domain, ("P", 1)).hold(on_left)
    (u, v), t, dt = field.arguments, fem.Constant(domain, 0.0), 0.002
    before = field.unknown + dt * (1 + t * x[0] * x[1])
    equation = (u * v + dt * dot(grad(u), grad(v))) * dx == before * v * dx
    # Each rank factorises the whole matrix.
    cholesky = prefixed("redundant_pc_", {"type": "cholesky", "factor_mat_ordering_type": "nd"})
    options = {"ksp_type": "preonly", "pc_type": "redundant"} | cholesky
    return field.solve(equation, options, times=dt * numpy.arange(1, 501), clock=t)


def stokes(domain, x):
    def on_walls(points):
        on_sides = (numpy.minimum(points[1:], 1 - points[1:]) < 1e-9).any(axis=0)
        return (on_left(points) | on_sides) & (points[0] < 0.999)

    flow, pressure = Field(domain, ("P", 2, (3,))).hold(on_walls), Field(domain, ("P", 1))
    (u, v), (p, q) = flow.arguments, pressure.arguments
    blocks = compiled([[inner(grad(u), grad(v)) * dx, -p * div(v) * dx], [-q * div(u) * dx, None]])
    force = compiled(100 * dot(as_vector([x[1] * x[2], -x[0], x[0] * x[1] ** 2]), v) * dx)
    mass = compiled(p * q * dx)
    options = {"ksp_type": "minres", "ksp_rtol": 1e-8, "pc_type": "fieldsplit"}
    options |= {"pc_fieldsplit_type": "additive", "fieldsplit_p_pc_type": "jacobi"}
    with Work():
        system, schur = assembled(blocks, flow.conditions, kind="nest"), assembled(mass, [])
        viscous = system.getNestSubMatrix(0, 0)
        viscous.setOption(DEFINITE, True)
        diagonal = PETSc.Mat().createNest([[viscous, None], [None, schur]])
        solver = krylov(options | prefixed("fieldsplit_u_", GAMG), system, diagonal)
        rows = diagonal.getNestISs()[0]
        solver.getPC().setFieldSplitIS(("u", rows[0]), ("p", rows[1]))
        load = PETSc.Vec().createNest([flow.load(force, blocks[0][0]), schur.createVecLeft()])
        parts = [field.unknown.x.petsc_vec for field in (flow, pressure)]
        iterate(solver, load, PETSc.Vec().createNest(parts))
        flow.unknown.x.scatter_forward()
    return flow.unknown


def navier_stokes(domain, _):
    parts = [basix.ufl.element("P", "triangle", 2, shape=(2,)), basix.ufl.element("P", "triangle", 1)]
    space = fem.functionspace(domain, basix.ufl.mixed_element(parts))
    now, before = fem.Function(space), fem.Function(space)
    (u, p), (v, q) = split(now), TestFunctions(space)
    velocities = space.sub(0).collapse()[0]
    drive = fem.Function(velocities)
    drive.interpolate(lambda y: numpy.outer([16, 0], (y[0] - y[0] ** 2) ** 2 * y[1]))
    walls = fem.dirichletbc(drive, dofs_on_boundary(domain, (space.sub(0), velocities)), space.sub(0))
    inertia = dot((u - split(before)[0]) / 0.25 + grad(u) * u, v)
    residual = (inertia + inner(grad(u), grad(v)) / 400 - p * div(v) - q * div(u) - 1e-6 * p * q) * dx
    newton = prefixed("snes_", {"rtol": 1e-9, "linesearch_type": "none", "error_if_not_converged": True})
    step = petsc.NonlinearProblem(
        residual,
        now,
        bcs=[walls],
        jit_options=NATIVE,
        petsc_options_prefix="cavity_",
        petsc_options=newton | MUMPS | {"pc_type": "lu"},
    )
    with Work():
        for _ in range(10):
            numpy.copyto(before.x.array, now.x.array)
            step.solve()
            report["iterations"] += step.solver.getIterationNumber()
    return u


# The cells along an edge, their type, and the problem.
CASES = {
    "poisson-p1": (100, "tetrahedron", lambda *where: poisson(*where, 1)),
    "poisson-p2": (50, "tetrahedron", lambda *where: poisson(*where, 2)),
    "elasticity": (60, "tetrahedron", elasticity),
    "stokes": (24, "tetrahedron", stokes),
    "maxwell": (48, "tetrahedron", maxwell),
    "helmholtz": (24, "tetrahedron", helmholtz),
    "convection": (80, "tetrahedron", convection),
    "high-order": (12, "hexahedron", high_order),
    "heat": (300, "triangle", heat),
    "navier-stokes": (96, "triangle", navier_stokes),
}


def main(case, cells=None):
    usual, cell, problem = CASES[case]
    create, axes = (mesh.create_unit_square, 2) if cell == "triangle" else (mesh.create_unit_cube, 3)
    counts = [int(cells or usual)] * axes
    domain = create(WORLD, *counts, cell_type=mesh.CellType[cell], ghost_mode=mesh.GhostMode.none)
    answer = problem(domain, SpatialCoordinate(domain))
    report["square"] = WORLD.allreduce(fem.assemble_scalar(compiled(inner(answer, answer) * dx)))
    report["mebibytes"] = WORLD.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss) / 1024
    if WORLD.rank == 0:
        print(json.dumps(report))


main(*sys.argv[1:])
