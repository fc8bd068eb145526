import type { NumberArray } from "../../base/arrays.js";
import { newBytes } from "./slab.js";

/** The typed arrays that a message may hold, the commonest first. */
export const ARRAY_TYPES = [
  ...[Uint8Array, Int32Array, Float32Array, Float64Array],
  ...[Int8Array, Int16Array, Uint16Array, Uint32Array],
] as const;
const HEADER_BYTES = 4;

/** Stands in the JSON for what JSON cannot hold. */
interface Placeholder {
  $array?: [type: number, offset: number, length: number];
  $number?: string;
}

const aligned = (bytes: number): number => Math.ceil(bytes / 8) * 8;

/** The arrays that a message holds, and their bytes so far. */
interface Attachments {
  readonly arrays: NumberArray[];
  bytes: number;
}

function typeOf(array: NumberArray): number {
  for (let type = 0; type < ARRAY_TYPES.length; type++)
    if (array instanceof ARRAY_TYPES[type]) return type;
  return -1;
}

// A replacer would do, but JSON.stringify is twice as slow with one.
function flatten(value: unknown, attached: Attachments): unknown {
  if (typeof value === "number" && (!Number.isFinite(value) || Object.is(value, -0)))
    return { $number: value === 0 ? "-0" : String(value) };
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => flatten(item, attached));
  if (!ArrayBuffer.isView(value)) {
    const fields: Record<string, unknown> = { ...value };
    for (const key in fields) fields[key] = flatten(fields[key], attached);
    return fields;
  }
  const [array, offset] = [value as NumberArray, attached.bytes];
  attached.arrays.push(array);
  attached.bytes += aligned(array.byteLength);
  return { $array: [typeOf(array), offset, array.length] };
}

const ENCODER = new TextEncoder();
/** Below this length, a loop is faster than a call of the encoder. */
const SHORT_TEXT = 128;
const BEYOND_ASCII = /[^ -~]/;

/**
 * A message as bytes: the length of a JSON text, the text, and its typed arrays one after another.
 * Every message is encoded, so partitions on one thread share nothing either.
 */
export function encode(message: object): Uint8Array<ArrayBuffer> {
  const attached: Attachments = { arrays: [], bytes: 0 };
  const text = JSON.stringify(flatten(message, attached));
  const isPlain = text.length < SHORT_TEXT && !BEYOND_ASCII.test(text);
  const textBytes = isPlain ? text.length : Buffer.byteLength(text);
  let offset = aligned(HEADER_BYTES + textBytes);
  const bytes = newBytes(offset + attached.bytes);
  for (let k = 0; k < HEADER_BYTES; k++) bytes[k] = textBytes >>> (8 * k);
  if (isPlain) for (let k = 0; k < textBytes; k++) bytes[HEADER_BYTES + k] = text.charCodeAt(k);
  else ENCODER.encodeInto(text, bytes.subarray(HEADER_BYTES));
  for (const array of attached.arrays) {
    bytes.set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength), offset);
    offset += aligned(array.byteLength);
  }
  return bytes;
}

function revive(value: unknown, arrays: Uint8Array<ArrayBuffer>): unknown {
  if (typeof value !== "object" || value === null) return value;
  const { $array, $number } = value as Placeholder;
  if ($array) {
    const [type, offset, length] = $array;
    const Type = ARRAY_TYPES[type];
    if (!(offset >= 0 && offset + length * Type.BYTES_PER_ELEMENT <= arrays.length))
      throw new RangeError("an array lies outside its message");
    return new Type(arrays.buffer, arrays.byteOffset + offset, length);
  }
  if ($number !== undefined) return Number($number);
  const fields = value as Record<string, unknown>;
  for (const key in fields) fields[key] = revive(fields[key], arrays);
  return fields;
}

/** The arrays of the result are views of `bytes`. */
export function decode(bytes: Uint8Array<ArrayBuffer>): unknown {
  const head = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const textEnd = HEADER_BYTES + head.readUInt32LE();
  const text = head.toString("utf8", HEADER_BYTES, textEnd);
  return revive(JSON.parse(text), bytes.subarray(aligned(textEnd)));
}
