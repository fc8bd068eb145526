import type { Dataset } from "h5wasm/node";
import { InputError } from "../../base/errors.js";
import { describeHdf5File } from "../foreign-files.js";
import { type Header, sharedPath, stepPath, type Table, tablesPath } from "./layout.js";
import { type Hdf5, loadHdf5, withoutOtherFiles } from "./library.js";
import { OpenFile } from "./open-file.js";
import type { Data } from "./structures.js";

/** By h5wasm's names for their types. */
const ARRAYS: Partial<Record<string, new (length: number) => Data>> = {
  "<d": Float64Array,
  "<i": Int32Array,
  "<B": Uint8Array,
};

/** What is read passes through h5wasm's memory, which never shrinks. */
const ENTRIES_PER_READ = 2 ** 21;

/** h5wasm's errors are HDF5's stack traces, which tell a user nothing. */
function explained<T>(file: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`cannot read ${file}: it is damaged or cut off`);
  }
}

const confined = <T>(library: Hdf5, file: string, work: () => T): T =>
  withoutOtherFiles(library, `cannot read ${file}: a part of it`, work);

/** The steps that a `StepLog` had completed when it was opened. */
export class StepLogReader {
  readonly header: Header;
  /** In the order written. */
  readonly steps: readonly { time: number; info: string }[];
  private isClosed = false;

  private constructor(
    private readonly library: Hdf5,
    private readonly file: string,
    private readonly source: OpenFile,
  ) {
    const { attrs } = source.root;
    const [format, version] = ["format", "version"].map((name) =>
      name in attrs ? attrs[name].value : undefined,
    );
    if (typeof format !== "string" || typeof version !== "number") {
      const what = describeHdf5File(file, (name) => source.root.keys().includes(name));
      throw this.refusal(`halofem did not write it: ${what}`);
    }
    this.header = { format, version };
    const names = this.members("/steps").flatMap((batch) => this.members(`/steps/${batch}`));
    this.steps = names.map((_, step) => {
      const [time, info] = ["time", "info"].map(
        (name) => this.dataset(`${stepPath(step)}/${name}`).value,
      );
      if (typeof time !== "number" || typeof info !== "string")
        throw this.refusal(`step ${step} is damaged`);
      return { time, info };
    });
  }

  static async open(file: string): Promise<StepLogReader> {
    const library = await loadHdf5();
    return explained(file, () => {
      const source = OpenFile.acquire(library, file);
      try {
        return confined(library, file, () => new StepLogReader(library, file, source));
      } catch (error) {
        source.release();
        throw error;
      }
    });
  }

  table(step: number, name: string): Table {
    return this.reading(() => this.read(`${tablesPath(step)}/${name}`));
  }

  shared(key: string, name: string): Table {
    return this.reading(() => this.read(`${sharedPath(key)}/${name}`));
  }

  /** The names of the tables under each key. */
  sharedNames(): Map<string, readonly string[]> {
    return this.reading(
      () => new Map(this.members("/shared").map((key) => [key, this.members(sharedPath(key))])),
    );
  }

  close(): void {
    if (!this.isClosed) this.source.release();
    this.isClosed = true;
  }

  private reading<T>(work: () => T): T {
    return explained(this.file, () => confined(this.library, this.file, work));
  }

  private refusal(reason: string): InputError {
    return new InputError(`cannot read ${this.file}: ${reason}`);
  }

  private find(path: string): unknown {
    if (this.isClosed) throw this.refusal("it has been closed");
    try {
      return this.source.root.get(path);
    } catch {
      throw this.refusal(`${path} is missing or damaged`);
    }
  }

  private members(path: string): string[] {
    const group = this.find(path);
    if (!(group instanceof this.library.Group)) throw this.refusal(`it has no group ${path}`);
    return group.keys();
  }

  private dataset(path: string): Dataset {
    const dataset = this.find(path);
    if (!(dataset instanceof this.library.Dataset)) throw this.refusal(`it has no table ${path}`);
    const { shape, size } = dataset.metadata;
    // Nothing is compressed, so a larger claim is false.
    const bytes = (shape ?? []).reduce((product, length) => product * length, size);
    if (!(bytes >= 0 && bytes <= this.source.sizeBytes))
      throw this.refusal(`${path} claims to be larger than the file`);
    return dataset;
  }

  private read(path: string): Table {
    const dataset = this.dataset(path);
    const { dtype, shape } = dataset;
    const ArrayType = typeof dtype === "string" ? ARRAYS[dtype] : undefined;
    if (!ArrayType || !shape || shape.length < 1 || shape.length > 2)
      throw this.refusal(`${path} is not a table`);
    const [rows, columns = 1] = shape;
    const data = new ArrayType(rows * columns);
    const stride = Math.ceil(ENTRIES_PER_READ / columns);
    for (let row = 0; row * columns < data.length; row += stride)
      data.set(dataset.slice([[row, Math.min(rows, row + stride)]]) as Data, row * columns);
    return shape.length === 1 ? { data } : { data, columns };
  }
}
