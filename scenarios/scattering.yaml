# A rod scatters a plane sound wave, and a perfectly matched layer absorbs what leaves. The layer stretches
# the radius into the complex plane. The unknown is the scattered pressure, which cancels the wave on the rod.
parameters: { k: 4 }
mesh: { file: meshes/rod.msh }
scalars: complex
forms: |
  V = FunctionSpace(mesh, "P", 3)
  u, v, p = TrialFunction(V), TestFunction(V), Function(V)
  incident = exp(1j*k*x[0])

  r = sqrt(dot(x, x))
  stretched = x*(1 + 6j/k*(r - 3)**3/r)
  J = grad(stretched)
  A = det(J)*inv(J)*inv(J).T
  a = ((inner(grad(u), grad(v)) - k**2*inner(u, v))*dx("air")
       + (inner(A*grad(u), grad(v)) - k**2*det(J)*inner(u, v))*dx("layer", degree=8))

  hankel = lambda m, z: bessel_J(m, z) + 1j*bessel_Y(m, z)
  def series(radius, angle):
      term = lambda m: 1j**m*bessel_J(m, k)/hankel(m, k)*hankel(m, k*radius)*cos(m*angle)
      return -term(0) - 2*sum(term(m) for m in range(1, 16))
  exact = series(r, atan2(x[1], x[0]))
  norm = lambda f: sqrt(assemble(abs(f)**2*dx("air", degree=8)))
steps:
  - solve: a == inner(Constant(0), v)*dx
    for: p
    dirichlet: [{ facets: rod, value: -incident }, { facets: rim, value: 0 }]
  - report:
      echo: at(p, [-2, 0])
      error: norm(p - exact)/norm(exact)
  - write: scattering.pvd
    functions: { p: p, loudness: abs(p + incident) }
# The series of Hankel functions is the closed form. The second echo is from DOLFINx 0.11 on the same mesh.
expect:
  echo:
    - { value: "series(2, pi)", rtol: 1.0e-3 }
    - { value: -0.58672042346 - 0.03141924752j, rtol: 1.0e-8 }
  error: { value: 0, atol: 1.5e-3 }
