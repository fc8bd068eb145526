import fs from "node:fs";
import fc from "fast-check";
import t from "tap";
import {
  assemble,
  assembleVector,
  discreteGradient,
  runScenario,
  solve,
  start,
  toComplex,
  ufl,
} from "../../../dist/index.js";
import { holds, near } from "../../support/checks.js";
import { code } from "../../support/language.js";
import { box } from "../../support/meshes.js";
import { lagrangeOn, scratchPath, withRuntime } from "../../support/runtime.js";

const runtime = await start({ runtime: "simulated", partitions: 3, onWarning() {} });
t.teardown(() => runtime.stop());
const mesh = await runtime.mesh(box("triangle", 3), { scalars: "complex" });
const valueOf = (expression) => mesh.at(expression, [0.5, 0.25]).then(toComplex);

function nearComplex(t, found, [re, im], message, tolerance = 1e-12) {
  const z = toComplex(found);
  t.ok(Math.hypot(z.re - re, z.im - im) <= tolerance * Math.max(1, Math.hypot(re, im)), message, {
    found,
  });
}

// From Python's cmath, at -0.7 + 1.3j.
const CMATH = {
  "sqrt(z)": [0.6230900039413809, 1.0431879758757143],
  "exp(z)": [0.1328359870763869, 0.47848883422609606],
  "ln(z)": [0.3896624384004988, 2.0647376957144776],
  "sin(z)": [-1.2696978072048746, 1.298994538184445],
  "cos(z)": [1.5074383508731426, 1.0941280057977618],
  "tan(z)": [-0.1420166553694803, 0.9648016035093661],
  "sinh(z)": [-0.2029202516557784, 1.209428369457654],
  "cosh(z)": [0.3357562387321653, -0.7309395352315577],
  "tanh(z)": [-1.4716284458736202, 0.3983751953569774],
  "asin(z)": [-0.4147526070737909, 1.1497994455842555],
  "acos(z)": [1.9855489338686876, -1.1497994455842555],
  "atan(z)": [-1.13556447511185, 0.5747827145314895],
  "asinh(z)": [-1.0331308903624445, 0.9636735189630229],
  "acosh(z)": [1.1497994455842555, 1.9855489338686876],
  "atanh(z)": [-0.2362714084555249, 0.9984220549208925],
  "np.expm1(z)": [-0.8671640129236131, 0.47848883422609606],
  "np.log1p(z)": [0.2883066821519969, 1.3439974787410107],
  "z**z": [0.030708597259579955, -0.04193756626440273],
  "2**z": [0.38211935673750935, 0.48261158174469],
  "z**-3": [0.30945252963447156, 0.027605559412183102],
  "z**1.5": [-1.7923073713973954, 0.07978542201079523],
  "abs(z) + conj(z)/z": [0.9260235904270098, 0.8348623853211008],
};

t.test("functions of a complex number agree with Python's, folded and in kernels", async (t) => {
  const z = mesh.constant({ re: -0.7, im: 1.3 });
  for (const [text, wanted] of Object.entries(CMATH)) {
    const f = code(`lambda z: ${text}`);
    nearComplex(t, await valueOf(ufl`${f}(-0.7 + 1.3j)`), wanted, text);
    nearComplex(t, await valueOf(ufl`${f}(2*x[0]*${z})`), wanted, `${text} in a kernel`);
  }
  nearComplex(t, await valueOf("sqrt(-8*x[0])"), [0, 2], "the root of a negative number");
  nearComplex(
    t,
    await valueOf(ufl`ln(conj(${mesh.constant(-1)}))`),
    [0, Math.PI],
    "lies above the cut",
  );
  t.equal(
    typeof (await mesh.at(ufl`asin(${mesh.constant(0.3)})**1.5`, [0, 0])),
    "number",
    "a real result is real",
  );
});

t.test("their derivatives are those of analytic functions", async (t) => {
  const z = mesh.constant({ re: 0, im: 1 });
  const all = code(
    `lambda z: as_vector([${Object.keys(CMATH).filter((text) => !/abs|conj/.test(text))}])`,
  );
  const [slope, step] = [ufl`diff(${all}(${z}), ${z})`, 1e-6];
  const quotient = ufl`(${all}(${z} + ${step}*1j) - ${all}(${z} - ${step}*1j))/(2j*${step})`;
  const wrong = ufl`sqrt(inner(${slope} - ${quotient}, ${slope} - ${quotient})/inner(${slope}, ${slope}))`;
  const part = fc
    .integer({ min: 1, max: 9 })
    .chain((k) => fc.constantFrom(k / 5 + 0.03, -k / 5 - 0.03));
  await holds(
    t,
    [part, part],
    async (re, im) => {
      z.value = { re, im };
      return (await valueOf(wrong)).re < 1e-7;
    },
    20,
  );
});

