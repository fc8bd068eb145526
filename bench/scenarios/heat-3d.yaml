# 100 steps of backward Euler, with 226,981 unknowns.
mesh: { box: [60, 60, 60] }
forms: |
  V = FunctionSpace(mesh, "P", 1)
  u, v, T = TrialFunction(V), TestFunction(V), Function(V)
  t, dt = Constant(0), Constant(0.01)
steps:
  - repeat: 100
    steps:
      - set: { t: t + dt }
      - solve: (u*v + dt*inner(grad(u), grad(v)))*dx == T*v*dx
        for: T
        dirichlet:
          - where: near(x[0], 0)
            value: t*x[1]
  - report:
      heat: assemble(T*dx)
