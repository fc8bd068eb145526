import path from "node:path";
import { remember } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { unknownName } from "../../base/suggest.js";
import type { FunctionSymbol } from "../../fem/symbolic/terminals.js";
import { OWNERSHIP_ARRAYS } from "../../io/vtk/piece.js";
import { type VtkProgress, VtkSeries } from "../../io/vtk/series.js";
import { heavyFileOf, type XdmfProgress, XdmfSeries } from "../../io/xdmf/write.js";
import { OutputFields } from "./output-fields.js";
import type { MeshSession } from "./session.js";

const SERIES_EXTENSIONS = [".pvd", ".pvtu", ".xdmf"];

/** Checkpoints are written elsewhere, but a user asks for them in the same way. */
const CHECKPOINT_EXTENSION = ".h5";

/** Each series' progress, by its path from the folder. */
interface Saved {
  readonly vtk: readonly (readonly [string, VtkProgress])[];
  readonly xdmf: readonly (readonly [string, XdmfProgress])[];
}

const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && Number(value) >= 0;

function isSaved(value: unknown): value is Saved {
  const lists = (list: unknown, count: string): boolean =>
    Array.isArray(list) &&
    list.every((entry: unknown) => {
      const [file, progress] = Array.isArray(entry) ? (entry as unknown[]) : [];
      return (
        typeof file === "string" && isCount((progress as Record<string, unknown> | null)?.[count])
      );
    });
  const { vtk, xdmf } = (value ?? {}) as Record<string, unknown>;
  return lists(vtk, "stepCount") && lists(xdmf, "mark");
}

/** The files that one run writes. */
export class Output {
  /** These three are keyed by absolute paths. */
  private readonly vtk = new Map<string, VtkSeries>();
  private readonly xdmf = new Map<string, XdmfSeries>();
  private readonly owners = new Map<string, string>();
  /** The files that a user would open. */
  readonly written = new Set<string>();

  /** What `save` returns holds wherever the `folder` is moved. */
  constructor(private readonly folder = ".") {}

  /** Reserves a path. `owner` names the writer in a message, such as "a checkpoint". */
  claim(file: string, owner: string): void {
    const first = remember(this.owners, path.resolve(file), () => owner);
    if (first !== owner)
      throw new InputError(`both ${first} and ${owner} would write ${file}; rename one of them`);
  }

  /** Checks the arguments, and returns a function that writes the values of the moment. */
  prepare(
    session: MeshSession,
    file: string,
    functions: ReadonlyMap<string, FunctionSymbol>,
  ): (time?: number) => Promise<void> {
    const extension = path.extname(file);
    if (!SERIES_EXTENSIONS.includes(extension)) {
      const known = [...SERIES_EXTENSIONS, CHECKPOINT_EXTENSION];
      throw new InputError(unknownName("output format", extension, known));
    }
    const isXdmf = extension === ".xdmf";
    const fields = new OutputFields(session, functions, isXdmf ? [] : OWNERSHIP_ARRAYS);
    for (const claimed of isXdmf ? [heavyFileOf(file), file] : [file])
      this.claim(claimed, `the series ${path.basename(file)}`);

    const { driver } = session;
    const key = path.resolve(file);
    if (isXdmf) {
      return async (time) => {
        const series = remember(this.xdmf, key, () => new XdmfSeries(file));
        await series.write(await fields.forXdmf(), time, (work) => driver.timed("io", work));
        this.written.add(series.files[0]);
      };
    }
    return async (time) => {
      const dataset = await fields.forVtk();
      const series = remember(this.vtk, key, () => new VtkSeries(file));
      this.written.add(await driver.timed("io", () => series.write(dataset, time)));
    };
  }

  /** How far each series has come, as plain JSON. It does not grow with the number of steps. */
  save(): unknown {
    const list = <P>(series: ReadonlyMap<string, { progress: P }>): [string, P][] =>
      [...series].map(([file, { progress }]) => [path.relative(this.folder, file), progress]);
    return { vtk: list(this.vtk), xdmf: list(this.xdmf) } satisfies Saved;
  }

  /** Before any write. A series' next write drops the steps that came after the `save`. */
  restore(saved: unknown): void {
    if (!isSaved(saved)) throw new InputError("the record of the run's output is damaged");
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
}
