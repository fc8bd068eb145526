import type { Dataset, File } from "h5wasm/node";
import { productOf } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { sizeOfUserFile } from "../files.js";
import { type Hdf5, loadHdf5, withoutOtherFiles } from "../hdf5/library.js";
import { decodeNumbers } from "../reading/binary-numbers.js";
import type { Allowance } from "../reading/limits.js";
import { quote } from "../reading/source.js";

/** HDF5's classes of data types. */
const [INTEGER, FLOAT] = [0, 1];

export interface ShapedNumbers {
  readonly values: Float64Array;
  readonly shape: readonly number[];
  readonly isReal: boolean;
}

/** Goes group by group, so that a missing one is told from a damaged file. */
function findDataset({ Dataset, Group }: Hdf5, file: File, name: string, what: string): Dataset {
  let found: unknown = file;
  for (const part of name.split("/").filter(Boolean))
    found = found instanceof Group && found.keys().includes(part) ? found.get(part) : undefined;
  if (!(found instanceof Dataset)) throw new InputError(`${what} does not exist`);
  if (found.metadata.virtual_sources?.length)
    throw new InputError(`${what} is virtual, which is not supported`);
  return found;
}

function readValues(dataset: Dataset, what: string, allowance: Allowance): ShapedNumbers {
  const { type, size, signed, shape, chunks } = dataset.metadata;
  if ((type !== INTEGER && type !== FLOAT) || !shape?.length)
    throw new InputError(`${what} is not an array of numbers`);
  if (size > 8) throw new InputError(`${what} has numbers of ${size} bytes, and the limit is 8`);
  // A chunk is unpacked whole, even where it is larger than the dataset.
  allowance.spend(Math.max(productOf(shape), productOf(chunks ?? [])) * 8, what);
  const isReal = type === FLOAT;
  if (shape.includes(0)) return { values: new Float64Array(), shape, isReal };
  const data = dataset.value;
  if (!ArrayBuffer.isView(data)) throw new InputError(`${what} is not an array of numbers`);
  const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  const kind = isReal ? "float" : signed ? "int" : "uint";
  return { values: decodeNumbers(bytes, { kind, bytes: size, littleEndian: true }), shape, isReal };
}

/** The last entry of HDF5's error stack is the one nearest to the cause. */
function causeOf(error: unknown): string {
  const text = error instanceof Error ? error.message : "";
  if (/plugin|required filter/.test(text))
    return "it is compressed by a filter that needs a plug-in; save it with gzip";
  return [...text.matchAll(/#\d+: .* in \w+\(\): (.*)/g)].at(-1)?.[1] ?? "it is damaged";
}

export async function readDataset(
  path: string,
  name: string,
  allowance: Allowance,
): Promise<ShapedNumbers> {
  allowance.admit(path, sizeOfUserFile(path));
  const library = await loadHdf5();
  const what = `the dataset ${quote(name)} of ${path}`;
  try {
    const file = new library.File(path, "r");
    try {
      return withoutOtherFiles(library, what, () =>
        readValues(findDataset(library, file, name, what), what, allowance),
      );
    } finally {
      file.close();
    }
  } catch (error) {
    throw error instanceof InputError
      ? error
      : new InputError(`cannot read ${what} as HDF5: ${causeOf(error)}`);
  }
}
