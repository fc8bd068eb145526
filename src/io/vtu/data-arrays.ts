import { sumOf } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { unknownName } from "../../base/suggest.js";
import { decodeNumbers, type NumberFormat } from "../reading/binary-numbers.js";
import { quote } from "../reading/source.js";
import type { XmlElement } from "../xml/tree.js";
import { COMPRESSORS, type Unpack } from "./compressors.js";
import { base64Stream, rawStream, type Take, withoutSpace } from "./streams.js";

/** Reads the arrays of one VTK file, however they are encoded. */
export class DataArrays {
  private readonly littleEndian: boolean;
  private readonly header: NumberFormat;
  private readonly unpack?: Unpack;

  constructor(private readonly root: XmlElement) {
    const { byte_order: order, header_type: header = "UInt32", compressor } = root.attributes;
    this.littleEndian = order !== "BigEndian";
    this.header = { ...this.formatOf(root, header), kind: "uint" };
    if (!compressor) return;
    this.unpack =
      COMPRESSORS.get(compressor) ??
      root.fail(unknownName("compressor", compressor, COMPRESSORS.keys()));
  }

  /** The array must hold `count` numbers. */
  async read(array: XmlElement, count: number): Promise<Float64Array> {
    const { Name: name = "Points", type = "", format = "ascii" } = array.attributes;
    const what = `the array ${quote(name)}`;
    if (count === 0) return new Float64Array();
    if (format === "ascii") {
      const values = array.numbers(count, what);
      // The same mesh must come out of every encoding.
      return type === "Float32" ? new Float64Array(new Float32Array(values)) : values;
    }
    const numbers = this.formatOf(array, type);
    const bytes = await array.blameLater(this.readBytes(array, count * numbers.bytes, what));
    return decodeNumbers(bytes, numbers);
  }

  private formatOf(element: XmlElement, type: string): NumberFormat {
    const [, kind, bits] =
      /^(U?Int|Float(?=32|64))(8|16|32|64)$/.exec(type) ??
      element.fail(`${quote(type)} is not a type of number`);
    const { littleEndian } = this;
    return {
      kind: kind.toLowerCase() as NumberFormat["kind"],
      bytes: Number(bits) / 8,
      littleEndian,
    };
  }

  private streamOf(array: XmlElement): Take {
    const { format = "" } = array.attributes;
    if (format === "binary") return base64Stream(withoutSpace(array.bytes));
    if (format !== "appended")
      array.fail(unknownName("format", format, ["ascii", "binary", "appended"]));
    const appended = this.root.child("AppendedData");
    const { bytes } = appended.source;
    const mark = bytes.indexOf("_", appended.end);
    if (mark < 0) appended.fail('the appended data is cut off, or does not begin with "_"');
    const data = bytes.subarray(mark + 1 + array.whole("offset"));
    return appended.attributes.encoding === "raw" ? rawStream(data) : base64Stream(data);
  }

  private async readBytes(array: XmlElement, length: number, what: string): Promise<Uint8Array> {
    const { header, unpack } = this;
    const take = this.streamOf(array);
    const sizes = (count: number): Float64Array =>
      decodeNumbers(take(count * header.bytes), header);
    const refuse = (found: number): never => {
      throw new InputError(`${what} holds ${found} bytes, and its declared counts need ${length}`);
    };
    array.source.allowance.spend(length, what);
    if (!unpack) {
      // Some writers count the header too, and VTK reads their files.
      const [stated] = sizes(1);
      return stated < length ? refuse(stated) : take(length);
    }
    const [blocks, blockSize, lastSize] = sizes(3);
    const total = blocks * blockSize - (lastSize > 0 ? blockSize - lastSize : 0);
    if (total !== length) refuse(total);
    const packedSizes = sizes(blocks);
    const packed = take(sumOf(packedSizes));
    const bytes = new Uint8Array(length);
    for (let block = 0, from = 0; block < blocks; block++) {
      const output = bytes.subarray(
        block * blockSize,
        block + 1 < blocks ? (block + 1) * blockSize : length,
      );
      if (!(await unpack(packed.subarray(from, (from += packedSizes[block])), output)))
        throw new InputError(`compressed block ${block} of ${what} is damaged`);
    }
    return bytes;
  }
}
