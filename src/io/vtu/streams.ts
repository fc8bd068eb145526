import { InputError } from "../../base/errors.js";

/** Returns the next `count` bytes of an array's binary data, which the caller may overwrite. */
export type Take = (count: number) => Uint8Array;

const PADDING = "=".charCodeAt(0);
/** Characters decoded at a time: a multiple of 4, and far below the longest string. */
const STRETCH = 2 ** 20;

const cutOff = (): InputError =>
  new InputError("the data is cut off, or holds less than it declares");

export function rawStream(bytes: Uint8Array): Take {
  let position = 0;
  return (count) => {
    if (count > bytes.length - position) throw cutOff();
    return new Uint8Array(bytes.subarray(position, (position += count)));
  };
}

export function withoutSpace(text: Buffer): Buffer {
  let [start, end] = [0, text.length];
  while (start < end && text[start] <= 32) start++;
  while (start < end && text[end - 1] <= 32) end--;
  const trimmed = text.subarray(start, end);
  if (![9, 10, 13, 32].some((space) => trimmed.includes(space))) return trimmed;
  const kept = Buffer.allocUnsafe(trimmed.length);
  let length = 0;
  for (let i = start; i < end; i++) if (text[i] > 32) kept[length++] = text[i];
  return kept.subarray(0, length);
}

/** Some writers encode a header and its data as one, and others apart, with padding between. */
export function base64Stream(text: Buffer): Take {
  let position = 0;
  let spare = Buffer.alloc(0);
  return (count) => {
    if (count > spare.length + 0.75 * (text.length - position)) throw cutOff();
    const bytes = Buffer.allocUnsafeSlow(count + 4);
    let filled = spare.copy(bytes);
    while (filled < count) {
      const wanted = Math.min(STRETCH, 4 * Math.ceil((count - filled) / 3));
      const padding = text.subarray(position, position + wanted).indexOf(PADDING);
      const length = padding < 0 ? wanted : 4 * Math.floor(padding / 4) + 4;
      const written = bytes.write(
        text.toString("latin1", position, (position += length)),
        filled,
        "base64",
      );
      if (position > text.length + 2) throw cutOff();
      if (written === 0 || written < 0.75 * length - 2)
        throw new InputError("the base64 data is damaged");
      filled += written;
    }
    spare = bytes.subarray(count, filled);
    return bytes.subarray(0, count);
  };
}
