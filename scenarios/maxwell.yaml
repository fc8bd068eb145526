# A current drives a cavity with conducting walls above its first resonance, so the matrix is
# indefinite. Nedelec elements keep the tangential field continuous.
mesh: { box: [5, 5, 5] }
forms: |
  V = FunctionSpace(mesh, "N1curl", 2)
  u, v, E = TrialFunction(V), TestFunction(V), Function(V)
  k = Constant(5.0)
  current = as_vector([0, 0, sin(pi*x[0])*sin(pi*x[1])])
  a = (dot(curl(u), curl(v)) - k**2*dot(u, v))*dx
steps:
  - solve: a == dot(current, v)*dx
    for: E
    dirichlet: [{ facets: boundary, value: [0, 0, 0] }]
  - report:
      amplitude: 4*assemble(dot(E, current)*dx)
  - write: maxwell.pvd
    functions: [E]
# The current has the shape of a mode, and so has the field.
expect:
  amplitude: { value: -0.1900853, rtol: 5.0e-3 } # 1/(2*pi**2 - k**2)
