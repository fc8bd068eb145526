# A sharp peak, on a quadtree that is fine only around it. Hanging nodes keep the solution continuous.
mesh:
  forest: [1, 1]
  level: 3
  refine:
    - where: (x[0] - 0.4)**2 + (x[1] - 0.6)**2 < 0.15**2
      levels: 3
forms: |
  V = FunctionSpace(mesh, "P", 2)
  u, v, uh = TrialFunction(V), TestFunction(V), Function(V)
  peak = exp(-800*((x[0] - 0.4)**2 + (x[1] - 0.6)**2))
steps:
  - solve: inner(grad(u), grad(v))*dx == -div(grad(peak))*v*dx
    for: uh
    dirichlet: [{ facets: boundary, value: peak }]
  - report:
      volume: 800/pi*assemble(uh*dx)
      jumps: assemble(jump(uh)**2*dS)
  - write: adaptive.pvd
    functions: [uh]
expect:
  volume: { value: 1, rtol: 1.0e-4 }
  jumps: { value: 0, atol: 1.0e-24 }
