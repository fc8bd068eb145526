// The expected values are Python's and NumPy's. `interop/python.test.js` asks Python about random programs.
import t from "tap";
import { seededRandom } from "../../../dist/base/random.js";
import { InputError } from "../../../dist/index.js";
import { range } from "../../support/checks.js";
import { namesIn, plain, refusesAt } from "../../support/language.js";
import { randomProgram } from "../../support/programs-in-python.js";

function gives(t, table) {
  for (const [text, wanted] of Object.entries(table)) {
    const program = /^out\b/m.test(text) ? text : `out = ${text}`;
    t.same(plain(namesIn(program).get("out")), JSON.parse(wanted), text);
  }
}

t.test("expressions", async (t) =>
  gives(t, {
    "[7 // 2, -7 // 2, 7 % -4, -7.5 % 2, 1 // 0.1]": "[3, -4, -1, 0.5, 9]",
    "[round(0.5), round(1.5), round(-2.5), int(-2.7), pow(2, 3)]": "[0, 2, -2, -2, 8]",
    "[list(range(5))[s] for s in (0, -1)] + list(range(9))[7:2:-2]": "[0, 4, 7, 5, 3]",
    "(2,)*2 + (3,) + ()": "[2, 2, 3]",
    "[(i, j) for i in range(3) for j in range(i) if i + j != 2]": "[[1, 0], [2, 1]]",
    "{k: 2*v for k, v in zip(['p', 'q'], (1, 2))}": '[["p", 2], ["q", 4]]',
    "dict({1: 2, (1, 2): 3}, k=4)[1, 2]": "3",
    "[*enumerate(['a'], start=1), *reversed(sorted([2, 3, 1]))]": '[[1, "a"], 3, 2, 1]',
    "[min(3, 1, 2), max([4, 5]), sum((k for k in range(4)), 10)]": "[1, 5, 16]",
    "[None is None, 1 in {1: 0}, 'a' != 'b', not [], (1, 2) == [1, 3]]": "[1, 1, 1, 1, 0]",
    "[0 or 5, 2 and 3, False and missing, 1 if True else missing]": "[5, 3, 0, 1]",
    "[f'layer{k + 1}' for k in range(2)] + ['a' + str(2.5), r'{x}', f'{{x}}']":
      '["layer1", "layer2", "a2.5", "{x}", "{x}"]',
    "2*([1, 0] if 1 < 2 else [0, 1])": "[2, 0]",
  }),
);

t.test("statements", async (t) =>
  gives(t, {
    "out = []\nfor k in range(9):\n  if k == 1: continue\n  elif k > 3:\n    break\n  else: pass\n  out.append(k)":
      "[0, 2, 3]",
    "def f(a: float, b=2) -> float:\n\tfor k in range(9):\n\t\tif k > a:\n\t\t\treturn k*b\n\treturn -1\nout = f(2), f(20)":
      "[6, -1]",
    "k = 5\nsquares = [k**2 for k in range(3)]\nout = k, squares": "[5, [0, 1, 4]]",
    "out = same = [1]\nsame += [2]\nout[0] *= 3": "[3, 2]",
    "out = {}\nout['a'] = 1\nout.update({2: out.get('b', 7)})": '[["a", 1], [2, 7]]',
    "if 1:\n  if 0:\n    a = 1\nelse:\n  a = 2\nout = 3": "3",
    "def f(): return 1\n  is, pass, assert = f(), 2, 3\nout = is + pass + assert": "6",
    "from math import sqrt as root, pi\nimport numpy as xp\nfrom ufl import *\nout = root(xp.abs(-4))":
      "2",
  }),
);

t.test("NumPy's arrays go entry by entry, and UFL's tensors do not", async (t) =>
  gives(t, {
    "A = np.array([[1, 2], [3, 4]])\nout = A*A, A @ A, as_matrix(A)*A, 1 + A**2":
      "[[[1, 4], [9, 16]], [[7, 10], [15, 22]], [[7, 10], [15, 22]], [[2, 5], [10, 17]]]",
    "C = np.zeros((2, 2))\nC[0, :] = [1, 2]\nfixed = as_matrix(C)\nC[1, 1] += 5\nout = C.T, fixed":
      "[[[1, 0], [2, 5]], [[1, 2], [0, 0]]]",
    "A = -np.eye(2)\nA[0][1] = 2\nout = abs(A)*A": "[[-1, 4], [0, -1]]",
    "np.block([[np.eye(1), np.zeros((1, 2))], [np.ones((1, 1)), np.array([[1.7, -2.2]], dtype=int)]])":
      "[[1, 0, 0], [1, 1, -2]]",
    "np.cumsum(np.concatenate([[1], np.ones(2)])), round(1.26, 1), math.log(8, 2)":
      "[[1, 2, 3], 1.3, 3]",
    "out = same = np.ones(2)\nsame *= 3": "[3, 3]",
    "np.linspace(0, 1, 5), np.arange(1, 2, 0.5), np.logspace(0, 2, 3)":
      "[[0, 0.25, 0.5, 0.75, 1], [1, 1.5], [1, 10, 100]]",
    "np.sqrt([4, 9]), np.linalg.norm([3, 4]), np.interp([-1, 1, 9], [0, 2], [1, 5])":
      "[[2, 3], 5, [1, 3, 5]]",
    "np.diag(np.linalg.inv(np.diag([1, 2, 4, 8, 16, 32])))[::5]": "[1, 0.03125]",
    "as_matrix([[1, 2, 3], [4, 5, 6]])[:, 1:], default_scalar_type((1, 2))/2":
      "[[[2, 3], [5, 6]], [0.5, 1]]",
  }),
);

