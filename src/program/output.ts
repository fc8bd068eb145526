import path from "node:path";
import { remember } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import { unknownName } from "../base/suggest.js";
import { FunctionSymbol } from "../fem/symbolic/functions.js";
import { type Support, supportKey } from "../fem/symbolic/support.js";
import type { Tensor } from "../fem/symbolic/tensor.js";
import { isCheckpoint } from "../io/checkpoint/file.js";
import { OWNERSHIP_ARRAYS } from "../io/vtk/piece.js";
import { type VtkProgress, VtkSeries } from "../io/vtk/series.js";
import { type ArrayHeading, xmlName } from "../io/vtk/xml.js";
import { inOneGo } from "../io/write-gate.js";
import { heavyFileOf, type XdmfProgress, XdmfSeries } from "../io/xdmf/write.js";
import { Checkpoints, type NamedFunctions } from "./checkpoints.js";
import { A_CHECKPOINT, Claims, type Pieces } from "./claims.js";
import { FacetFields } from "./output-facets.js";
import { OutputFields } from "./output-fields.js";
import { allShownParts, type ShownValue } from "./output-values.js";
import type { MeshSession } from "./session.js";

const EXTENSIONS = [".pvd", ".pvtu", ".xdmf", ".h5"];

/** Each series' progress, by its path from the folder. */
export interface OutputProgress {
  readonly vtk: readonly (readonly [string, VtkProgress])[];
  readonly xdmf: readonly (readonly [string, XdmfProgress])[];
  readonly checkpoints: readonly (readonly [string, number])[];
}

/** What a `VtkSeries` writes beside its own file. */
function piecesOf(file: string): Pieces[] {
  const { dir, name, ext } = path.parse(file);
  const folder = path.join(dir, name);
  if (ext === ".pvd") return [{ folder, has: (piece) => /^\d{6,}(-p\d+\.|\.p)vtu$/.test(piece) }];
  return [
    { folder, has: (piece) => /^(t\d{6,}-)?p\d+\.vtu$/.test(piece) },
    { folder: dir || ".", has: (step) => step.replace(/_\d{6,}\.pvtu$/, "/") === `${name}/` },
  ];
}

/** Throws for an expression, which has no dofs. */
export function forCheckpoint(values: ReadonlyMap<string, Tensor>): NamedFunctions {
  for (const [name, value] of values) {
    if (value instanceof FunctionSymbol) continue;
    throw new InputError(
      `a checkpoint holds only Functions, and "${name}" is an expression; interpolate it into a Function first`,
    );
  }
  return values as NamedFunctions;
}

/** `reserved` are the arrays that the format adds. */
function shownInFile(
  { description }: MeshSession,
  values: ReadonlyMap<string, Tensor>,
  reserved: readonly ArrayHeading[],
): ShownValue[] {
  const shown = [...values].flatMap(([name, value]) => allShownParts(name, value, description));
  if (values.has("")) throw new InputError("what is written needs a name that is not empty");
  const names = [...reserved, ...shown].map(({ name }) => xmlName(name));
  const taken = names.find((name, i) => names.indexOf(name) < i);
  if (taken)
    throw new InputError(`the files have an array "${taken}" of their own; rename the Function`);
  return shown;
}

/** A grid of the cells, unless all values live on facets, and one for each set of facets. */
function gridsOf(
  session: MeshSession,
  shown: readonly ShownValue[],
): (OutputFields | FacetFields)[] {
  const onFacets = new Map<string, ShownValue[]>();
  for (const each of shown)
    if (each.on) remember(onFacets, supportKey(each.on), () => []).push(each);
  const others = shown.filter(({ on }) => !on);
  return [
    ...(others.length > 0 || onFacets.size === 0 ? [new OutputFields(session, others)] : []),
    ...[...onFacets.values()].map(
      (values) => new FacetFields(session, values[0].on as Support, values),
    ),
  ];
}

/** The files that one run writes. */
export class Output {
  /** These are keyed by absolute paths. */
  private readonly vtk = new Map<string, VtkSeries>();
  private readonly xdmf = new Map<string, XdmfSeries>();
  private readonly lastEntries = new Map<string, { time?: number; names: string[] }>();
  /** The files that a user would open. */
  readonly written = new Set<string>();
  readonly checkpoints = new Checkpoints();
  readonly claims = new Claims();

  /** What `save` returns holds wherever the `folder` is moved. */
  constructor(private readonly folder = ".") {}

  /** Takes the files that a mesh was read from. A checkpoint is added to, and others are left alone. */
  noteMeshFiles(files: readonly string[]): void {
    if (files.length > 0 && isCheckpoint(files[0])) return this.checkpoints.noteUse(files[0]);
    for (const file of files) this.claims.protect(file, "holds the mesh");
  }

