# A shock of Burgers' equation crosses a forest, which refines before it and coarsens behind it.
mesh: { forest: [2, 1], to: [2, 1], level: 2 }
forms: |
  V, Q = FunctionSpace(mesh, "P", 2), FunctionSpace(mesh, "DG", 0)
  u, before, v = Function(V), Function(V), TestFunction(V)
  t, dt, nu, way = Constant(0), 0.05, 0.01, as_vector([0.96, 0.28])
  exact = (1 - tanh((dot(way, x) - 0.5 - t/2)/(4*nu)))/2
  # The midpoint rule in time.
  mid = (u + before)/2
  F = ((u - before)/dt + mid*dot(way, grad(mid)))*v*dx + nu*inner(grad(mid), grad(v))*dx
  steepness = h*sqrt(dot(grad(u), grad(u)))
steps:
  - repeat: 4
    steps:
      - { interpolate: exact, into: u }
      - adapt: { refine: steepness > 0.01, maxLevel: 5 }
  - { interpolate: exact, into: u }
  - repeat: 30
    steps:
      - set: { t: t + dt }
      - { copy: u, into: before }
      - solve: F == 0
        for: u
        dirichlet: [{ facets: boundary, value: exact }]
      - { write: front.pvd, functions: [u], time: t }
      - report: { cells: Q.dim() }
      - adapt: { refine: steepness > 0.01, coarsen: steepness < 0.002, maxLevel: 5 }
  - report:
      error: sqrt(assemble((u - exact)**2*dx))
      # Where the shock began, and where it is.
      sides: "[at(h, [0.375, 0.5])/sqrt(2), at(h, [1.156, 0.5])/sqrt(2)]"
expect:
  # Nearly all of it comes from the long time steps.
  error: { value: 0, atol: 0.01 }
  sides: { value: [0.25, 0.03125] }