t.test("what is not understood says what to write", async (t) =>
  refusesAt(
    t,
    {
      "import matplotlib.pyplot as plt, §subprocess": /not run as Python.*remove the line/,
      "§while True: pass": /no "while"; write "for"/,
      "for k in range(3)§:\na = k": /must be indented/,
      "for k in range(3):\n    a = k\n  §b = k": /indentation fits no line/,
      "if 1:\n  a = 1\n §else:\n  a = 2": /indentation fits no line/,
      "§else: a = 1": /lines up with no "if"/,
      "§break": /body of a for/,
      "if 1: §return 2": /body of a def/,
      "a = {1: 2}§['b']": /unknown key "b"; the choices are "1"/,
      "a = {1: 2§,5}": /decimal comma/,
      "a = {1§, 2}": /a list in \[ \]/,
      "a = []§[0]": /empty/,
      "a = §range(0, 1, 0)": /step cannot be 0/,
      "a = §range(2.5)": /whole number/,
      "a = [1, 2]§*0.5": /as_vector/,
      "a = f'{§1:3d}'": /plain values/,
      "row = np.eye(2)[0]\nrow§[0] = 1": /A\[0, 1\] =/,
      "a = 1\n§+ 2": /not assigned/,
      "k§: 2": /assign with "="/,
      "§assert 1 > 2, 'too small'": /assertion fails: too small/,
      "§raise ValueError('no such case')": /no such case/,
      "§print(1)": /report/,
      "a = np.random.§rand(3)": /random\(seed\)/,
      "a = np.§zeroes(3)": /"zeros"/,
      "a = math.§__class__": /unknown attribute/,
      "a = ufl.§constructor": /unknown attribute/,
    },
    namesIn,
  ),
);

t.test("loops, lists and texts past the limits are refused", async (t) => {
  const doubling = (start, next) => `a = ${start}\nfor k in range(99):\n  a = ${next}`;
  const table = {
    range: "for k in range(10**12): pass",
    nested: "for i in range(9999):\n  for j in range(9999): pass",
    comprehension: "a = [0 for i in range(9999) for j in range(9999) if False]",
    repetition: "a = [0]*10**12",
    lists: doubling("[0]", "a + a"),
    extension: "a = [0]\nfor k in range(99): a += a",
    texts: doubling("'a'", "a + a"),
    formats: doubling("'a'", "f'{a}{a}'"),
    sharing: `${doubling("[0]", "[a, a]")}\nb = a == a`,
    cycle: "a = []\na.append(a)\nb = {a: 1}",
    points: "a = np.linspace(0, 1, 10**12)",
    array: "a = np.zeros((9999, 9999))",
    depth: range(500)
      .map((k) => `${" ".repeat(k)}if 1:`)
      .join("\n"),
    clauses: `a = [0 ${"for k in [0] ".repeat(500)}]`,
  };
  for (const [name, text] of Object.entries(table))
    t.throws(() => namesIn(text), { name: "InputError", reason: /more than|at most/ }, name);
});

t.test("a damaged program is understood, or refused with a place", async (t) => {
  const random = seededRandom(Number(process.env.FUZZ_SEED ?? 1));
  const below = (count) => Math.floor(random() * count);
  const odd = [
    ..."* ** : , . = ( ) [ ] { } @ ~ -> None 'a' f'{a}' 1e999 np.eye(2) ufl is for if".split(" "),
    "\n",
    "\t",
  ];
  const faults = [];
  let understood = 0;
  for (const seed of range(Number(process.env.FUZZ_RUNS ?? 600))) {
    const tokens = randomProgram(seed).match(/[\w.]+|\s+|./g);
    const word = random() < 0.5 ? odd[below(odd.length)] : tokens[below(tokens.length)];
    const text = tokens.toSpliced(below(tokens.length), below(2), word).join("");
    try {
      namesIn(text);
      understood++;
    } catch (error) {
      if (!(error instanceof InputError && error.place.column > 0))
        faults.push([text, error.stack]);
    }
  }
  t.same(faults.slice(0, 2), []);
  t.ok(understood > 30, "some get past the parser");
});
