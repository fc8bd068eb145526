# The time steps of heat.yaml on four partitions, whose threads die or hang on the way.
# The digest is the same as with
#   halofem run scenarios/crashes.yaml --fault '[]'
partitions: 4
faults:
  - { kind: crash, partition: 1, phase: ownership }
  - { kind: crash, partition: 2, phase: solve, after: 900 }
  - { kind: stall, partition: 0, phase: io, after: 5, ms: 60000 }
mesh: { box: [16, 16], cell: quadrilateral }
forms: |
  V = FunctionSpace(mesh, "Q", 2)
  u, v = TrialFunction(V), TestFunction(V)
  T, previous = Function(V), Function(V)
  t, dt = Constant(0.0), Constant(0.005)
  a = u*v*dx + dt*inner(grad(u), grad(v))*dx
  L = previous*v*dx
steps:
  - interpolate: sin(pi*x[0])*sin(pi*x[1])
    into: T
  - { write: crashes.pvd, functions: [T], time: t }
  - repeat: 20
    steps:
      - { copy: T, into: previous }
      - set: { t: t + dt }
      - solve: a == L
        for: T
        dirichlet: [{ facets: boundary, value: 0 }]
      - report: { heat: assemble(T*dx) }
      - { write: crashes.pvd, functions: [T], time: t }
# The start is an eigenfunction, so each step divides it by 1 + 2 pi**2 dt.
expect:
  heat: { value: 0.0616891846, rtol: 1.0e-4 } # 4/pi**2/(1 + 2*pi**2*dt)**20
