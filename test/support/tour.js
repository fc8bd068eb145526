// A program that uses the whole library once. The model test draws from the commands that it sends.
import {
  applyLifting,
  assemble,
  assembleMatrix,
  assembleVector,
  DirichletBC,
  discreteGradient,
  eigen,
  interpolationMatrix,
  LinearSolver,
  protocolOperator,
  setBc,
  solve,
  ufl,
} from "../../dist/index.js";
import { Drawing } from "../../dist/report/drawing.js";
import { extremesOf } from "../../dist/report/extremes.js";
import { algebra as scaling, balls, ring, slabs } from "./protocols.js";
import { lagrangeOn, scratchPath } from "./runtime.js";

const refused = (call) =>
  call.then(
    () => Promise.reject(new Error("the tour expects an error here")),
    (error) => (error.code ? undefined : Promise.reject(error)),
  );

async function algebra(mesh, { V, u, v, uh }) {
  const bc = new DirichletBC(V, { facets: "left", value: ufl`${uh} + 1` });
  const a = ufl`(1 + ${uh}**2)*inner(grad(${u}), grad(${v}))*dx + ${u}('+')*${v}('-')*dS`;
  const A = await assembleMatrix(a, { dirichlet: [bc] });
  await assembleMatrix(ufl`(2 + sin(${uh}))*${u}*${v}*dx`, { into: A });
  await assembleMatrix(a, { into: A });
  const b = await assembleVector(ufl`cos(${uh})*${v}*dx + ${v}*ds`);
  await applyLifting(b, a, [bc], { scale: 0.01 });
  await setBc(b, [bc], { scale: 0.5 });
  await bc.apply(A);
  await new LinearSolver().solve(A, b, uh);
  const product = await A.multiply(uh);
  await A.toCsr();
  await product.setValues((await b.values()).map(Math.sin));
  const G = await discreteGradient(V, await mesh.space("N1curl", 2));
  await G.multiply(product);
  await assembleMatrix(ufl`${uh}*${u}.dx(0)*${v}*dx`, { into: A, add: true, dirichlet: [bc] });
  await assembleVector(ufl`${v}*dx`, { into: b, add: true });
  const transpose = await A.transpose();
  await transpose.multiplyTranspose(await A.diagonal(), product);
  await (await interpolationMatrix(V, await mesh.space("DG", 1))).multiply(b);
  await product.axpy(1 / (await b.norm()), b);
  await product.distributeConstraints();
  return [G, product];
}

async function solves({ u, v, uh }, other) {
  const dirichlet = [{ facets: "boundary", value: ufl`sin(${other})` }];
  const laplace = ufl`inner(grad(${u}), grad(${v}))*dx == cos(${other})*${v}*dx`;
  await solve(laplace, uh, { dirichlet });
  await solve(laplace, uh, { dirichlet, solver: { method: "lu" } });
  await refused(solve(laplace, uh));
  await refused(
    solve(laplace, uh, { dirichlet, solver: { preconditioner: "none", maxIterations: 1 } }),
  );
  const residual = ufl`(1 + ${uh}**2)*inner(grad(${uh}), grad(${v}))*dx - ${v}*dx == 0`;
  await solve(residual, uh, { dirichlet });
  await eigen(ufl`(2 + sin(${other}))*inner(grad(${u}), grad(${v}))*dx == ${u}*${v}*dx`, {
    for: uh,
    above: 1,
  });
  await other.copyFrom(uh);
  // Every step leaves the one point at which this is finite.
  await refused(
    solve(
      ufl`(${uh} + 9 + sqrt(-abs(${uh} - ${other}))*conditional(eq(${uh}, ${other}), 0, 1))*${v}*dx == 0`,
      uh,
      { jacobian: ufl`${u}*${v}*dx` },
    ),
  );
}

async function bounded({ V, v }) {
  const w = await V.function();
  await solve(ufl`ln(${w} - 100)*${v}*dx == 0`, w, { bounds: { lower: 100.5 } });
}

async function regions(mesh) {
  const inside = await (await mesh.space("P", 1, [], { on: "some" })).function();
  await assemble(ufl`${inside}*dx("some")`);
  const trace = await (await mesh.space("P", 1, [], { on: "boundary" })).function();
  for (const name of ["trace.pvd", "trace.xdmf"]) await mesh.write(scratchPath(name), { trace });
}

async function queries(mesh, { V, uh }, partitions) {
  await assemble(ufl`${uh}*dx + ${uh}*ds("left") + ${uh}*dP`);
  await uh.at([0.3, 0.4]);
  await mesh.evaluate(uh, [0, 5], [[0.2, 0.2]]);
  await Promise.all([uh.view(1), mesh.view(1), mesh.partitions(), mesh.cellNeighbours(0)]);
  await Promise.all([V.dofMap(0), V.locateDofs({ where: "x[0] < 0.5" }), V.dofCoordinates()]);
  await (await mesh.space("P", 1)).dofToVertex();
  const { topology } = mesh;
  await topology.entities("edges");
  await topology.connectivity("vertices", "cells");
  await topology.neighbours("cells", "vertices");
  const owned = (await mesh.partitions()).map(({ ownedCells }) =>
    new Float64Array(ownedCells).fill(2),
  );
  await mesh.exchangeCellData(owned);
  await refused(mesh.exchangeCellData(Array(partitions).fill([])));
  for (const name of ["u.pvd", "u.xdmf", "u.h5"]) await mesh.write(scratchPath(name), { uh });
  const drawing = await Drawing.of(mesh.session, "owned", { degree: 2, hasJumps: false });
  const values = mesh.session.bindValues(uh.toValue().components);
  await drawing.evaluate(values);
  await extremesOf(mesh.session, { values, coordinates: values }, 2);
}

