# Steady heat flow: a pipe at 100 degrees runs through a plate whose walls lose heat to the air.
mesh: { file: meshes/plate.msh }
partitions: 4
forms: |
  V = FunctionSpace(mesh, "P", 2)
  u, v, T = TrialFunction(V), TestFunction(V), Function(V)
  k, film, air = Constant(2.5), Constant(4.0), Constant(20.0)
  a = k*inner(grad(u), grad(v))*dx + film*u*v*ds("walls")
  L = film*air*v*ds("walls")
steps:
  - solve: a == L
    for: T
    dirichlet: [{ facets: hole, value: 100 }]
  - report:
      mean: assemble(T*dx)/assemble(1*dx)
      loss: assemble(film*(T - air)*ds("walls"))
  - write: plate.pvd
    functions: [T]
# From DOLFINx 0.5.2 with a direct solver, on the same mesh.
expect:
  mean: { value: 64.2056695, rtol: 1.0e-7 }
  loss: { value: 544.7415524, rtol: 1.0e-7 }
