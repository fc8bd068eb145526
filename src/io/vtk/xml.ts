import { deflateSync } from "node:zlib";

export type VtkArray = Uint8Array | Int32Array | Float64Array;

/** An array as both a piece and its `.pvtu` declare it. */
export interface ArrayHeading {
  readonly name: string;
  readonly type: "UInt8" | "Int32" | "Float64";
  readonly components: number;
}

/** All but the production `Char` of XML 1.0. Not even a reference can stand for these. */
const UNWRITABLE = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

/** A name with each character that XML cannot hold as `%` and its code, so that names stay distinct. */
export function xmlName(name: string): string {
  return name.replace(
    UNWRITABLE,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`,
  );
}

export function escapeXml(text: string): string {
  return xmlName(text).replace(/[&<>"'\p{Cc}]/gu, (mark) => `&#${mark.charCodeAt(0)};`);
}

export function arrayAttributes({ name, type, components }: ArrayHeading): string {
  const width = components === 1 ? "" : ` NumberOfComponents="${components}"`;
  return `type="${type}" Name="${escapeXml(name)}"${width}`;
}

export function openFile(type: string, extra = ""): string {
  const format = 'version="1.0" byte_order="LittleEndian" header_type="UInt64"';
  return `<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="${type}" ${format}${extra}>\n`;
}

const BLOCK_BYTES = 2 ** 20;

/** A `DataArray` element with zlib blocks in base64, after a header that lists their sizes. */
export function dataArray(heading: ArrayHeading, values: VtkArray): string {
  const bytes = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
  const blocks: Buffer[] = [];
  for (let start = 0; start < bytes.length; start += BLOCK_BYTES) {
    blocks.push(deflateSync(bytes.subarray(start, start + BLOCK_BYTES), { level: 1 }));
  }
  const sizes = [
    blocks.length,
    BLOCK_BYTES,
    bytes.length % BLOCK_BYTES,
    ...blocks.map((b) => b.length),
  ];
  const header = Buffer.from(BigUint64Array.from(sizes, BigInt).buffer);
  const data = header.toString("base64") + Buffer.concat(blocks).toString("base64");
  return `<DataArray ${arrayAttributes(heading)} format="binary">${data}</DataArray>\n`;
}
