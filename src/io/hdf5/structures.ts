// The few structures of the HDF5 file format that a log is made of. HDF5 1.8 and later read them.
import { checksum } from "./checksum.js";

export type Data = Float64Array | Int32Array | Uint8Array;

/** A stretch of the file. */
export interface Extent {
  readonly address: number;
  readonly length: number;
}

export const SUPERBLOCK_BYTES = 48;

const SIGNATURE = Buffer.from("\x89HDF\r\n\x1a\n", "latin1");
const NO_ADDRESS = Buffer.alloc(8, 0xff);

const MESSAGE_TYPES = {
  dataspace: 0x01,
  linkInfo: 0x02,
  datatype: 0x03,
  fillValue: 0x05,
  link: 0x06,
  layout: 0x08,
  groupInfo: 0x0a,
  attribute: 0x0c,
  continuation: 0x10,
} as const;

type Part = Uint8Array | readonly number[];

const join = (...parts: Part[]): Buffer =>
  Buffer.concat(parts.map((part) => (part instanceof Uint8Array ? part : Buffer.from(part))));

export function unsigned(width: 2 | 4 | 8, value: number): Buffer {
  const bytes = Buffer.alloc(width);
  bytes.writeUIntLE(value, 0, Math.min(width, 6));
  return bytes;
}

function withChecksum(...parts: Part[]): Buffer {
  const bytes = join(...parts);
  return join(bytes, unsigned(4, checksum(bytes)));
}

function message(type: keyof typeof MESSAGE_TYPES, ...parts: Part[]): Buffer {
  const body = join(...parts);
  return join([MESSAGE_TYPES[type]], unsigned(2, body.length), [0], body);
}

function objectHeader(messages: readonly Buffer[]): Buffer {
  const body = Buffer.concat(messages);
  const [version, sizeHasFourBytes] = [2, 2];
  const start = join(Buffer.from("OHDR"), [version, sizeHasFourBytes]);
  return withChecksum(start, unsigned(4, body.length), body);
}

/** The content of a dataset or an attribute. */
export interface Value {
  readonly datatype: Buffer;
  readonly shape: readonly number[];
  readonly bytes: Uint8Array;
}

/** Each is: version and class, three bytes of flags, the size, the first bit and the bit count. */
const UINT8 = join([0x10, 0, 0, 0], unsigned(4, 1), [0, 0, 8, 0]);
const INT32 = join([0x10, 0x08, 0, 0], unsigned(4, 4), [0, 0, 32, 0]);
const EXPONENT_AND_MANTISSA = join([52, 11, 0, 52], unsigned(4, 1023));
const FLOAT64 = join([0x11, 0x20, 63, 0], unsigned(4, 8), [0, 0, 64, 0], EXPONENT_AND_MANTISSA);

export function arrayValue(data: Data, shape: readonly number[]): Value {
  const datatype =
    data instanceof Float64Array ? FLOAT64 : data instanceof Int32Array ? INT32 : UINT8;
  return { datatype, shape, bytes: new Uint8Array(data.buffer, data.byteOffset, data.byteLength) };
}

export function textValue(text: string): Value {
  // The terminator also keeps the size above zero, as HDF5 requires.
  const bytes = Buffer.from(`${text}\0`);
  const terminatedUtf8 = [0x13, 0x10, 0, 0];
  return { datatype: join(terminatedUtf8, unsigned(4, bytes.length)), shape: [], bytes };
}

function dataspace(shape: readonly number[]): Buffer {
  const [version, flags, kind] = [2, 0, shape.length === 0 ? 0 : 1];
  return join([version, shape.length, flags, kind], ...shape.map((size) => unsigned(8, size)));
}

/** The header of a dataset whose bytes lie in one piece at `address`. */
export function datasetHeader({ datatype, shape, bytes }: Value, address: number): Buffer {
  const [version, contiguous, neverFilled] = [3, 1, 0x06];
  const place = bytes.length === 0 ? NO_ADDRESS : unsigned(8, address);
  return objectHeader([
    message("dataspace", dataspace(shape)),
    message("datatype", datatype),
    message("fillValue", [version, neverFilled]),
    message("layout", [version, contiguous], place, unsigned(8, bytes.length)),
  ]);
}

export function attribute(name: string, { datatype, shape, bytes }: Value): Buffer {
  const [version, flags, ascii] = [3, 0, 0];
  const parts = [Buffer.from(`${name}\0`), datatype, dataspace(shape)];
  const sizes = parts.map((part) => unsigned(2, part.length));
  return message("attribute", [version, flags], ...sizes, [ascii], ...parts, bytes);
}

export function link(name: string, address: number): Buffer {
  if (!/^[ -~]{1,255}$/.test(name) || name.includes("/") || name === ".")
    throw new RangeError(`"${name}" cannot name an HDF5 object`);
  const [version, flags] = [1, 0];
  return message("link", [version, flags, name.length], Buffer.from(name), unsigned(8, address));
}

/** Makes the messages of a `continuationBlock` part of a header. An empty extent adds none. */
export function continuation({ address, length }: Extent): Buffer {
  if (length === 0) return Buffer.alloc(0);
  return message("continuation", unsigned(8, address), unsigned(8, length));
}

export function continuationBlock(messages: readonly Buffer[]): Buffer {
  return withChecksum(Buffer.from("OCHK"), ...messages);
}

/** A group that keeps its links in its header, and so needs no heap and no B-tree. */
export function groupHeader(messages: readonly Buffer[]): Buffer {
  return objectHeader([
    message("linkInfo", [0, 0], NO_ADDRESS, NO_ADDRESS),
    message("groupInfo", [0, 0]),
    ...messages,
  ]);
}

export function superblock(root: number, end: number): Buffer {
  const [version, addressBytes, lengthBytes, flags] = [2, 8, 8, 0];
  const addresses = [unsigned(8, 0), NO_ADDRESS, unsigned(8, end), unsigned(8, root)];
  return withChecksum(SIGNATURE, [version, addressBytes, lengthBytes, flags], ...addresses);
}

export function hasSignature(start: Buffer): boolean {
  return start.subarray(0, SIGNATURE.length).equals(SIGNATURE);
}

/** The length that a file declares, if it starts with a whole superblock of our version. */
export function declaredEnd(start: Buffer): number | undefined {
  const isOurs = start.length === SUPERBLOCK_BYTES && hasSignature(start) && start[8] === 2;
  return isOurs ? Number(start.readBigUInt64LE(28)) : undefined;
}
