# The stiffness of glass fibres in resin, from one periodic cell of their cross-section. Each of six mean
# strains gives a column. A Real field holds the mean of the periodic displacement at zero.
mesh: { file: meshes/fibre.msh }
forms: |
  V = VectorFunctionSpace(mesh, "P", 2, dim=3, periodic=[("left", "right"), ("bottom", "top")])
  W = V * VectorFunctionSpace(mesh, "R", 0, dim=3)
  (u, c), (v, d), w = TrialFunctions(W), TestFunctions(W), Function(W)

  # In GPa.
  E, nu = by_tag({"fibre": 72, "resin": 3.5}), by_tag({"fibre": 0.22, "resin": 0.35})
  mu, lmbda = E/(2*(1 + nu)), E*nu/((1 + nu)*(1 - 2*nu))
  stress = lambda eps: 2*mu*eps + lmbda*tr(eps)*Identity(3)
  # Nothing varies along the fibres.
  strain = lambda u: sym(as_matrix([[u[i].dx(0), u[i].dx(1), 0] for i in range(3)]))

  # Voigt's order.
  pairs = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
  case = Constant(0)
  mean = sum(conditional(eq(case, k), 1, 0)*sym(unit_matrix(i, j, 3)) for k, (i, j) in enumerate(pairs))
  F = (inner(stress(mean + strain(u)), strain(v)) + dot(c, v) + dot(u, d))*dx(degree=4)
  sigma = stress(mean + strain(split(w)[0]))

  def rayleigh(ratio, f):
      T = (1 + ratio)/(1 - ratio)
      return 1 - 2*f/(T + f - 0.305827*f**4*T/(T**2 - 1.402958*f**8) - 0.013362*f**8/T)
steps:
  - each: { case: range(6) }
    steps:
      - { solve: lhs(F) == rhs(F), for: w }
      - report: { column: "[assemble(sigma[i, j]*dx(degree=4)) for i, j in pairs]" }
      - { report: { axial_shear: "assemble(sigma[0, 2]*dx(degree=4))" }, when: case == 4 }
      - write: homogenization.pvd
        functions: { fluctuation: "split(w)[0]", stress: sigma }
        time: case
# The axial shear modulus is from Rayleigh's formula for a square array, with the terms of Perrins, McKenzie and
# McPhedran (1979). The columns are from DOLFINx 0.11 on the same mesh.
expect:
  axial_shear: { value: "3.5/2.7*rayleigh(72/2.44/(3.5/2.7), 0.4)", rtol: 1.0e-4 }
  column:
    history:
      - [10.60684716, 4.34040686, 4.33863185, 0, 0, 0.00002004]
      - [4.34040686, 10.60684723, 4.33863186, 0, 0, -0.00002021]
      - [4.33863185, 4.33863186, 33.43748079, 0, 0, -0.00000003]
      - [0, 0, 0, 2.81097066, -0.00000001, 0]
      - [0, 0, 0, -0.00000001, 2.81097064, 0]
      - [0.00002004, -0.00002021, -0.00000003, 0, 0, 2.26031268]
    atol: 1.0e-7
