# Poisson's equation on the unit square, with the exact solution sin(pi x) sin(pi y).
mesh: { box: [32, 32] }
forms: |
  V = FunctionSpace(mesh, "P", 2)
  u, v, uh = TrialFunction(V), TestFunction(V), Function(V)
  exact = sin(pi*x[0])*sin(pi*x[1])
  a = inner(grad(u), grad(v))*dx
  L = -div(grad(exact))*v*dx
steps:
  - solve: a == L
    for: uh
    dirichlet: [{ facets: boundary, value: 0 }]
  - report:
      integral: assemble(uh*dx)
      error: sqrt(assemble((uh - exact)**2*dx))
  - write: poisson.pvd
    functions: [uh]
expect:
  integral: { value: 0.4052847346, rtol: 1.0e-5 } # 4/pi**2
  error: { value: 0, atol: 1.0e-5 }
