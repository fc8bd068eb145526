import fs from "node:fs";
import path from "node:path";
import { SaxesParser } from "saxes";
import t from "tap";
import { Output } from "../../dist/program/output.js";
import { StepLogReader } from "../../dist/io/hdf5/log-reader.js";
import { XmlIndex } from "../../dist/io/vtk/xml-index.js";
import { halofem, project, ROOT, SCENARIO } from "../cli/command.js";
import { range } from "../support/checks.js";
import { lagrangeOn, scratchPath, withRuntime } from "../support/runtime.js";
import { applyWrite, intercepting, recordWrites, withFreeSpace } from "./system-writes.js";

/** Throws unless the XML is well-formed. */
function elementsOf(content) {
  const elements = [];
  const parser = new SaxesParser();
  parser.on("opentag", ({ name, attributes }) => elements.push({ tag: name, ...attributes }));
  parser.on("text", (text) => text.trim() && (elements.at(-1).text = text));
  parser.write(String(content)).close();
  return elements;
}

/** Follows an index into its HDF5 file. Each grid has its time, its arrays and their paths. */
async function readGrids(file) {
  const elements = elementsOf(fs.readFileSync(file));
  const [heavy] = elements.find(({ text }) => text).text.split(":");
  const reader = await StepLogReader.open(path.join(path.dirname(file), heavy));
  const grids = [];
  elements.forEach(({ tag, GridType, Value, text }, i) => {
    if (GridType === "Uniform") grids.push({ arrays: {}, paths: {} });
    if (tag === "Time") grids.at(-1).time = Number(Value);
    if (tag !== "DataItem") return;
    const name = elements[i - 1].Name ?? elements[i - 1].tag;
    const [, top, key, step, , table] = text.split(":")[1].split("/");
    const { data } =
      top === "shared" ? reader.shared(key, step) : reader.table(Number(step), table);
    grids.at(-1).arrays[name] = [...data];
    grids.at(-1).paths[name] = text.split(":")[1];
  });
  reader.close();
  return grids;
}

const summary = (grids) => grids.map(({ time, arrays }) => [time, ...new Set(arrays.u)]);

const withSquare = (work, partitions = 2) =>
  withRuntime({ partitions }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [2, 2] });
    const { uh: u } = await lagrangeOn(mesh, 1);
    return work(mesh, u);
  });

const filesIn = (folder) =>
  fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => fs.statSync(path.join(folder, name)).isFile())
    .sort()
    .map((name) => [name, fs.readFileSync(path.join(folder, name), "base64")]);

t.test("a mesh is gathered and stored once, and its points again after a move", (t) =>
  withSquare(async (mesh, u) => {
    const { driver } = mesh.session;
    const commands = t.capture(driver.runner, "run", driver.runner.run);
    const file = scratchPath("moving.xdmf");
    await u.interpolate("x[0] + 3*x[1]");
    await mesh.write(file, { u }, { time: 0 });
    await mesh.setGhosts("vertex");
    await mesh.write(file, { u }, { time: 1 });
    await mesh.move("x");
    await mesh.write(file, { u }, { time: 2 });
    t.equal(commands().filter(({ args }) => args[0] === "ownedGrid").length, 2);
    const grids = await readGrids(file);
    const distinct = (name) => new Set(grids.map(({ paths }) => paths[name])).size;
    t.same(["Topology", "Geometry", "u"].map(distinct), [1, 2, 3]);
    for (const { time, arrays } of grids) {
      const [at, scale] = [arrays.Geometry, time === 2 ? 2 : 1];
      t.same(
        arrays.u,
        range(9).map((i) => (at[2 * i] + 3 * at[2 * i + 1]) / scale),
      );
      t.equal(arrays.Topology.length, 3 * mesh.globalCells);
    }
  }, 3),
);

t.test("other ghosts leave the stored grid valid", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const forest = { forest: [1, 1], level: 2, refine: [{ where: "lt(x[0], 0.3)" }] };
    for (const source of [{ box: [3, 2, 2] }, forest]) {
      const mesh = await runtime.mesh(source);
      const { uh: u } = await lagrangeOn(mesh, 2);
      await u.interpolate("x[0] + 10*x[1]");
      const [file, fresh] = [scratchPath("ghosts.xdmf"), scratchPath("fresh.xdmf")];
      await mesh.write(file, { u }, { time: 0 });
      await mesh.setGhosts("vertex");
      await mesh.write(file, { u }, { time: 1 });
      await mesh.write(fresh, { u });
      t.same((await readGrids(file))[1].arrays, (await readGrids(fresh))[0].arrays);
    }
  }),
);

