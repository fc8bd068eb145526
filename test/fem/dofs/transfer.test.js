import t from "tap";
import { ufl } from "../../../dist/index.js";
import {
  bent,
  CELLS,
  largestGap,
  markDrawer,
  randomPoints,
  unruly,
  wave,
} from "../../mesh/adapt/support.js";
import { near, range } from "../../support/checks.js";
import { DIMENSIONS, gmsh } from "../../support/meshes.js";
import { withRuntime } from "../../support/runtime.js";

const vectorOf = (dimension, entry) => `as_vector([${range(dimension).map(entry)}])`;

/** Those whose spaces nest. */
function elementsOn(cell) {
  const vectors = {
    interval: [],
    triangle: ["N1curl 1", "N1curl 3", "RT 1", "RT 3", "N2curl 3", "BDM 1"],
    tetrahedron: ["N1curl 1", "N1curl 3", "RT 1", "RT 3", "N2curl 1"],
    quadrilateral: ["N1curl 3", "RT 2"],
    hexahedron: ["N1curl 2", "RT 2"],
  }[cell].map((name) => [name.slice(0, -2), Number(name.at(-1))]);
  return [["P", 1], ["P", 4], ["DG", 0], ["DG", 2], ...vectors];
}

for (const cell of CELLS) {
  const dimension = DIMENSIONS[cell];

  t.test(
    `every space on curved ${cell} cells is refined exactly, and coarsened back`,
    async (t) => {
      await withRuntime({ partitions: 3 }, async (runtime) => {
        const mesh = await runtime.mesh(bent(cell), { partitioner: "scatter" });
        const functions = [];
        for (const [family, degree] of elementsOn(cell)) {
          const isScalar = family === "P" || family === "DG";
          const f = await (
            await mesh.space(family, degree, isScalar ? [dimension] : [])
          ).function();
          await f.interpolate(vectorOf(dimension, (k) => wave(dimension, k)));
          functions.push(f);
        }
        const mixed = await mesh
          .mixedSpace([functions[1].space, await mesh.space("DG", 1)])
          .function();
        await mixed.interpolate(vectorOf(dimension + 1, (k) => wave(dimension, k)));
        const points = randomPoints(1, dimension, 10);
        const values = () => Promise.all([...functions, mixed].map((f) => f.at(points)));
        const [before, draw] = [await values(), markDrawer(5)];
        for (const refines of [0.3, undefined])
          await mesh.adapt(draw(mesh, { refines, coarsens: 0 }));
        t.ok(largestGap(await values(), before) < 1e-11, "refined");
        for (let round = 0; round < 2; round++) await mesh.adapt({ coarsen: true });
        t.ok(largestGap(await values(), before) < 1e-11, "and back");
      });
    },
  );

  t.test(`coarsening ${cell} cells keeps the integrals of DG, and interpolates P`, async (t) => {
    await withRuntime({ partitions: 2 }, async (runtime) => {
      const mesh = await runtime.mesh(bent(cell));
      await mesh.adapt({ refine: true });
      const [label, mean, rho, u, fresh] = await Promise.all(
        [
          ["DG", 0],
          ["DG", 0],
          ["DG", 2],
          ["P", 2],
          ["P", 2],
        ].map(async (name) => (await mesh.space(...name)).function()),
      );
      for (const f of [mean, rho, u]) await f.interpolate(wave(dimension));
      await label.interpolate(3);
      const masses = () =>
        Promise.all([mean, rho].map((f) => mesh.assemble(ufl`${f}*dx(degree=10)`)));
      const before = await masses();
      await mesh.adapt({ coarsen: true });
      t.ok(largestGap(await masses(), before) < 1e-13);
      t.same([await label.min(), await label.max()], [3, 3], "whole numbers stay whole");
      await fresh.interpolate(wave(dimension));
      near(
        t,
        await mesh.maximum(ufl`abs(${u} - ${fresh})`),
        0,
        "P takes its values at the nodes",
        1e-14,
      );
    });
  });
}

for (const cell of ["triangle", "tetrahedron"]) {
  t.test(`coarsening ${cell} cells keeps a field free of divergence, or of curl`, async (t) => {
    await withRuntime({ partitions: 3 }, async (runtime) => {
      const mesh = await runtime.mesh(gmsh(unruly(cell, { jiggle: 0.2 })));
      await mesh.adapt({ refine: true });
      const make = async (family, degree) => (await mesh.space(family, degree)).function();
      const [phi, e, b] = [await make("P", 2), await make("N1curl", 2), await make("RT", 2)];
      await phi.interpolate(wave(mesh.dimension, 9));
      await e.interpolate(ufl`grad(${phi})`);
      await b.interpolate(
        cell === "triangle" ? ufl`perp(${e})` : ufl`cross(${e}, as_vector([1, 2, 3]))`,
      );
      await mesh.adapt({ coarsen: true });
      t.ok((await mesh.assemble(ufl`inner(${e}, ${e})*dx`)) > 1);
      near(t, await mesh.assemble(ufl`inner(curl(${e}), curl(${e}))*dx`), 0, "curl", 1e-20);
      near(t, await mesh.assemble(ufl`div(${b})**2*dx`), 0, "divergence", 1e-20);
    });
  });
}
