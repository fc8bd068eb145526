# A stirred cube in Taylor-Hood elements: 368,572 unknowns. No solver is named.
mesh: { box: [24, 24, 24], cell: tetrahedron }
forms: |
  W = VectorFunctionSpace(mesh, "P", 2) * FunctionSpace(mesh, "P", 1)
  (u, p), (v, q), w = TrialFunctions(W), TestFunctions(W), Function(W)
  a = (inner(grad(u), grad(v)) - p*div(v) - q*div(u))*dx
  L = 100*dot(as_vector([x[1]*x[2], -x[0], x[0]*x[1]**2]), v)*dx
  uh = split(w)[0]
steps:
  - solve: a == L
    for: w
    solver: { rtol: 1.0e-8 }
    dirichlet:
      - {
          space: W.sub(0),
          where: "x[0] < 0.999 and (near(x[0], 0) or near(x[1]*(1 - x[1])*x[2]*(1 - x[2]), 0))",
          value: 0,
        }
  - report:
      square: assemble(dot(uh, uh)*dx)
