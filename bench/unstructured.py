"""Meshes the unit cube with over a million unstructured tetrahedra: python3 unstructured.py FILE"""
import sys

import gmsh

gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
gmsh.model.occ.synchronize()
gmsh.model.addPhysicalGroup(3, [1], 1)
for name, value in {"MeshSizeMin": 0.016, "MeshSizeMax": 0.016, "Binary": 1}.items():
    gmsh.option.setNumber(f"Mesh.{name}", value)
gmsh.model.mesh.generate(3)
gmsh.write(sys.argv[1])
