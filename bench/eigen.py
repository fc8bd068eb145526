"""scenarios/modes.yaml in DOLFINx 0.11 with SLEPc: mpirun -n 2 python eigen.py krylov-schur|lobpcg N

`work` is the time of assembly and solving together, without meshing or compiling.
"""
import json
import resource
import sys

import numpy
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc
from ufl import Identity, TestFunction, TrialFunction, dx, grad, inner, sym, tr

COUNT = 10
METHODS = {
    "krylov-schur": {
        "eps_type": "krylovschur",
        "eps_target": 0,
        "eps_target_magnitude": None,
        "st_type": "sinvert",
        "st_ksp_type": "preonly",
        "st_pc_type": "cholesky",
        "st_pc_factor_mat_solver_type": "mumps",
    },
    "lobpcg": {
        "eps_type": "lobpcg",
        "eps_smallest_real": None,
        "eps_lobpcg_blocksize": 12,
        "eps_max_it": 1000,
        # One cycle. With "preonly", SLEPc's LOBPCG crashes in GAMG on two ranks.
        "st_ksp_type": "richardson",
        "st_ksp_max_it": 1,
        "st_ksp_norm_type": "none",
        "st_pc_type": "gamg",
        "st_pc_gamg_coarse_eq_limit": 1000,
        "st_pc_gamg_aggressive_square_graph": 0,
    },
}

method, size = sys.argv[1], int(sys.argv[2])
world = MPI.COMM_WORLD
block = mesh.create_box(world, [[0, 0, 0], [5, 3, 2]], [5 * size, 3 * size, 2 * size], ghost_mode=mesh.GhostMode.none)
space = fem.functionspace(block, ("P", 1, (3,)))
u, v = TrialFunction(space), TestFunction(space)
stress = 2 * sym(grad(u)) + 1.5 * tr(sym(grad(u))) * Identity(3)
native = {"cffi_extra_compile_args": ["-O3", "-march=native"]}
k, m = (fem.form(form, jit_options=native) for form in (inner(stress, sym(grad(v))) * dx, inner(u, v) * dx))
clamp = fem.dirichletbc(numpy.zeros(3), fem.locate_dofs_geometrical(space, lambda x: x[0] < 1e-9), space)

world.Barrier()
began = MPI.Wtime()
# The fixed dofs get an eigenvalue far above the wanted ones.
stiffness, mass = petsc.assemble_matrix(k, [clamp], diag=1), petsc.assemble_matrix(m, [clamp], diag=1e-4)
for matrix in (stiffness, mass):
    matrix.assemble()
    matrix.setOption(PETSc.Mat.Option.SPD, True)
owned = space.tabulate_dof_coordinates()[: space.dofmap.index_map.size_local]
stiffness.setNearNullSpace(PETSc.NullSpace().createRigidBody(PETSc.Vec().createWithArray(owned.ravel(), bsize=3, comm=world)))

for name, value in METHODS[method].items():
    PETSc.Options()[name] = value
solver = SLEPc.EPS().create(world)
solver.setOperators(stiffness, mass)
solver.setProblemType(SLEPc.EPS.ProblemType.GHEP)
solver.setDimensions(COUNT)
solver.setTolerances(1e-8)
solver.setFromOptions()
solver.solve()
world.Barrier()
work = MPI.Wtime() - began

assert solver.getConverged() >= COUNT, "SLEPc has not converged"
report = {
    "work": work,
    "iterations": solver.getIterationNumber(),
    "squares": sorted(solver.getEigenvalue(i).real for i in range(solver.getConverged()))[:COUNT],
    "mebibytes": world.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss) / 1024,
}
if world.rank == 0:
    print(json.dumps(report))
