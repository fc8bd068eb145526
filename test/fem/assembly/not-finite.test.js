import t from "tap";
import { ufl } from "../../../dist/index.js";
import { box, gmsh, secondOrder, shuffledBox } from "../../support/meshes.js";
import { withRuntime } from "../../support/runtime.js";
import { reportOf } from "../../support/texts.js";

const withoutFile = (text) => text.replace(/\([^ ]*scenario\.yaml:/g, "(");

const scenarioOf = (steps) => `mesh: { box: [4, 4] }
forms: |
  V = FunctionSpace(mesh, "P", 1)
  w, c = Function(V), Constant(-4)
  root = sqrt(0.6 - x[0])
steps:
${steps.map((step) => `  - ${step}`).join("\n")}`;

async function warningsOf(...steps) {
  const all = [];
  for (const partitions of [1, 3, 5])
    all.push((await reportOf(scenarioOf(steps), { partitions })).warnings.map(withoutFile));
  t.same(all, [all[0], all[0], all[0]], "the same on any partitioning");
  return all[0];
}

t.test("interpolating NaN or infinity warns, with the term and a point", async (t) => {
  const prefix = "an interpolated value is not finite: ";
  t.match(await warningsOf("{ interpolate: 2*root + 1, into: w }"), [
    /^an interpolated value is not finite: sqrt\(0.6 - x\[0\]\) \(5:10\) is NaN at \(0.75, [\d.]+\), where its argument is -0.15$/,
  ]);
  t.same(await warningsOf('{ interpolate: "1/dot(x, x)", into: w }'), [
    `${prefix}1/dot(x, x) (7:21) is infinite at (0, 0), where its operands are 1 and 0`,
  ]);
  const repeated = await warningsOf("{ repeat: 3, steps: [{ interpolate: ln(w - 2), into: w }] }");
  t.equal(repeated.length, 2, "once for each term");
  t.match(repeated[0], /ln\(w - 2\) .* argument is -2$/, "with the values from before the write");
  t.match(repeated[1], /: w \(.*\) is NaN at/, "and then the Function itself");
  t.same(await warningsOf('{ interpolate: "root if x[0] < 0.6 else 0", into: w }'), []);
});

t.test("a number that is not finite fails with its term", async (t) => {
  const failureOf = (step) => reportOf(scenarioOf([step])).catch((error) => error);
  t.match(await failureOf("report: { m: 1 + assemble(root*dx) }"), {
    code: "NOT_FINITE",
    reason: /^"m" is NaN: sqrt\(0.6 - x\[0\]\) \(.*:5:10\) is NaN at \(0\.[6-9]/,
  });
  t.match(await failureOf(`report: { m: "at(1 + root, [0.85, 0.5])" }`), {
    reason: /: sqrt\(0.6 - x\[0\]\) \(.*\) is NaN at \(0.85, 0.5\), where its argument is -0.25$/,
  });
  t.match(await failureOf("set: { c: 2 + c**0.3 }"), {
    reason: /is NaN: c\*\*0.3 \(.*\) is NaN, where its operands are -4 and 0.3$/,
  });
  t.match(await failureOf("report: { m: 2 + sqrt(-1) }"), {
    reason: /: sqrt\(-1\) \(.*\) is NaN$/,
  });
});

t.test(
  "an integral names its term in every region, and the point is one where it fails",
  async (t) => {
    const curved = gmsh(secondOrder(shuffledBox("tetrahedron", 2)));
    const forest = { forest: [1, 1], level: 1, refine: [{ where: "x[0] < 0.5" }] };
    for (const source of [box("quadrilateral", 3), curved, forest]) {
      const all = [];
      for (const partitions of [1, 4]) {
        const warnings = [];
        await withRuntime(
          { partitions, onWarning: (text) => warnings.push(text) },
          async (runtime) => {
            const mesh = await runtime.mesh(source);
            const w = await (await mesh.space("DG", 1)).function();
            await w.interpolate("0.4 - x[1]");
            const forms = [
              ufl`x[0]*sqrt(${w})*dx`,
              ufl`n[0]*ln(${w})*ds`,
              ufl`(${w}**1.5)("-")*dS`,
              ufl`${w}**0.1*dP`,
            ];
            for (const form of forms)
              t.ok(Number.isNaN(await mesh.assemble(form)), "it is returned");
          },
        );
        all.push(warnings);
      }
      t.same(all[1], all[0], "the same on any partitioning");
      t.same(
        all[0].map((text) => text.match(/finite: (\S+) /)[1]),
        ["sqrt(_1)", "ln(_1)", "_1**1.5", "_1**0.1"],
      );
      for (const text of all[0]) {
        const [y, value] = text
          .match(/at \([^,]+, ([^,)]+).* (?:is|are) (\S+)/)
          .slice(1)
          .map(Number);
        t.ok(value < 0 && Math.abs(0.4 - y - value) < 1e-5, text);
      }
    }
  },
);

t.test("interpolating NaN from another mesh warns too", async (t) => {
  const warnings = [];
  await withRuntime(
    { partitions: 3, onWarning: (text) => warnings.push(text) },
    async (runtime) => {
      const functionOn = async (count) =>
        (await (await runtime.mesh(box("triangle", count))).space("P", 1)).function();
      const [from, to] = [await functionOn(3), await functionOn(2)];
      await from.interpolate("0.25 - x[0]");
      await to.interpolate(ufl`1 + sqrt(${from})`);
    },
  );
  t.match(warnings, [/sqrt\(_1\) .* is NaN at \(0.5, 0\), where its argument is -0.25$/]);
});
