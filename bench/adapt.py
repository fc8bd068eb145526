"""The refinement of adapt.js in DOLFINx 0.11: mpirun -n 2 python adapt.py CUBES RADIUS"""
import json
import sys
import time

import numpy
from dolfinx import mesh
from mpi4py import MPI

cubes, radius = int(sys.argv[1]), float(sys.argv[2])
world = MPI.COMM_WORLD
cube = mesh.create_unit_cube(world, cubes, cubes, cubes, ghost_mode=mesh.GhostMode.none)
cube.topology.create_entities(1)
cube.topology.create_connectivity(3, 1)
cells = numpy.arange(cube.topology.index_map(3).size_local, dtype=numpy.int32)
centres = mesh.compute_midpoints(cube, 3, cells)
edges = mesh.compute_incident_entities(cube.topology, cells[(centres**2).sum(axis=1) < radius**2], 3, 1)
partitioner = mesh.create_cell_partitioner(mesh.GhostMode.none, 2)

# Only the call itself is timed: no marking, no edges and no Function.
world.Barrier()
began = time.perf_counter()
finer, _, _ = mesh.refine(cube, edges, partitioner=partitioner)
world.Barrier()
seconds = time.perf_counter() - began
if world.rank == 0:
    print(json.dumps({"seconds": seconds, "cells": finer.topology.index_map(3).size_global}))
