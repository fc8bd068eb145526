# The L-shaped domain, refined by a residual estimate until the error falls at the optimal rate. For degree 2
# that is 1 over the number of unknowns, where uniform refinement gets only its cube root.
mesh: { file: meshes/l-shape.msh }
forms: |
  V, Q = FunctionSpace(mesh, "P", 2), FunctionSpace(mesh, "DG", 0)
  u, v, uh = TrialFunction(V), TestFunction(V), Function(V)
  w, eta = TestFunction(Q), Function(Q)
  # The angle is measured from the bisector of the domain, so that it jumps only outside.
  angle = atan2(-x[0] - x[1], x[1] - x[0])
  exact = dot(x, x)**(1/3)*cos(2*angle/3)
  estimate = h**2*div(grad(uh))**2*w*dx + avg(h)*jump(grad(uh), n)**2*avg(w)*dS
  error = inner(grad(uh - exact), grad(uh - exact))*dx(degree=6)
  coarseError, coarseSize = Constant(0), Constant(0)
steps:
  - repeat: 40
    until: V.dim() > 8000
    steps:
      - adapt: { refine: { largest: eta, share: 0.7 } }
      - solve: inner(grad(u), grad(v))*dx == 0*v*dx
        for: uh
        dirichlet: [{ facets: boundary, value: exact }]
      - { assemble: estimate, into: eta }
      - report: { unknowns: V.dim(), error: sqrt(assemble(error)) }
      - set:
          coarseError: conditional(V.dim() < 1000, sqrt(assemble(error)), coarseError)
          coarseSize: conditional(V.dim() < 1000, V.dim(), coarseSize)
  - report:
      rate: ln(coarseError/sqrt(assemble(error)))/ln(V.dim()/coarseSize)
  - { write: l-shape.pvd, functions: [uh, eta] }
expect:
  rate: { value: 1, atol: 0.1 }
