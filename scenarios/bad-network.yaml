# A quadratic solution is reproduced exactly, however the network treats the messages.
# With `--recovery off` the first loss stops the run, and halofem says who waits for what.
mesh: { box: [12, 12] }
partitions: 4
seed: 1
faults:
  - { kind: drop, rate: 0.05 }
  - { kind: duplicate, rate: 0.05 }
  - { kind: reorder, rate: 0.05 }
  - { kind: corrupt, rate: 0.1, type: VectorApply }
  - { kind: delay, rate: 0.2, ms: 10, from: scheduler }
  - { kind: cut, between: [0, 1], phase: assemble, ms: 300 }
forms: |
  V = FunctionSpace(mesh, "P", 2)
  u, v, uh = TrialFunction(V), TestFunction(V), Function(V)
steps:
  - solve: inner(grad(u), grad(v))*dx == -4*v*dx
    for: uh
    dirichlet: [{ facets: boundary, value: "dot(x, x)" }]
  - report: { integral: assemble(uh*dx) }
  - { write: bad-network.pvd, functions: [uh] }
expect:
  integral: { value: 0.6666666667, rtol: 1.0e-8 }
