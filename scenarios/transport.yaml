# A steady wind carries a profile round a quarter turn: discontinuous Galerkin with upwind fluxes.
mesh: { box: [16, 16], cell: quadrilateral }
tags:
  facets:
    outlet: near(x[0], 0)
forms: |
  V = FunctionSpace(mesh, "DG", 2)
  u, v, c = TrialFunction(V), TestFunction(V), Function(V)
  wind = as_vector([-x[1], x[0]])
  leaving, entering = max_value(dot(wind, n), 0), max_value(-dot(wind, n), 0)
  r = sqrt(dot(x, x))
  profile = conditional(r < 1, sin(pi*r)**4, 0)
  a = -u*dot(wind, grad(v))*dx + jump(leaving*u)*jump(v)*dS + leaving*u*v*ds
  L = entering*profile*v*ds
steps:
  - solve: a == L
    for: c
  - report:
      outflow: assemble(leaving*c*ds("outlet"))
      amount: assemble(c*dx)
      peak: at(c, [0.3, 0.4])
  - write: transport.pvd
    functions: [c]
# The exact solution is the profile, on every circle about the origin.
expect:
  outflow: { value: 0.1875, rtol: 1.0e-5 } # 3/16
  amount: { value: 0.2945243113, rtol: 1.0e-5 } # 3*pi/32
  peak: { value: 1, rtol: 2.0e-3 }