t.test("a time written again is replaced, and a write without a time starts anew", (t) =>
  withSquare(async (mesh, u) => {
    const file = scratchPath("series.xdmf");
    const write = async (value, time) => {
      await u.interpolate(value);
      await mesh.write(file, { u }, { time });
      return summary(await readGrids(file)).join(" ");
    };
    await write(1, 0.5);
    await write(2, 1e-7);
    t.equal(await write(3, 0.5), "0.5,3 1e-7,2");
    t.equal(await write(4, 2), "0.5,3 1e-7,2 2,4");
    t.equal(await write(5), ",5");
    t.equal(await write(6, 1), "0,5 1,6");
  }),
);

t.test("users' names stay text", (t) =>
  withSquare(async (mesh, u) => {
    const name = `θ/a<b & "c's"?>`;
    const file = path.join(t.testdir(), "c: d", " 12:30 <é> & b.xdmf");
    for (const time of [0, 1]) await mesh.write(file, { [name]: u }, { time });
    t.equal((await readGrids(file))[1].arrays[name].length, 9);
    t.ok(fs.existsSync(path.join(path.dirname(file), "_12_30 <é> & b.h5")));
  }),
);

t.test("an index is well-formed after every byte of an append", async (t) => {
  const file = path.join(t.testdir(), "index.xml");
  const index = new XmlIndex(file, "<a>\n<b>\n", "</b>\n</a>\n");
  const add = (time, length) => {
    index.set(time, `<c name="${"é?".padEnd(length, "x")}"/>\n`);
    index.flush();
  };
  // The foot comes to the end of the first page.
  add(0, 4000);
  for (const time of range(7).slice(1)) {
    let content = fs.readFileSync(file);
    const counts = new Set();
    for (const write of await recordWrites(() => add(time, 3 + time))) {
      const { position, bytes } = write;
      const isSwitch = /^(<\?next|<c )/.test(bytes);
      if (isSwitch) t.equal(position >> 12, (position + bytes.length - 1) >> 12, "in one page");
      for (let part = isSwitch ? bytes.length : 1; part <= bytes.length; part++)
        counts.add(elementsOf(applyWrite(content, write, part)).length - 2);
      content = applyWrite(content, write);
    }
    t.same([...counts], [time, time + 1]);
    t.match(fs.readFileSync(file, "utf8"), /<\/a>\n$/);
  }
});

t.test("a full disk leaves a series whole, wherever it strikes", (t) =>
  withSquare(async (mesh, u) => {
    const file = scratchPath("full.xdmf");
    await mesh.write(file, { u }, { time: 0 });
    const cost = await recordWrites(() => mesh.write(file, { u }, { time: 1 }));
    for (const freeBytes of [0, 100, cost[0].bytes.length + 100]) {
      const write = withFreeSpace(freeBytes, () => mesh.write(file, { u }, { time: 2 }));
      await t.rejects(write, freeBytes > 100 ? /xdmf: the disk is full/ : /h5: the disk is full/);
      t.equal((await readGrids(file)).length, 2);
    }
    await mesh.write(file, { u }, { time: 2 });
    t.equal((await readGrids(file)).length, 3);
  }),
);

for (const extension of ["xdmf", "pvd"]) {
  t.test(`a late step of a .${extension} writes what an early one does`, (t) =>
    withSquare(async (mesh, u) => {
      const file = scratchPath(`long.${extension}`);
      const costs = [];
      for (const time of range(120)) {
        let bytes = 0;
        const writeFileSync = (write, target, content) => {
          bytes += content.length;
          write(target, content);
        };
        const step = () => mesh.write(file, { u }, { time });
        const writes = await recordWrites(() => intercepting({ writeFileSync }, step));
        costs.push(writes.reduce((total, write) => total + write.bytes.length, bytes));
      }
      t.ok(costs[119] < 1.1 * costs[10], `${costs[119]} and ${costs[10]} bytes`);
      t.ok(JSON.stringify(mesh.output.save()).length < 200);
    }, 1),
  );
}

t.test("a restored run leaves the files of an unbroken one", async (t) => {
  const root = t.testdir();
  const TIMES = [undefined, 1, 2, 1, 3, 2, 4];
  /** Returns what was saved after each step. */
  const run = (name, [first, end], saved) =>
    withSquare(async (mesh, u) => {
      const folder = path.join(root, name);
      const output = new Output(folder);
      if (saved) output.restore(JSON.parse(JSON.stringify(saved)));
      const functions = new Map([["u", u.toValue()]]);
      const saves = [];
      for (let step = first; step < end; step++) {
        await u.interpolate(step);
        for (const file of ["a.xdmf", "b.pvd", "c.pvtu"])
          await output.prepare(mesh.session, path.join(folder, file), functions)(TIMES[step]);
        saves[step] = output.save();
      }
      return { saves, written: [...output.written].map((file) => path.basename(file)).sort() };
    });
  const unbroken = await run("unbroken", [0, 7]);
  const killed = await run("killed", [0, 6]);
  fs.renameSync(path.join(root, "killed"), path.join(root, "resumed"));
  const killedAgain = await run("resumed", [3, 7], killed.saves[2]);
  const resumed = await run("resumed", [5, 7], killedAgain.saves[4]);
  t.same(filesIn(path.join(root, "resumed")), filesIn(path.join(root, "unbroken")));
  t.same(resumed.written, unbroken.written);

  await run("emptied", [5, 7], killedAgain.saves[4]);
  t.equal(summary(await readGrids(path.join(root, "emptied/a.xdmf"))).join(" "), "2,5 4,6");
});

