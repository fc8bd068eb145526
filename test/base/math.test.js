import { ESLint } from "eslint";
import t from "tap";
import { ceilLog2, floorLog2, hypot } from "../../dist/base/math.js";
import { near, range } from "../support/checks.js";
import { reportOf } from "../support/texts.js";

t.test("a function of Constants has the bits that a kernel gives it, on any engine", async (t) => {
  const formulas = ["t**1.7", "3.3**t", "atan2(t, 0.7)", "asin(t/9)", "acos(t/9)"];
  formulas.push(..."exp ln sin cos tan atan sinh cosh tanh".split(" ").map((f) => `${f}(t)`));
  const list = `[${formulas.join(", ")}]`;
  const { history } = await reportOf(
    `mesh: { box: [1] }
forms: t = Constant(0)
steps:
  - repeat: 40
    steps:
      - set: { t: t + 0.137 }
      - report: { folded: "${list}", compiled: "at(${list}, [0.5])" }`,
    { partitions: 1 },
  );
  t.equal(history.folded.length, 40);
  t.strictSame(history.folded, history.compiled);
  near(t, history.folded[0][0], 0.137 ** 1.7, "and they are right", 1e-15);
});

t.test("a Constant is never taken for the number of its slot", async (t) => {
  const { values } = await reportOf(`mesh: { box: [1] }
forms: a, b = Constant(5), Constant(7)
steps: [{ report: { sums: "[max_value(a, 0), b + 1, min_value(b, 0), a + 1]" } }]`);
  t.same(values.sums, [5, 8, 0, 6]);
});

t.test("logarithms of counts are exact, and lengths do not overflow", async (t) => {
  t.same(
    range(9).map((n) => ceilLog2(n + 1)),
    [0, 1, 2, 2, 3, 3, 3, 3, 4],
  );
  t.same([1, 0.75, 2 ** 60, 2 ** 53 - 1, -5].map(floorLog2), [0, -1, 60, 52, 2]);
  t.same([hypot(3, -4), hypot(0, 0), hypot(3 * 2 ** 900, 4 * 2 ** 900)], [5, 0, 5 * 2 ** 900]);
});

t.test("the linter refuses what an engine approximates", async (t) => {
  const { rules } = await new ESLint().calculateConfigForFile("src/linalg/norms.ts");
  const own = Object.entries(rules).filter(([name]) => /^no-restricted-(prop|syntax)/.test(name));
  const overrideConfig = { rules: Object.fromEntries(own) };
  const linter = new ESLint({ overrideConfigFile: true, overrideConfig });
  const lines = ["x ** 1.7", "x **= 3", "Math.hypot(x)", "x ** 2", "2 ** x", "Math.sqrt(x)"];
  const [{ messages }] = await linter.lintText(lines.join(";\n"));
  t.same(
    messages.map(({ line }) => line),
    [1, 2, 3],
  );
});
