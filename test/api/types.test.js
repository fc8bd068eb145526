import path from "node:path";
import t from "tap";
import ts from "typescript";
import { ROOT } from "../cli/command.js";
import { compile } from "../support/programs.js";

const DIST = path.join(ROOT, "dist");

const isPrivate = (node) =>
  node.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.PrivateKeyword);

/** The package's own types that its calls take or give, and that none of its entries exports. */
function unexportedTypes(entries) {
  const program = ts.createProgram(entries, { module: ts.ModuleKind.NodeNext, types: [] });
  const checker = program.getTypeChecker();
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const exported = new Set(
    entries
      .flatMap((entry) =>
        checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry))),
      )
      .map(resolve),
  );
  const [pending, missing] = [new Set(exported), new Set()];
  const ownSymbolAt = (name) => {
    const symbol = resolve(checker.getSymbolAtLocation(name));
    const isOwn = symbol.declarations?.[0].getSourceFile().fileName.startsWith(DIST);
    return isOwn && !(symbol.flags & ts.SymbolFlags.TypeParameter) ? symbol : undefined;
  };
  // A base class or interface need not be exported, since a user never writes its name.
  const visit = (node) => {
    if (isPrivate(node)) return;
    const name =
      node.typeName ??
      node.exprName?.right ??
      (ts.isExpressionWithTypeArguments(node) && node.expression);
    const symbol = name && ownSymbolAt(name);
    if (symbol && node.typeName && !exported.has(symbol)) missing.add(symbol.name);
    if (symbol) pending.add(symbol);
    ts.forEachChild(node, visit);
  };
  // The payloads of messages are reached through `Message<T>`.
  for (const { name, declarations } of pending)
    if (!["Message", "MessageType"].includes(name)) declarations.forEach(visit);
  return [...missing].sort();
}

t.test("every type in a signature can be imported", async (t) => {
  const [index, testing, protocol] = [
    "index.d.ts",
    "testing/index.d.ts",
    "protocol/index.d.ts",
  ].map((name) => path.join(DIST, name));
  t.same(unexportedTypes([index, testing, protocol]), []);
  t.ok(unexportedTypes([testing]).includes("RunReport"), "a missing one would be found");
});

t.test("only what can stand in a form is an Expression", async (t) => {
  const program = `
    import { DirichletBC, ufl } from "halofem";
    import type { Expression, FemFunction, Matrix, Mesh, Space, Vector } from "halofem";
    declare const mesh: Mesh, V: Space, u: FemFunction, A: Matrix, b: Vector;
    export const right: Expression[] = [mesh, V, u, mesh.constant([1, 2]), V.test(), [1, "x[0]"], null];
    void u.interpolate(([x, y]) => x * y);
    void u.interpolate(([x, y]: [number, number]) => [x, y]);
    void u.interpolate((x: readonly number[]) => x[0]);
    const bc = new DirichletBC(V, { facets: "boundary", value: 0 });
    void new DirichletBC(V, { where: ([x], onBoundary) => onBoundary && x < 1, value: ([x, y]) => x * y });
    void [bc.apply(null, b), bc.apply(A, b), bc.apply(A), bc.apply(b)];
    ${[
      "ufl`${V.function()}*dx`",
      "ufl`${A}*dx`",
      "ufl`${b}*dx`",
      "mesh.assemble(mesh.assemble('1*dx'))",
      "u.interpolate(async () => 1)",
      "u.interpolate([V.function()])",
      "new DirichletBC(V, { facets: 'boundary', value: async () => 1 })",
      "mesh.tag('cells', 'a', Int32Array.of(0))",
      "bc.apply(null)",
    ]
      .map((wrong) => `// @ts-expect-error\nvoid ${wrong};`)
      .join("\n")}`;
  t.same(compile(t.testdir({ "program.ts": program }), ["program.ts"]), []);
});
