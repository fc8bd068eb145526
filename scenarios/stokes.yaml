# Stokes flow in a closed box, as a block system solved by MINRES. The force is made to fit a known
# vortex, and the pressure is fixed only up to a constant.
mesh: { box: [16, 16] }
forms: |
  V, Q = VectorFunctionSpace(mesh, "P", 2), FunctionSpace(mesh, "P", 1)
  u, v, velocity = TrialFunction(V), TestFunction(V), Function(V)
  p, q, pressure = TrialFunction(Q), TestFunction(Q), Function(Q)

  stream = 100*(x[0]*(1 - x[0])*x[1]*(1 - x[1]))**2
  vortex = as_vector([stream.dx(1), -stream.dx(0)])
  force = -div(grad(vortex)) + grad(10*x[0]*x[1])

  viscous = inner(grad(u), grad(v))*dx
  a = [[viscous, -p*div(v)*dx], [-q*div(u)*dx, None]]
  L = [dot(force, v)*dx, None]
  P = [[viscous, None], [None, p*q*dx]]
steps:
  - solve: a == L
    for: [velocity, pressure]
    dirichlet: [{ space: V, facets: boundary, value: [0, 0] }]
    zeroMean: Q
    solver: { method: minres, preconditionerForm: P }
  - report:
      speedSquared: assemble(dot(velocity, velocity)*dx)
      pressureSquared: assemble(pressure**2*dx)
  - write: stokes.pvd
    functions: [velocity, pressure]
# The integrals of the exact solution, whose pressure is 10*(x*y - 1/4).
expect:
  speedSquared: { value: 0.6046863190, rtol: 5.0e-4 } # 4*100**2/(630*105)
  pressureSquared: { value: 4.8611111111, rtol: 5.0e-4 } # 100*(1/9 - 1/16)
