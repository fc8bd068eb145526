import { deflateSync } from "node:zlib";

export type VtkArray = Uint8Array | Int32Array | Float64Array;

/** An array as both a piece and its `.pvtu` declare it. */
export interface ArrayHeading {
  readonly name: string;
  readonly type: "UInt8" | "Int32" | "Float64";
  readonly components: number;
}

export function escapeXml(text: string): string {
  // XML has no way to write the other control characters.
  return text
    .replace(/[&<>"'\t\n\r]/g, (mark) => `&#${mark.charCodeAt(0)};`)
    .replace(/\p{Cc}/gu, "?");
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