t.test("operators conjugate as UFL's do", async (t) => {
  const [a, b] = [ufl`as_vector([1j, 2])`, ufl`as_vector([3j, 1 + 1j])`];
  nearComplex(t, await valueOf(ufl`inner(${a}, ${b})`), [5, -2], "inner");
  nearComplex(t, await valueOf(ufl`dot(${a}, ${b})`), [-1, 2], "dot");
  nearComplex(t, await valueOf(ufl`outer(${a}, ${b})[0, 0]`), [3, 0], "outer");
  nearComplex(
    t,
    await valueOf(ufl`(1j*${a})[0] + np.linalg.norm(${a})**2 + (2 - 5j).imag`),
    [-1, 0],
    "products, norms and parts",
  );

  const { V, u, v, uh: f } = await lagrangeOn(mesh, 2);
  const g = await V.function();
  await f.interpolate("(1 + 2j)*x[0] + x[1]**2");
  await g.interpolate(([x, y]) => ({ re: x * y, im: 1 - y }));
  const written = (p, q) => ufl`((2 + 1j)*${p}.dx(0) + ${p})*conj(${q})*dx`;
  const { re, im } = await assemble(written(f, g));
  for (const form of [written(u, v), ufl`((2 + 1j)*${u}.dx(0) + ${u})*${v}*dx`]) {
    nearComplex(t, await assemble(ufl`action(action(${form}, ${f}), ${g})`), [re, im], "action");
    nearComplex(
      t,
      await assemble(ufl`action(action(adjoint(${form}), ${g}), ${f})`),
      [re, -im],
      "adjoint",
    );
    nearComplex(
      t,
      await (await assembleVector(ufl`action(${form}, ${f})`)).dot(g),
      [re, im],
      "a vector",
    );
  }
  const gradient = await assembleVector(ufl`derivative(inner(${f}, ${f})*dx, ${f})`);
  await gradient.axpy(-2, await assembleVector(ufl`inner(${f}, ${v})*dx`));
  near(t, await gradient.norm(), 0, "the derivative of an energy", 1e-14);
});

t.test("a plane wave leaves through an absorbing wall, at the element's rate", async (t) => {
  const errors = [];
  for (const count of [8, 16]) {
    const square = await runtime.mesh(box("triangle", count), { scalars: "complex" });
    const { u, v, uh } = await lagrangeOn(square, 2);
    const [k, wave] = [square.constant({ re: 6, im: 0.5 }), ufl`exp(1j*(6 + 0.5j)*x[0])`];
    await square.tag("facets", "right", "near(x[0], 1)");
    await solve(
      ufl`(inner(grad(${u}), grad(${v})) - ${k}**2*inner(${u}, ${v}))*dx - 1j*${k}*inner(${u}, ${v})*ds("right") == inner(Constant(0), ${v})*dx`,
      uh,
      {
        dirichlet: [{ where: "near(x[0], 0)", value: wave }],
      },
    );
    errors.push(Math.sqrt(await assemble(ufl`abs(${uh} - ${wave})**2*dx`)));
  }
  near(t, Math.log2(errors[0] / errors[1]), 3, "the rate", 0.1);
});

t.test(
  "Newton's method takes a term that is not analytic, in a mixed space with edges",
  async (t) => {
    const W = mesh.mixedSpace([await mesh.space("P", 1), await mesh.space("N1curl", 1)]);
    const [w, [v, F]] = [await W.function(), W.tests()];
    const [[u, E], exact, field] = [
      w.split(),
      ufl`(1 - 1j)*x[0] + 0.5j`,
      ufl`as_vector([2j - x[1], x[0]])`,
    ];
    const kerr = (z) => ufl`(1 + 1j*abs(${z})**2)*${z}`;
    const report = await solve(
      ufl`(inner(${kerr(u)} - ${kerr(exact)}, ${v}) + inner(${E} - ${field} + grad(${u} - ${exact}), ${F}))*dx == 0`,
      w,
    );
    t.ok(report.newton.iterations <= 8, "with the exact Jacobian", report);
    near(
      t,
      await assemble(
        ufl`(abs(${u} - ${exact})**2 + real(inner(${E} - ${field}, ${E} - ${field})))*dx`,
      ),
      0,
      "exactly",
      1e-18,
    );
  },
);

