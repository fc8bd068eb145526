import { solve, ufl } from "../../dist/index.js";
import { shuffledBox } from "./meshes.js";
import { lagrangeOn } from "./runtime.js";

/** A program of arrays, lists and callbacks. Returns its digest, and how often a callback ran. */
export async function runListed(runtime) {
  let calls = 0;
  const counted = (callback) => (x) => (calls++, callback(x));
  const mesh = await runtime.mesh({ ...shuffledBox("triangle", 3), tags: { cells: { a: [1] } } });
  const { V, u, v, uh } = await lagrangeOn(mesh, 2);
  const globalIndices = await mesh.topology.locate(
    "facets",
    counted(([x]) => x === 0),
  );
  await mesh.tag("facets", "left", { globalIndices });
  const dirichlet = [
    { dofs: await V.locateDofs({ facets: "left" }), value: counted(([, y]) => y * y) },
    { where: counted(([x]) => x > 0.99), value: 1 },
  ];
  const a = ufl`inner(grad(${u}), grad(${v}))*(dx + dx("a")) + ${u}("+")*${v}("+")*dS`;
  for (const level of [0.2, 0.4]) {
    await solve(ufl`${a} == ${v}*dx("a")`, uh, { dirichlet });
    await mesh.tag("cells", "a", ufl`${uh} > ${level}`);
    await uh.interpolate(
      counted(([x]) => x),
      { cells: { inputIndices: [2, 9] } },
    );
    await uh.interpolate(ufl`sin(${uh})`, { cells: "a" });
    await (await V.function()).copyFrom(uh);
  }
  return { digest: await runtime.digest(), calls };
}
