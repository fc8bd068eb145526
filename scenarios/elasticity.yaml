# A cantilever of steel and copper, with a bore, bends under a load on its end. SI units.
mesh: { file: meshes/block.msh }
forms: |
  V = VectorFunctionSpace(mesh, "P", 2)
  u, v, displacement = TrialFunction(V), TestFunction(V), Function(V)

  def stiffness(E, nu):
      mu, lmbda = E/(2*(1 + nu)), E*nu/((1 + nu)*(1 - 2*nu))
      return 2*mu*inner(sym(grad(u)), sym(grad(v))) + lmbda*div(u)*div(v)

  traction = Constant([0.0, 0.0, -1.0e6])
  a = stiffness(200e9, 0.29)*dx("steel") + stiffness(120e9, 0.35)*dx("copper")
  L = dot(traction, v)*ds("load")
steps:
  - solve: a == L
    for: displacement
    dirichlet: [{ facets: clamp, value: [0, 0, 0] }]
  - report:
      sag: -assemble(displacement[2]*ds("load"))/assemble(1*ds("load"))
  - write: elasticity.pvd
    functions: [displacement]
# From DOLFINx 0.5.2 with a direct solver, on the same mesh.
expect:
  sag: { value: 9.03249276e-04, rtol: 1.0e-6 }
