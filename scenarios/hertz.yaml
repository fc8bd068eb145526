# Hertz's problem: a steel roller of radius 1 is pressed onto a rigid floor, in plane strain. Half of it is
# modelled, and nothing but the floor holds it up.
mesh: { box: [48, 32], cell: quadrilateral }
tags:
  facets: { middle: "near(x[0], 0)", rim: "near(x[1], 0)", top: "near(x[1], 1)" }
forms: |
  V = VectorFunctionSpace(mesh, "P", 1)
  u, v, displacement = TrialFunction(V), TestFunction(V), Function(V)
  force, area = Function(V), Function(V)
  pressure = Function(FunctionSpace(mesh, "P", 1))
  E, nu, load = 210000.0, 0.3, 400.0
  mu, lam = E/(2*(1 + nu)), E*nu/((1 + nu)*(1 - 2*nu))
  a = inner(2*mu*sym(grad(u)) + lam*div(u)*Identity(2), grad(v))*dx
  L = -load/(2*0.8)*v[1]*ds("top")

  # The square is bent to the roller, with its finest cells where that touches.
  across, up = 0.8*(0.1*x[0] + 0.9*x[0]**3), 0.05*x[1] + 0.95*x[1]**3
  rim = 1 - sqrt(1 - across**2)
  width = sqrt(4*load*(1 - nu**2)/(pi*E))
steps:
  - move: as_vector([across, rim + up*(1 - rim)]) - x
  - solve: a == L
    for: displacement
    dirichlet: [{ facets: middle, along: n, value: 0 }]
    bounds: { facets: rim, lower: [-inf, "-x[1]"] }
  # The reactions of the nodes, over their shares of the rim.
  - { assemble: "action(a, displacement) - L", into: force }
  - { assemble: 'v[1]*ds("rim")', into: area }
  - interpolate: conditional(area[1] > 1e-9, force[1]/area[1], 0)
    into: pressure
  - report:
      carried: 2*assemble(pressure*ds("rim"))
      peak: maximum(pressure)
      # An elliptic pressure has its half width at twice its radius of gyration.
      halfWidth: 2*sqrt(2*assemble(pressure*x[0]**2*ds("rim"))/load)
  - write: hertz.pvd
    functions: [displacement, pressure]
# Hertz's closed form is for a contact that is narrow beside the radius.
expect:
  carried: { value: load, rtol: 1.0e-6 }
  peak: { value: 2*load/(pi*width), rtol: 0.005 }
  halfWidth: { value: width, rtol: 0.01 }
