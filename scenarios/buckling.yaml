# A steel column that is clamped at its foot buckles under a load on its head. A solve gives the stress of a
# load of 1 N, and the eigenvalues are the factors of it at which the stiffness is used up.
parameters: { L: 1, width: 0.03, thickness: 0.015 }
mesh: { box: [40, 2, 1], cell: hexahedron, to: [L, width, thickness] }
tags:
  facets:
    foot: near(x[0], 0)
    head: near(x[0], L)
forms: |
  V = VectorFunctionSpace(mesh, "P", 2)
  u, v, loaded, shape = TrialFunction(V), TestFunction(V), Function(V), Function(V)

  E, nu = 210e9, 0.3
  mu, lmbda = E/(2*(1 + nu)), E*nu/((1 + nu)*(1 - 2*nu))
  sigma = lambda u: 2*mu*sym(grad(u)) + lmbda*div(u)*Identity(3)
  k = inner(sigma(u), sym(grad(v)))*dx
  # The geometric stiffness, with the sign that makes it positive under compression.
  m = -inner(grad(u)*sigma(loaded), grad(v))*dx
  euler = pi**2*E*width*thickness**3/12/(2*L)**2
steps:
  - solve: k == -v[0]/(width*thickness)*ds("head")
    for: loaded
    dirichlet: [{ facets: foot, value: 0 }]
    solver: { method: cholesky }
  - eigen: k == m
    count: 3
    values: factors
    for: shape
    dirichlet: [{ facets: foot, value: 0 }]
  - report: { loads: factors }
  - { write: buckling.pvd, functions: [shape] }
# Euler's loads: about the weak axis, the strong one, and the weak one again. Then DOLFINx 0.11 on the same mesh.
expect:
  loads:
    - { value: "[euler, 4*euler, 9*euler]", rtol: 1.0e-2 }
    - { value: [4382.222778, 17508.90388, 39398.10604], rtol: 1.0e-6 }
