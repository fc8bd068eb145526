import fs from "node:fs";
import path from "node:path";
import { productOf } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { unknownName } from "../../base/suggest.js";
import { readUserBytes } from "../files.js";
import { decodeNumbers, type NumberFormat } from "../reading/binary-numbers.js";
import { MAX_MESH_BYTES } from "../reading/limits.js";
import { quote } from "../reading/source.js";
import { wholeAttribute } from "../xml/scan.js";
import type { XmlElement } from "../xml/tree.js";
import { readDataset, type ShapedNumbers } from "./read-hdf5.js";
import { type Links, setting } from "./read-links.js";

const KINDS = new Map<string, NumberFormat["kind"]>([
  ["float", "float"],
  ["int", "int"],
  ["uint", "uint"],
  ["char", "int"],
  ["uchar", "uint"],
  ["short", "int"],
  ["ushort", "uint"],
]);

export const numberTypeOf = (item: XmlElement): string | undefined =>
  setting(item, "NumberType", "DataType");

export function shapeOf(element: XmlElement): number[] | undefined {
  const sizes = setting(element, "Dimensions")?.split(/\s+/);
  return element.blame(() => sizes?.map((size) => wholeAttribute("Dimensions", size)));
}

/** meshio names these after the index and puts them beside it, but gives the path that it was given. */
function binaryFileOf({ source, text }: XmlElement): string {
  const named = source.companion(text);
  const name = path.basename(named);
  const isMeshios = name.startsWith(path.parse(source.file).name) && !fs.existsSync(named);
  return isMeshios ? source.companion(name) : named;
}

function readBinary(item: XmlElement, count: number): Float64Array {
  const { source } = item;
  const type = numberTypeOf(item) ?? "float";
  const kind = KINDS.get(type) ?? item.fail(unknownName("NumberType", type, KINDS.keys()));
  const bytes = type.endsWith("char") ? 1 : type.endsWith("short") ? 2 : item.whole("Precision", 4);
  if ((setting(item, "Compression") ?? "raw") !== "raw")
    item.fail("compressed binary data is not supported");
  const file = binaryFileOf(item);
  const content = readUserBytes(file, MAX_MESH_BYTES);
  const data = content.subarray(item.whole("Seek", 0)).subarray(0, count * bytes);
  if (data.length < count * bytes)
    item.fail(`${file} is too short for the ${count} numbers that are declared`);
  source.allowance.admit(file, content.length);
  source.allowance.spend(content.length, file);
  return decodeNumbers(data, { kind, bytes, littleEndian: setting(item, "Endian") !== "big" });
}

async function readUniform(item: XmlElement): Promise<ShapedNumbers> {
  const { source } = item;
  const itemType = setting(item, "ItemType", "Type") ?? "uniform";
  if (itemType !== "uniform")
    item.fail(`a DataItem of type ${quote(itemType)} is not supported here`);
  const format = setting(item, "Format") ?? "xml";
  const shape = shapeOf(item);
  const count = shape && productOf(shape);
  if (format === "hdf" || format === "hdf5") {
    const { text } = item;
    const colon = text.lastIndexOf(":/") >= 0 ? text.lastIndexOf(":/") : text.lastIndexOf(":");
    if (colon < 0) item.fail(`expected FILE:/DATASET, but found ${quote(text)}`);
    const file = source.companion(text.slice(0, colon).trim());
    const data = await readDataset(file, text.slice(colon + 1).trim(), source.allowance);
    if (count !== undefined && count !== data.values.length)
      item.fail(`${quote(text)} holds ${data.values.length} numbers, and ${count} are declared`);
    return { ...data, shape: shape ?? data.shape };
  }
  const type = numberTypeOf(item);
  if (format === "binary") {
    const values = readBinary(item, count ?? item.fail("the attribute Dimensions is missing"));
    return { values, shape: shape ?? [], isReal: (type ?? "float") === "float" };
  }
  if (format !== "xml") item.fail(unknownName("Format", format, ["XML", "HDF", "Binary"]));
  source.allowance.spend(item.bytes.length, "the DataItem");
  const values = item.numbers(count, "the DataItem");
  // DOLFINx declares no type for its tags.
  return { values, shape: shape ?? [values.length], isReal: type === "float" };
}

/** `slab` has the first index along each axis, then the strides, then the counts. */
function cutSlab(slab: Float64Array, { values, shape, isReal }: ShapedNumbers): ShapedNumbers {
  const rank = shape.length;
  const [starts, strides, counts] = [0, 1, 2].map((row) => [
    ...slab.subarray(row * rank, (row + 1) * rank),
  ]);
  const fits = (size: number, k: number): boolean =>
    starts[k] >= 0 &&
    strides[k] > 0 &&
    counts[k] > 0 &&
    starts[k] + (counts[k] - 1) * strides[k] < size;
  if (slab.length !== 3 * rank || !slab.every(Number.isInteger) || !shape.every(fits))
    throw new InputError(
      `the HyperSlab does not lie within its data, of size ${shape.join(" by ")}`,
    );
  const picked = new Float64Array(productOf(counts));
  for (let i = 0; i < picked.length; i++) {
    let index = 0;
    for (let k = rank - 1, rest = i, step = 1; k >= 0; step *= shape[k--]) {
      index += step * (starts[k] + (rest % counts[k]) * strides[k]);
      rest = Math.floor(rest / counts[k]);
    }
    picked[i] = values[index];
  }
  return { values: picked, shape: counts, isReal };
}

async function readSlab(item: XmlElement, links: Links): Promise<ShapedNumbers> {
  const [slab, data] = links.children(item, "DataItem");
  if (!data) item.fail("a HyperSlab needs two DataItems");
  return cutSlab((await readUniform(slab)).values, await readUniform(data));
}

export function readDataItem(item: XmlElement, links: Links): Promise<ShapedNumbers> {
  const isSlab = setting(item, "ItemType", "Type") === "hyperslab";
  return item.blameLater(isSlab ? readSlab(item, links) : readUniform(item));
}
