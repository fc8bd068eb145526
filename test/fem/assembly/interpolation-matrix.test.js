import t from "tap";
import { interpolationMatrix } from "../../../dist/index.js";
import { ascending, range, sum } from "../../support/checks.js";
import { denseOf, distance, randomize } from "../../support/dense.js";
import { gmsh, GRADED_FOREST, mapped, secondOrder, shuffledBox } from "../../support/meshes.js";
import { onSquare, refusal } from "../../support/problems.js";
import { withRuntime } from "../../support/runtime.js";

async function agrees(t, from, to, label) {
  const [u, wanted] = [await from.collapse().function(), await to.collapse().function()];
  await randomize(u);
  await wanted.interpolate(u);
  const found = await (await interpolationMatrix(from, to)).multiply(u);
  await found.axpy(-1, wanted);
  t.ok((await found.norm("linf")) < 1e-13 * (await wanted.norm("linf")), label);
}

const bent = ([x, y]) => [x + 0.2 * y * y, y + 0.1 * Math.sin(3 * x)];
const scalars = [
  ["P", 1],
  ["P", 2],
  ["DG", 1],
];
const vectors = (size) => [
  ["P", 2, [size]],
  ["N1curl", 1],
  ["RT", 2],
];
const dome = ([x, y]) => [x, y, x * y];

for (const [name, source, partitions, elements] of [
  [
    "intervals",
    { box: [2] },
    3,
    [
      ["P", 4],
      ["DG", 0],
    ],
  ],
  ["curved triangles", gmsh(mapped(secondOrder(shuffledBox("triangle", 2)), bent)), 3, vectors(2)],
  ["a surface", gmsh(mapped(shuffledBox("triangle", 2), dome)), 2, vectors(3).slice(0, 2)],
  ["tetrahedra", gmsh(shuffledBox("tetrahedron", 2, { jiggle: 0.2 })), 4, vectors(3)],
  [
    "hexahedra",
    gmsh(shuffledBox("hexahedron", 2, { jiggle: 0.2 })),
    3,
    [
      ["P", 1],
      ["P", 3],
    ],
  ],
  ["a forest", GRADED_FOREST, 5, scalars],
  [
    "vectors on a forest",
    GRADED_FOREST,
    2,
    [
      ["P", 2, [3]],
      ["DG", 0, [3]],
    ],
  ],
]) {
  t.test(`the matrix does what interpolate does, on ${name}`, (t) =>
    withRuntime({ partitions }, async (runtime) => {
      const mesh = await runtime.mesh(source);
      const spaces = await Promise.all(elements.map((element) => mesh.space(...element)));
      for (const [i, from] of spaces.entries())
        for (const [j, to] of spaces.entries())
          await agrees(t, from, to, `${elements[i]} to ${elements[j]}`);
    }),
  );
}

t.test("and between mixed spaces and subspaces", (t) =>
  onSquare(2, {}, async (mesh) => {
    const [P, D, N] = await Promise.all(
      [
        ["P", 2],
        ["DG", 1, [3]],
        ["N1curl", 2],
      ].map((each) => mesh.space(...each)),
    );
    const [left, right] = [await mesh.mixedSpace([P, N]), await mesh.mixedSpace([N, P])];
    for (const [from, to] of [
      [left, right],
      [left, D],
      [D, right],
      [D.sub(1), left.sub(0)],
    ])
      await agrees(t, from, to, "mixed");
  }),
);

t.test("from degree 1 to 2, a row takes one vertex or the mean of two, and stores no zero", (t) =>
  onSquare(3, {}, async (mesh) => {
    const matrix = await interpolationMatrix(await mesh.space("P", 1), await mesh.space("P", 2));
    const { values, rowCount, columnCount } = await matrix.toCsr();
    t.same([rowCount, columnCount], [49, 16]);
    t.same(
      ascending(values),
      range(82).map((k) => (k < 66 ? 0.5 : 1)),
    );
    t.equal(distance((await denseOf(matrix)).map(sum), Array(49).fill(1)), 0);
  }),
);

t.test("spaces that interpolate would refuse are refused", (t) =>
  onSquare(1, {}, async (mesh, runtime) => {
    const [P, N] = [await mesh.space("P", 1), await mesh.space("N1curl", 1)];
    const far = await (await runtime.mesh({ box: [1, 1] })).space("P", 1);
    await t.rejects(interpolationMatrix(P, N), refusal(/shape mismatch/));
    await t.rejects(interpolationMatrix(P, far), refusal(/one mesh/));
    await t.rejects(interpolationMatrix(P, mesh), refusal(/must be a space/));
  }),
);
