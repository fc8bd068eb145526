# 395,460 tetrahedra, 213,840 unknowns.
parameters: { N: 13 }
mesh: { box: [5*N, 3*N, 2*N], cell: tetrahedron, to: [5, 3, 2] }
forms: |
  V = VectorFunctionSpace(mesh, "P", 1)
  u, v = TrialFunction(V), TestFunction(V)
  strain = sym(grad(u))
steps:
  - eigen: inner(2*strain + 1.5*tr(strain)*Identity(3), sym(grad(v)))*dx == inner(u, v)*dx
    count: 10
    values: squares
    dirichlet:
      - where: near(x[0], 0)
        value: [0, 0, 0]
  - report: { squares: squares }