t.test("where a value must be real, a complex one is checked", async (t) => {
  const { V, uh: f, v } = await lagrangeOn(mesh, 1);
  const c = mesh.constant(0.5);
  const share = ufl`conditional(lt(${c}*x[0], ${f}), 1, 0)*dx`;
  await f.interpolate(2);
  near(t, await assemble(share), 1, "Constants and Functions that hold real numbers pass");
  t.equal(await mesh.maximum(f), 2);
  c.value = { re: 1, im: 0.25 };
  await t.rejects(
    assemble(share),
    /a real value is needed here, and this has an imaginary part of 0.25; take real/,
  );
  await t.rejects(mesh.move([c, 0]), /imaginary part of 0.25/);
  await f.interpolate("1j*x[0]");
  await t.rejects(mesh.maximum(f), /imaginary part of 1/);
  await t.rejects(mesh.adapt({ refine: ufl`${f} > 0` }), /imaginary part of 1/);
  await t.rejects(assemble(ufl`max_value(2j, 1)*${f}*dx`), /imaginary part of 2/);
  await t.rejects(f.min(), /min is for real vectors/);

  const real = await (await mesh.space("P", 1, [], { scalars: "real" })).function();
  await t.rejects(real.interpolate(f), /imaginary part of 1/);
  await t.rejects(
    assembleVector(ufl`${f}*${real.space.test()}*dx`),
    /the form is complex, and its test function is real/,
  );
  await real.interpolate(ufl`imag(${f})`);
  t.same(await real.values(), await f.values("im"));
  t.equal(await mesh.at(ufl`${V}.dim()`, [0, 0]), 16);
  nearComplex(t, await (await assembleVector(ufl`${f}*${v}*dx`)).sum(), [0, 0.5], "a sum");
});

t.test("vectors take complex factors", async (t) => {
  const { V, uh: x } = await lagrangeOn(mesh, 1, [2]);
  const y = await V.function();
  await x.fill({ re: 1, im: 2 });
  await y.fill(3);
  await y.axpy({ re: 0, im: 1 }, x);
  await y.aypx({ re: 1, im: -1 }, x);
  await y.sub(1).scale({ re: 0, im: 2 });
  t.same(await y.at([0, 0]), [
    { re: 3, im: 2 },
    { re: -4, im: 6 },
  ]);
  await y.axpy({ re: -1, im: 1 }, y);
  t.same(await y.at([0, 0]), [
    { re: -2, im: 3 },
    { re: -6, im: -4 },
  ]);
});

t.test(
  "complex Functions outlast adapting and a checkpoint, and are written as two parts",
  async (t) => {
    const square = await runtime.mesh(box("quadrilateral", 2), { scalars: "complex" });
    const { uh: p } = await lagrangeOn(square, 2);
    await p.interpolate("x[0]**2 + 1j*x[0]*x[1]");
    await square.adapt({ refine: "x[0] + x[1] < 0.6" });
    const [file, series] = [scratchPath("wave.h5"), scratchPath("wave.xdmf")];
    await square.write(file, { p });
    await square.write(series, { p, loud: ufl`abs(${p})` });
    t.same(
      [...fs.readFileSync(series, "utf8").matchAll(/Attribute Name="(\w+)"/g)].map(
        ([, name]) => name,
      ),
      ["p_real", "p_imag", "loud"],
    );
    await withRuntime({ partitions: 2 }, async (other) => {
      const again = await other.mesh({ file }, { scalars: "complex" });
      const { uh: q } = await lagrangeOn(again, 2);
      await again.read(file, { p: q });
      nearComplex(t, await q.at([0.3, 0.2]), [0.09, 0.06], "read again");
      const real = await (await again.space("P", 2, [], { scalars: "real" })).function();
      await t.rejects(
        again.read(file, { p: real }),
        /is a complex scalar of degree 2, and here it is a scalar/,
      );
    });
  },
);

t.test("a scenario sets, sweeps, reports and expects complex values", async (t) => {
  const [file, out] = [scratchPath("turn.yaml"), scratchPath("out")];
  fs.writeFileSync(
    file,
    `parameters: { a: 1 }
sweep: { a: [2, 1+1j] }
mesh: { box: [2] }
scalars: complex
forms: |
  z, t = Constant(a), Constant(0)
  first = assemble(z*x[0]*dx)
steps:
  - repeat: 5
    until: t >= 2
    steps:
      - set: { z: 1j*z, t: t + 1 }
      - report: { z: z, first: first }
expect:
  z: [{ history: "[1j*a, -a]" }, { value: a }]
`,
  );
  const report = await runScenario(file, { runtime: "simulated", out, onWarning() {} });
  t.same(report.sweep.values, { z: [-2, { re: -1, im: -1 }], first: [1, { re: 0.5, im: 0.5 }] });
  t.same(
    report.expectations.map(({ isMet }) => isMet),
    [true, false, true, false],
  );
  t.equal(
    fs.readFileSync(report.sweep.runs[0].files[0], "utf8"),
    "z.re,z.im,first\r\n0,2,1\r\n-2,0,1\r\n",
  );
});

t.test("the discrete gradient takes both parts of a complex Function", async (t) => {
  await withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [2, 2] }, { scalars: "complex" });
    const [V, E] = [await mesh.space("P", 1), await mesh.space("N1curl", 1)];
    const [p, field] = [await V.function(), await E.function()];
    await p.interpolate("(1 + 2j)*x[0]");
    await (await discreteGradient(V, E)).multiply(p, field);
    nearComplex(t, await mesh.assemble(ufl`${field}[0]*dx`), [1, 2], "the slope");
    const real = await mesh.space("N1curl", 1, [], { scalars: "real" });
    await t.rejects(discreteGradient(V, real), /not from a complex scalar/);
  });
});