t.test("two writers cannot share a file, and the formats are listed", (t) =>
  withSquare(async (mesh) => {
    const folder = t.testdir();
    mesh.output.claim(path.join(folder, "a.h5"), "a checkpoint");
    mesh.output.claim(`${folder}/./a.h5`, "a checkpoint");
    const write = (name) => mesh.write(path.join(folder, name));
    await t.rejects(
      write("a.xdmf"),
      /both a checkpoint and the series a\.xdmf would write .*a\.h5/,
    );
    await t.rejects(write("a.results"), /"\.pvd", "\.pvtu", "\.xdmf", "\.h5"/);
    t.same(fs.readdirSync(folder), []);
  }),
);

t.test("a scenario writes .xdmf", async (t) => {
  const folder = project(t, SCENARIO.replace("T.pvd", "T.xdmf"));
  t.match(await halofem(folder, "run", "s.yaml"), { status: 0, stdout: /T\.xdmf/ });
  const [{ arrays }] = await readGrids(path.join(folder, "out/T.xdmf"));
  t.ok(arrays.T.every((value, i) => Math.abs(value - arrays.Geometry[2 * i] / 2.5) < 1e-6));
});

for (const [version, axes] of [
  [1, 3],
  [2, 2],
]) {
  t.test(`a series of version ${version} is read, and goes on in that version`, (t) =>
    withSquare(async (mesh, u) => {
      const folder = t.testdir();
      fs.cpSync(path.join(ROOT, "test/fixtures/series"), folder, { recursive: true });
      const [file, heavy] = ["xdmf", "h5"].map((end) =>
        path.join(folder, `version-${version}.${end}`),
      );
      t.equal(summary(await readGrids(file)).join(" "), "0,1 0.5,2");
      const output = new Output(folder);
      const mark = fs.statSync(heavy).size;
      output.restore({ vtk: [], checkpoints: [], xdmf: [[path.basename(file), { mark }]] });
      await output.prepare(mesh.session, file, new Map([["u", u.toValue()]]))(1);
      const grids = await readGrids(file);
      t.equal(summary(grids).join(" "), "0,1 0.5,2 1,0");
      t.same(
        grids.map(({ arrays }) => arrays.Geometry.length / arrays.u.length),
        [axes, axes, axes],
      );
      const types = elementsOf(fs.readFileSync(file)).flatMap(
        ({ GeometryType }) => GeometryType ?? [],
      );
      t.same(new Set(types), new Set(["XYZ".slice(0, axes)]));
    }),
  );
}

t.test("names that XML cannot hold are kept apart, and every index finds its files", (t) =>
  withSquare(async (mesh, u) => {
    const folder = t.testdir();
    const functions = { "a\x01": u, "a\x02": u, "a\uffff": u, "a\ud800": u, "a\n\x85": u };
    const names = ["a%01", "a%02", "a%FFFF", "a%D800", "a\n\x85"];
    for (const name of ["b\x1b\ufffe.xdmf", "c\x01\x7f\t.pvd", "d\x01\uffff.pvtu"])
      for (const time of [0, 1]) await mesh.write(path.join(folder, name), functions, { time });
    const files = filesIn(folder).map(([name]) => path.join(folder, name));
    let links = 0;
    for (const file of files.filter((name) => !name.endsWith(".h5"))) {
      const elements = elementsOf(fs.readFileSync(file));
      const linked = elements.flatMap(
        (each) => each.file ?? each.Source ?? (each.Format ? each.text.split(":")[0] : []),
      );
      links += linked.length;
      t.same(
        linked.filter((name) => !files.includes(path.join(path.dirname(file), name))),
        [],
      );
      const arrays = elements.map(({ Name }) => Name).filter((name) => name?.startsWith("a"));
      if (!file.endsWith(".pvd")) t.same([...new Set(arrays)], names);
    }
    t.equal(links, 2 * 7 + 2 + 4 + 4);
    const twins = { "a\x01": u, "a%01": u };
    await t.rejects(mesh.write(path.join(folder, "e.xdmf"), twins), /an array "a%01"/);
  }),
);