  /** Takes a checkpoint that is read. Only a checkpoint may take its place. */
  protectCheckpoint(file: string): void {
    this.claims.protect(file, "is a checkpoint that the run reads", A_CHECKPOINT);
  }

  /** Reserves a path. `owner` names the writer in a message, such as "the trace". */
  claim(file: string, owner: string): void {
    if (this.checkpoints.isInUse(file)) this.protectCheckpoint(file);
    this.claims.add(file, owner);
  }

  /** Checks the arguments, and returns a function that writes the values of the moment. */
  prepare(
    session: MeshSession,
    file: string,
    functions: ReadonlyMap<string, Tensor>,
  ): (time?: number) => Promise<void> {
    const extension = path.extname(file);
    if (isCheckpoint(file)) {
      this.claims.add(file, A_CHECKPOINT);
      const write = this.checkpoints.prepareWrite(session, file, forCheckpoint(functions));
      return (time) => write(time).then(() => void this.written.add(file));
    }
    if (!EXTENSIONS.includes(extension))
      throw new InputError(unknownName("output format", extension, EXTENSIONS));
    const shown = shownInFile(session, functions, extension === ".xdmf" ? [] : OWNERSHIP_ARRAYS);
    const stem = file.slice(0, -extension.length);
    const writers = gridsOf(session, shown).map((fields, i) =>
      this.prepareSeries(
        session,
        i === 0 ? file : `${stem}-facets${i > 1 ? i : ""}${extension}`,
        fields,
      ),
    );
    return async (time) => {
      this.warnOfLoss(session, file, functions, time);
      for (const write of writers) await write(time);
    };
  }

  private prepareSeries(
    session: MeshSession,
    file: string,
    fields: OutputFields | FacetFields,
  ): (time?: number) => Promise<void> {
    const isXdmf = path.extname(file) === ".xdmf";
    const owner = `the series ${path.basename(file)}`;
    if (isXdmf) this.claim(heavyFileOf(file), owner);
    this.claims.add(file, owner, isXdmf ? [] : piecesOf(file));

    const { driver } = session;
    const onDisk = <T>(work: () => T): Promise<T> => driver.runner.timed("io", () => inOneGo(work));
    const key = path.resolve(file);
    if (isXdmf) {
      return async (time) => {
        const series = remember(this.xdmf, key, () => new XdmfSeries(file));
        await series.write(await fields.forXdmf(), time, onDisk);
        this.written.add(series.files[0]);
      };
    }
    return async (time) => {
      const dataset = await fields.forVtk();
      const series = remember(this.vtk, key, () => new VtkSeries(file));
      this.written.add(await onDisk(() => series.write(dataset, time)));
    };
  }

  /** How far each series has come, as plain JSON. It does not grow with the number of steps. */
  save(): OutputProgress {
    const list = <P>(series: ReadonlyMap<string, { progress: P }>): [string, P][] =>
      [...series].map(([file, { progress }]) => [path.relative(this.folder, file), progress]);
    const checkpoints = this.checkpoints.marks.map(
      ([file, mark]) => [path.relative(this.folder, file), mark] as const,
    );
    return { vtk: list(this.vtk), xdmf: list(this.xdmf), checkpoints };
  }

  /** Before any write. A series' next write drops the steps that came after the `save`. */
  restore(saved: OutputProgress): void {
    for (const [name, mark] of saved.checkpoints) {
      this.checkpoints.rewind(path.join(this.folder, name), mark);
      this.written.add(path.join(this.folder, name));
    }
    const adopt = <S extends { files: string[] }>(
      all: Map<string, S>,
      name: string,
      make: (file: string) => S,
    ): void => {
      const file = path.join(this.folder, name);
      const series = make(file);
      all.set(path.resolve(file), series);
      for (const written of series.files) this.written.add(written);
    };
    for (const [name, progress] of saved.vtk)
      adopt(this.vtk, name, (file) => new VtkSeries(file, progress));
    for (const [name, progress] of saved.xdmf)
      adopt(this.xdmf, name, (file) => new XdmfSeries(file, progress));
  }

  /** FEniCS writes one Function at a time, and here the later write takes the earlier one's place. */
  private warnOfLoss(
    { driver }: MeshSession,
    file: string,
    functions: ReadonlyMap<string, Tensor>,
    time?: number,
  ): void {
    const last = this.lastEntries.get(path.resolve(file));
    this.lastEntries.set(path.resolve(file), { time, names: [...functions.keys()] });
    const lost = last?.time === time && last?.names.find((name) => !functions.has(name));
    if (!lost) return;
    driver.warn(
      `"${lost}" is no longer in ${file}, because a write replaces what has the same time; name all the Functions in one write`,
    );
  }
}
