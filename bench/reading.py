"""write FOLDER N: a cube of 6 N^3 tetrahedra in each format. read FILE: meshio's CPU seconds."""
import sys
import time

import h5py  # noqa: F401  Loaded before the clock starts.
import meshio
import numpy as np

FORMATS = {
    "2.2-ascii.msh": dict(file_format="gmsh22", binary=False),
    "4.1-ascii.msh": dict(file_format="gmsh", binary=False),
    "4.1-binary.msh": dict(file_format="gmsh", binary=True),
    "zlib.vtu": dict(binary=True, compression="zlib"),
    "hdf5.xdmf": dict(data_format="HDF"),
    "dolfin.xml": dict(file_format="dolfin-xml"),
}


def cube(n):
    index = np.arange((n + 1) ** 3).reshape(n + 1, n + 1, n + 1)
    points = np.stack(np.unravel_index(index.ravel(), index.shape), axis=1) / n
    points += np.random.default_rng(1).uniform(-0.1, 0.1, points.shape) / n
    x, y, z = (n + 1) ** 2, n + 1, 1
    paths = [(x, y), (x, z), (y, x), (y, z), (z, x), (z, y)]
    steps = np.array([[0, a, a + b, x + y + z] for a, b in paths])
    return points, (index[:n, :n, :n].reshape(-1, 1, 1) + steps).reshape(-1, 4)


def write_dolfin(file, points, cells):
    """meshio's own writer holds an object for every cell."""
    with open(file, "w") as out:
        out.write(f'<dolfin><mesh celltype="tetrahedron" dim="3"><vertices size="{len(points)}">\n')
        for i, point in enumerate(points.tolist()):
            out.write('<vertex index="%d" x="%r" y="%r" z="%r" />\n' % (i, *point))
        out.write(f'</vertices><cells size="{len(cells)}">\n')
        for i, cell in enumerate(cells.tolist()):
            out.write('<tetrahedron index="%d" v0="%d" v1="%d" v2="%d" v3="%d" />\n' % (i, *cell))
        out.write("</cells></mesh></dolfin>\n")


if sys.argv[1] == "write":
    points, cells = cube(int(sys.argv[3]))
    for name, options in FORMATS.items():
        file = f"{sys.argv[2]}/{name}"
        if name == "dolfin.xml":
            write_dolfin(file, points, cells)
        else:
            meshio.write(file, meshio.Mesh(points, [("tetra", cells)]), **options)
    print(*FORMATS)
else:
    start = time.process_time()
    meshio.read(sys.argv[2], "gmsh" if sys.argv[2].endswith(".msh") else None)
    print(time.process_time() - start)
