# Steady Navier-Stokes flow past a cylinder at a Reynolds number of 20, on curved cells.
mesh: { file: meshes/channel.msh }
forms: |
  V = VectorFunctionSpace(mesh, "P", 2)
  W = V * FunctionSpace(mesh, "P", 1)
  w = Function(W)
  u, p = split(w)
  v, q = TestFunctions(W)
  nu, meanSpeed, diameter, height = 0.001, 0.2, 0.1, 0.41
  inflow = as_vector([6*meanSpeed*x[1]*(height - x[1])/height**2, 0])

  def momentum(v):
      return (nu*inner(grad(u), grad(v)) + dot(grad(u)*u, v) - p*div(v))*dx(degree=6)

  # A force is the residual for a test function that is 1 on the cylinder. That is more accurate
  # than an integral of the stress over its surface.
  marker = Function(FunctionSpace(mesh, "P", 2))
  coefficient = lambda axis: -2*assemble(momentum(marker*as_vector(axis)))/(meanSpeed**2*diameter)
steps:
  - solve: momentum(v) - q*div(u)*dx(degree=6) == 0
    for: w
    dirichlet:
      - { space: W.sub(0), facets: inlet, value: inflow }
      - { space: W.sub(0), facets: [walls, cylinder], value: [0, 0] }
  - interpolate: conditional((x[0] - 0.2)**2 + (x[1] - 0.2)**2 < 0.0501**2, 1, 0)
    into: marker
  - report:
      drag: coefficient([1, 0])
      lift: coefficient([0, 1])
      pressureDrop: at(p, [0.15, 0.2]) - at(p, [0.25, 0.2])
  - write: cylinder.pvd
    functions: [w]
# The published values for case 2D-1 of Schäfer and Turek's benchmark.
expect:
  drag: { value: 5.57954, rtol: 1.0e-4 }
  lift: { value: 0.010619, rtol: 5.0e-3 }
  pressureDrop: { value: 0.11752, rtol: 5.0e-4 }
