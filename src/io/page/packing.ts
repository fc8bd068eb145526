// The bytes of a page's content: the length of a JSON text, the text, and its typed arrays. The
// browser's code shares this file.

const ARRAY_TYPES = [Uint16Array, Int32Array, Float32Array, Float64Array] as const;
const HEADER_BYTES = 4;

/** Stands in the JSON for a typed array. */
interface Placeholder {
  readonly $array?: [type: number, offset: number, byteLength: number];
}

/** Reads a matrix of bytes by columns. Like bytes of numbers then lie together, and compress well. */
function transpose(bytes: Uint8Array, columns: number, target: Uint8Array): void {
  const rows = bytes.length / columns;
  for (let row = 0, k = 0; row < rows; row++)
    for (let column = 0; column < columns; column++) target[column * rows + row] = bytes[k++];
}

/** An array that occurs more than once is stored once. */
export function pack(content: object): Uint8Array {
  const offsets = new Map<ArrayBufferView, number>();
  const typeOf = (array: object): number => ARRAY_TYPES.findIndex((Type) => array instanceof Type);
  let arrayBytes = 0;
  const json = JSON.stringify(content, (_, value: unknown): unknown => {
    if (!ArrayBuffer.isView(value)) return value;
    if (!offsets.has(value)) {
      offsets.set(value, arrayBytes);
      arrayBytes += value.byteLength;
    }
    return { $array: [typeOf(value), offsets.get(value), value.byteLength] };
  });
  const text = new TextEncoder().encode(json);
  const start = HEADER_BYTES + text.length;
  const packed = new Uint8Array(start + arrayBytes);
  new DataView(packed.buffer).setUint32(0, text.length);
  packed.set(text, HEADER_BYTES);
  for (const [array, offset] of offsets) {
    const bytes = new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
    transpose(bytes, ARRAY_TYPES[typeOf(array)].BYTES_PER_ELEMENT, packed.subarray(start + offset));
  }
  return packed;
}

export function unpack(packed: Uint8Array): unknown {
  const start = HEADER_BYTES + new DataView(packed.buffer, packed.byteOffset).getUint32(0);
  const arrays = new Map<string, ArrayBufferView>();
  const json = new TextDecoder().decode(packed.subarray(HEADER_BYTES, start));
  return JSON.parse(json, (_, value: Placeholder | null): unknown => {
    if (!value?.$array) return value;
    const [[type, offset, byteLength], key] = [value.$array, value.$array.join()];
    if (!arrays.has(key)) {
      const [Type, bytes] = [ARRAY_TYPES[type], new Uint8Array(byteLength)];
      const stored = packed.subarray(start + offset, start + offset + byteLength);
      transpose(stored, byteLength / Type.BYTES_PER_ELEMENT, bytes);
      arrays.set(key, new Type(bytes.buffer));
    }
    return arrays.get(key);
  });
}
