import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import t from "tap";
import * as z from "zod";
import { flagsForThreads } from "../../dist/hosts/threads/pool.js";
import { defineProtocol } from "../../dist/protocol/index.js";
import { listModules, ProtocolLibrary } from "../../dist/protocol/library.js";
import { hashOfModule } from "../../dist/protocol/module-hash.js";
import { node } from "../cli/command.js";
import { compile } from "../support/programs.js";
import { withRuntime } from "../support/runtime.js";

t.jobs = 2;

const HEAD = 'import { defineProtocol } from "halofem/protocol";\n';
const DEFINITION =
  'defineProtocol({ name: "own", url: import.meta.url, commands: { get: () => n } })';
const filesWith = (deep = "export const n = 1;\n") => ({
  "own.js": `${HEAD}import { n } from "./lib/n.js";\nexport default ${DEFINITION};\n`,
  lib: { "n.js": 'export { n } from "../deep.js";\n' },
  "deep.js": deep,
});
const urlOf = (folder, name) => pathToFileURL(path.join(folder, name)).href;

t.test("a wrong definition says what is wrong", async (t) => {
  const right = { name: "p", url: import.meta.url };
  const cases = [
    [{ name: "a.b" }, /the name of a protocol must be a letter/],
    [{ name: "a b>" }, /the name of a protocol must be a letter/],
    [{ url: undefined }, /needs "url: import.meta.url"/],
    [{ command: {} }, /unknown key "command".*"commands"/],
    [{ state: { n: 0 } }, /"state" of the protocol "p" must be a function/],
    [{ messages: { Token: { value: z.number() } } }, /p.Token needs a Standard Schema/],
    [{ messages: { "To ken": z.object({}) } }, /each name in the "messages"/],
    [{ commands: { then() {} } }, /cannot have a command "then"/],
    [{ commands: { go: { reads: ["u"] } } }, /p.go must be a function, or have one under "run"/],
    [{ commands: { go: { read: ["u"], run() {} } } }, /p.go: unknown key "read"/],
    [{ commands: { go: { reads: "u", run() {} } } }, /must be a list of keys/],
    [{ preconditioner: { writes: ["u"], run() {} } }, /p.preconditioner: unknown key "writes"/],
  ];
  for (const [change, message] of cases)
    t.throws(() => defineProtocol({ ...right, ...change }), message);

  await withRuntime({ partitions: 1 }, async (runtime) => {
    const [mesh, protocol] = [await runtime.mesh({ box: [1] }), defineProtocol(right)];
    await t.rejects(mesh.install(right), /install takes a result of defineProtocol/);
    await t.rejects(mesh.install({ default: protocol }), /this is its module/);
    await mesh.install(protocol);
    for (const name of ["p", "halofem"])
      await t.rejects(
        mesh.install(defineProtocol({ ...right, name })),
        /another protocol of the name/,
      );
    await t.rejects(
      mesh.install(defineProtocol({ name: "q", url: "file:///no/such.js" })),
      /no module at/,
    );
  });
});

t.test(
  "a hash covers the relative imports, and neither the folder nor how the text was saved",
  async (t) => {
    const [saved, edited] = ["\uFEFFexport const n = 1;\r\n", "export const n = 2;\n"];
    const folder = t.testdir({ a: filesWith(), b: filesWith(saved), c: filesWith(edited) });
    const [a, b, c] = await Promise.all(
      ["a", "b", "c"].map((name) => hashOfModule(urlOf(folder, `${name}/own.js`))),
    );
    t.equal(a, b);
    t.not(a, c);
  },
);

t.test("a host loads only what is listed, as it was when it was listed", async (t) => {
  const folder = t.testdir({ ...filesWith(), "broken.js": "export const = 1;" });
  const [listing] = await listModules([path.join(folder, "own.js")]);
  const libraryOf = () => {
    const library = new ProtocolLibrary();
    library.add(listing);
    return library;
  };
  t.has(await libraryOf().load(listing), { name: "own" });
  t.throws(
    () => libraryOf().load({ ...listing, name: "other" }),
    /does not list the protocol "other"/,
  );
  t.throws(
    () => libraryOf().load({ ...listing, hash: "0" }),
    /needs the protocol "own" with the hash 0, and/,
  );
  fs.appendFileSync(path.join(folder, "deep.js"), "// edited\n");
  await t.rejects(libraryOf().load(listing), /or a file that it imports, has changed/);
  await t.rejects(
    listModules([path.join(folder, "deep.js")]),
    /deep.js: this module exports no result/,
  );
  await t.rejects(
    listModules([path.join(folder, "broken.js")]),
    /broken.js: the worker cannot import/,
  );
  await t.rejects(listModules([folder]), { code: "FILE_ACCESS" });
});

