# The tones of a steel bar that nothing holds, as in a glockenspiel. Six modes only move it, and the
# others bend and twist it. docs/tutorial-modes.md explains it.
parameters: { L: 0.2, width: 0.03, thickness: 0.006 }
mesh: { box: [24, 4, 1], cell: hexahedron, to: [L, width, thickness] }
forms: |
  V = VectorFunctionSpace(mesh, "P", 2)
  u, v, shape = TrialFunction(V), TestFunction(V), Function(V)

  E, nu, rho = 210e9, 0.3, 7850
  mu, lmbda = E/(2*(1 + nu)), E*nu/((1 + nu)*(1 - 2*nu))
  sigma = 2*mu*sym(grad(u)) + lmbda*div(u)*Identity(3)
  k = inner(sigma, sym(grad(v)))*dx
  m = rho*dot(u, v)*dx
  hertz = lambda square: sqrt(square)/(2*pi)
steps:
  - eigen: k == m
    count: 12
    values: squares
    for: shape
    steps:
      - when: eigenvalue > 0
        report:
          tone: hertz(eigenvalue)
          upward: assemble(rho*shape[2]**2*dx)
      - when: eigenvalue > 0
        write: modes.pvd
        functions: [shape]
        time: hertz(eigenvalue)
  - report:
      rigid: max(squares[:6])
      lowest: hertz(squares[6])
      tones: "[hertz(square) for square in squares[6:]]"
expect:
  rigid: { value: 0, atol: 1.0e-3 }
  # Euler and Bernoulli's beam, and DOLFINx 0.11 on the same mesh.
  lowest: { value: 4.73004**2/(2*pi*L**2)*thickness*sqrt(E/(12*rho)), rtol: 5.0e-3 }
  tones:
    value: [795.975312, 2188.215944, 2985.439498, 3707.935371, 4270.922543, 6045.713838]
    rtol: 1.0e-7
