# A neo-Hookean beam is bent far by a load on its end, in three steps. The residual and the Jacobian
# are derived from the energy.
mesh: { box: [6, 2, 2], to: [4, 1, 1] }
tags:
  facets:
    clamp: near(x[0], 0)
    end: near(x[0], 4)
forms: |
  V = VectorFunctionSpace(mesh, "P", 2)
  u, load = Function(V), Constant(0)
  mu, lmbda = 40, 60
  F = Identity(3) + grad(u)
  J = det(F)
  stored = (mu/2*(inner(F, F) - 3) - mu*ln(J) + lmbda/2*ln(J)**2)*dx(degree=4)
  residual = derivative(stored + load*u[2]*ds("end"), u, TestFunction(V))
steps:
  - repeat: 3
    steps:
      - set: { load: load + 0.25 }
      - solve: residual == 0
        for: u
        dirichlet: [{ facets: clamp, value: [0, 0, 0] }]
      - { write: hyperelasticity.pvd, functions: [u], time: load }
  - report:
      energy: assemble(stored)
      sag: -assemble(u[2]*ds("end"))
# From DOLFINx 0.5.2 on the same mesh. Its quadrature rule differs, which shows in the seventh digit.
expect:
  energy: { value: 0.55347377, rtol: 1.0e-5 }
  sag: { value: 1.60007081, rtol: 1.0e-5 }
