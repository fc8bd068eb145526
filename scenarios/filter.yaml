# A density filter, as in topology optimisation. Stretched by 2.5, a square overlaps two rows of
# others, so each value becomes the mean of 5 by 5 cells, wherever the partitions' borders are.
mesh: { forest: [2, 1], level: 4, to: [2, 1] }
ghosts: { overlap: 2.5 }
forms: |
  Q = FunctionSpace(mesh, "DG", 0)
  density, filtered = Function(Q), Function(Q)
steps:
  - interpolate: conditional(x[0] < 1 and x[1] < 0.5, 1, 0)
    into: density
  - average: density
    into: filtered
  - report:
      corner: at(filtered, [0.99, 0.49])
      mass: assemble(filtered*dx)
  - write: filter.pvd
    functions: [density, filtered]
expect:
  corner: { value: 0.36 } # 9 of 25 cells