t.test("a protocol that threads cannot import is an error, and no hang", async (t) => {
  const program = `import { start } from "halofem";
    const runtime = await start({ partitions: 2 });
    await (await runtime.mesh({ box: [1] })).install(own).catch((error) => console.log(error.message));
    await runtime.stop();`;
  const folder = t.testdir({
    "inline.js": `${HEAD}export const own = ${DEFINITION};\n${program}`,
    "hidden.js": `${HEAD}export const all = [${DEFINITION}];`,
    "main.js": `import { all } from "./hidden.js";\nconst [own] = all;\n${program}`,
  });
  const [inline, hidden] = await Promise.all([node(folder, "inline.js"), node(folder, "main.js")]);
  t.match(
    inline.stdout,
    /inline.js: a host cannot import this module: .*give the protocol a module of its own/,
  );
  t.match(hidden.stdout, /hidden.js does not export the protocol "own"/);
});

t.test("threads get the flags that let them import what the program can", async (t) => {
  const words =
    "--input-type=module --import tsx -r ./a.cjs --loader=b --enable-source-maps -e code";
  t.equal(
    flagsForThreads(words.split(" ")).join(" "),
    "--import tsx -r ./a.cjs --loader=b --enable-source-maps",
  );
});

t.test("the schemas and the commands give the types, at both ends and in tests", async (t) => {
  const wrong = (...lines) => lines.map((line) => `// @ts-expect-error\n${line};`).join("\n");
  const program = `
    import type { FemFunction, Matrix, Mesh } from "halofem";
    import { defineProtocol, type LocalExpression, type LocalFunction, type LocalMatrix } from "halofem/protocol";
    import type { Simulator } from "halofem/testing";
    import * as z from "zod";
    const protocol = defineProtocol({
      name: "ring",
      url: "",
      messages: { Token: z.object({ value: z.number() }), Ping: z.object({}), Row: z.object({ row: z.instanceof(Float64Array) }) },
      state: ({ mesh }) => ({ total: 0, heat: new Float64Array(mesh.cells.owned) }),
      commands: {
        async pass({ peers, state }, input: { add: number }) {
          peers.send(0, { type: "Token", value: state.total + input.add });
          peers.send(0, { type: "Ping" });
          peers.send(0, { type: "Row", row: ({} as LocalFunction).values });
          state.heat = await peers.allGather(1);
          state.total += (await peers.receive(0, "Token")).value;
          for (const [from, { value }] of await peers.exchange("Token", [[1, { value: 2 }]])) state.heat[from] = value;
          ${wrong(
            'peers.send(0, { type: "Token", value: "1" })',
            'peers.send(0, { type: "Tokn", value: 1 })',
            'void (await peers.receive(0, "Ping")).value',
            'void peers.exchange("Token", [[1, {}]])',
            "state.sum = 1",
          )}
          return state.total;
        },
        count: ({ mesh }) => mesh.cells.owned,
        blend: {
          reads: ["A", "parts"],
          writes: ["u"],
          evaluates: ["k"],
          run: ({ state }, input: { u: LocalFunction; parts: LocalFunction[]; A?: LocalMatrix; k: LocalExpression }) => ({
            first: input.u.values[0] + state.total,
          }),
        },
      },
      preconditioner: { isSymmetric: true, run: ({ state }) => (r, y) => y.set(r.map((v) => v * state.total)) },
      ghosts: ({ mesh }) => ({ exports: new Map([[0, mesh.cells.tagged("a")]]) }),
    });
    declare const mesh: Mesh, u: FemFunction, A: Matrix, run: Simulator<void>;
    const ring = await mesh.install(protocol);
    export const totals: number[][] = [await ring.pass({ add: 1 }), await ring.pass((add) => ({ add })), await ring.count()];
    export const first: number = (await ring.blend({ u, parts: u.split(), A, k: "x[0]" }))[0].first;
    await Promise.all([mesh.setGhosts(protocol), mesh.setGhosts({ protocol: ring, input: {} }), ring.free()]);
    run.alter({ type: protocol.types.Token, when: ({ value }) => value > 1 }, (token) => void token.value++);
    export const held: number = run.hold({ type: protocol.types.Token }).letters[0].message.value;
    run.crash({ type: "ring.Token", when: ({ value }) => value === 1 });
    ${wrong(
      'void ring.pass({ add: "1" })',
      "void ring.pas({ add: 1 })",
      "void ring.blend({ u: A, parts: [], k: 1 })",
      'run.alter({ type: protocol.types.Token }, (token) => { token.value = "1"; })',
    )}`;
  t.same(compile(t.testdir({ "program.ts": program }), ["program.ts"]), []);
});