async function lists(mesh, { V, u, v, uh }) {
  await mesh.tag("cells", "some", { inputIndices: [0, 7, 8] });
  await mesh.tag("facets", "low", (x, onBoundary) => onBoundary && x[1] < 0.4);
  await uh.interpolate(ufl`cos(${uh})*by_tag({"some": 1})`, { cells: "some" });
  const globalIndices = await mesh.topology.locate("facets", "low");
  const dofs = await V.locateDofs({ facets: { globalIndices } });
  await solve(ufl`inner(grad(${u}), grad(${v}))*dx == ${v}*dx("some")`, uh, {
    dirichlet: [{ dofs, value: ([x]) => x }],
  });
}

/** Every layer of ghosts that it asks for has the cells across facets, so its forms fit them all. */
async function reshaping(mesh, { uh }) {
  const [size, mean] = [
    await (await mesh.space("DG", 0)).function(),
    await (await mesh.space("DG", 0)).function(),
  ];
  await size.interpolate(ufl`1.6 + sin(40*${uh})/2`);
  await size.interpolate(ufl`1.1 + 2*x[0]`);
  await mesh.move(ufl`as_vector([sin(${uh}), x[0]])/300`);
  await refused(mesh.move("as_vector([-2*x[0], 0])"));
  await mesh.setGhosts("vertex");
  // The least move changes this layer, so a replay on the wrong geometry shows.
  await mesh.setGhosts({ overlap: "2.1 + sin(4000*x[1])" });
  await refused(mesh.setGhosts({ overlap: "x[1] - 5" }));
  await mesh.setGhosts({ layers: 2, by: "facet" });
  await mesh.setGhosts({ overlap: [size, ufl`${size} + 0.2`] });
  await mesh.assemble("1*dS");
  await mean.averageFrom(size);
  return mean;
}

async function protocols(mesh, { uh }, other) {
  const [passing, reaching] = [await mesh.install(ring), await mesh.install(balls)];
  await passing.pass({ add: 1 });
  await passing.blend({ from: uh, into: other, weight: ufl`sin(${uh})` });
  await solve(
    ufl`${uh.space.trial()}*${uh.space.test()}*dx == ${other}*${uh.space.test()}*dx`,
    uh,
    {
      solver: { preconditioner: scaling },
    },
  );
  await reaching.scale(1.2);
  await mesh.setGhosts({ protocol: reaching, input: { radius: ufl`0.3 + sin(${uh})/20` } });
}

async function operators({ V, uh }) {
  const operator = protocolOperator(V, {
    protocol: scaling,
    input: { density: ufl`2 + sin(${uh})` },
  });
  await new LinearSolver().solve(operator, await operator.multiply(uh), await V.function());
}

/** The model does not know that a Function has gone to another generation, so nothing else names this one. */
async function adaptation(runtime) {
  const mesh = await runtime.mesh({ box: [2, 2] });
  await (await mesh.space("P", 2)).function();
  await mesh.maximum("h*x[0]");
  await refused(mesh.adapt({ weights: "-h" }));
  await mesh.adapt({ refine: { largest: "x[0]", share: 0.3 }, weights: "1/h" });
}

/** `beforeFreeing` is called while everything is still there. */
export async function tour(runtime, beforeFreeing) {
  const mesh = await runtime.mesh(
    { box: [4, 3] },
    { ghosts: "facet", tags: { facets: { left: "x[0] == 0" } } },
  );
  const main = await lagrangeOn(mesh, 2);
  const other = await main.V.function();
  await other.interpolate(([x, y]) => x * y);
  await lists(mesh, main);
  await solves(main, other);
  await bounded(main);
  await regions(mesh);
  await protocols(mesh, main, other);
  const made = [...(await algebra(mesh, main)), await reshaping(mesh, main)];
  await queries(mesh, main, runtime.partitions);

  // As on workers.
  runtime.driver.kernels.compilesHere = false;
  const forest = await runtime.mesh(
    {
      forest: [1, 1],
      level: 1,
      refine: [{ where: "x[0] + x[1] < 0.6" }],
    },
    { partitioner: slabs },
  );
  const across = await lagrangeOn(forest, 1);
  await operators(across);
  const [there, back] = [ufl`sin(${main.uh})`, ufl`cos(${across.uh})`];
  await across.uh.interpolate(there);
  await other.interpolate(back);
  await (await mesh.topology.boundary()).mesh.assemble("1*dx");
  await adaptation(runtime);
  await runtime.digest();

  for (let i = 0; i < 7; i++) await other.copyFrom(main.uh);
  beforeFreeing();
  for (const handle of [...made, there, forest]) await handle.free();
}
