"""The problems of scenarios/ in DOLFINx 0.5, with CG and GAMG: mpirun -n 2 python3 peer.py CASE [CELLS]"""
import json
import resource
import sys

import numpy
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from petsc4py import PETSc

case = sys.argv[1]
cells, degree = {"poisson-p1": (100, 1), "poisson-p2": (50, 2), "elasticity": (60, 1)}[case]
cells = int(sys.argv[2]) if len(sys.argv) > 2 else cells
world = MPI.COMM_WORLD
report = {}


def timed(name, work):
    world.Barrier()
    began = MPI.Wtime()
    result = work()
    world.Barrier()
    report[name] = MPI.Wtime() - began
    return result


def compiled(form):
    return fem.form(form, jit_params={"cffi_extra_compile_args": ["-O3", "-march=native"]})


cube = timed("mesh", lambda: mesh.create_unit_cube(world, *[cells] * 3, ghost_mode=mesh.GhostMode.none))
x = ufl.SpatialCoordinate(cube)
is_elastic = case == "elasticity"
space = (fem.VectorFunctionSpace if is_elastic else fem.FunctionSpace)(cube, ("P", degree))
trial, test, answer = ufl.TrialFunction(space), ufl.TestFunction(space), fem.Function(space)
flux, load = ufl.grad(trial), 1 + x[0] * x[1] - x[2]
slope = ufl.grad(test)
if is_elastic:
    flux = 2 * ufl.sym(flux) + 1.5 * ufl.div(trial) * ufl.Identity(3)
    load, slope = ufl.as_vector([0, x[2], -x[1]]), ufl.sym(slope)
left, right = compiled(ufl.inner(flux, slope) * ufl.dx), compiled(ufl.inner(load, test) * ufl.dx)
wall = fem.locate_dofs_geometrical(space, lambda points: points[0] < 1e-9)
clamped = [fem.dirichletbc(numpy.zeros(3) if is_elastic else 0.0, wall, space)]


def assemble():
    matrix = fem.petsc.assemble_matrix(left, clamped)
    matrix.assemble()
    vector = fem.petsc.assemble_vector(right)
    fem.petsc.apply_lifting(vector, [left], [clamped])
    vector.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    fem.petsc.set_bc(vector, clamped)
    return matrix, vector


def solve(matrix, vector):
    if is_elastic:
        owned = space.tabulate_dof_coordinates()[: space.dofmap.index_map.size_local]
        positions = PETSc.Vec().createWithArray(owned.ravel(), bsize=3, comm=world)
        matrix.setNearNullSpace(PETSc.NullSpace().createRigidBody(positions))
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    PETSc.Options().insertString(
        "-ksp_type cg -ksp_rtol 1e-8 -ksp_norm_type unpreconditioned -pc_type gamg "
        "-pc_gamg_coarse_eq_limit 1000 -mg_levels_ksp_type chebyshev -mg_levels_pc_type jacobi"
    )
    krylov = PETSc.KSP().create(world)
    krylov.setOperators(matrix)
    krylov.setFromOptions()
    krylov.solve(vector, answer.vector)
    answer.x.scatter_forward()
    if krylov.getConvergedReason() <= 0:
        sys.exit("DOLFINx did not converge")
    return krylov.getIterationNumber()


system = timed("assemble", assemble)
report["iterations"] = timed("solve", lambda: solve(*system))
report["square"] = world.allreduce(fem.assemble_scalar(compiled(ufl.inner(answer, answer) * ufl.dx)))
report["mebibytes"] = world.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss) / 1024
if world.rank == 0:
    print(json.dumps(report))
