# A strip is bent in eight steps. Each is a shear, which keeps the area.
mesh: { box: [24, 6], cell: quadrilateral, to: [4, 1] }
forms: |
  V = VectorFunctionSpace(mesh, "P", 1)
  shift, t = Function(V), Constant(0)
steps:
  - repeat: 8
    steps:
      - set: { t: t + 1 }
      - interpolate: as_vector([0, x[0]**2/64])
        into: shift
      - move: shift
      - { write: moving.pvd, functions: [shift], time: t }
  - report:
      area: assemble(1*dx)
      tip: assemble(conditional(near(x[0], 4), x[1], 0)*ds)
expect:
  area: { value: 4 }
  tip: { value: 2.5 }
