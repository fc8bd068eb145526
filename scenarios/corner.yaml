# Tetrahedra are bisected toward the inner corner of Fichera's domain, where the gradient is infinite. The
# error falls as the unknowns to the power -2/3, which is the best for degree 2 in space.
mesh: { file: meshes/fichera.msh }
forms: |
  V, Q = FunctionSpace(mesh, "P", 2), FunctionSpace(mesh, "DG", 0)
  u, v, uh = TrialFunction(V), TestFunction(V), Function(V)
  w, eta = TestFunction(Q), Function(Q)
  exact, f = dot(x, x)**0.25, -0.75*dot(x, x)**-0.75
  estimate = h**2*(f + div(grad(uh)))**2*w*dx(degree=4) + avg(h)*jump(grad(uh), n)**2*avg(w)*dS
  error = inner(grad(uh - exact), grad(uh - exact))*dx(degree=6)
  coarseError, coarseSize = Constant(0), Constant(0)
steps:
  - repeat: 30
    until: V.dim() > 30000
    steps:
      - adapt: { refine: { largest: eta, share: 0.6 } }
      - solve: inner(grad(u), grad(v))*dx == f*v*dx(degree=6)
        for: uh
        dirichlet: [{ facets: boundary, value: exact }]
      - { assemble: estimate, into: eta }
      - report: { unknowns: V.dim(), error: sqrt(assemble(error)) }
      - set:
          coarseError: conditional(V.dim() < 10000, sqrt(assemble(error)), coarseError)
          coarseSize: conditional(V.dim() < 10000, V.dim(), coarseSize)
  - report:
      rate: ln(coarseError/sqrt(assemble(error)))/ln(V.dim()/coarseSize)
      # Every cell is still similar to one of three that a cube is made of.
      flattest: minimum(CellVolume(mesh)/h**3)
  - { write: corner.pvd, functions: [uh, eta] }
expect:
  rate: { value: 0.667, atol: 0.1 }
  flattest: { value: 0.0294628, rtol: 1.0e-5 }
