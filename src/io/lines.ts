import fs from "node:fs";
import { pipeline, type Readable } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import zlib from "node:zlib";
import { InputError } from "../base/errors.js";
import { encodingOf, sizeOfUserFile, withFile } from "./files.js";

/** Small enough for what is made of one chunk to die young. */
const CHUNK_BYTES = 2 ** 16;

export interface Lines {
  /** The number of the first, from 1. */
  readonly first: number;
  readonly lines: readonly string[];
  /** The file ends in this one line, with no line break after it. */
  readonly isUnterminated: boolean;
}

function openBytes(file: string): Readable {
  sizeOfUserFile(file);
  const fd = withFile("read", file, () => fs.openSync(file, "r"));
  const magic = Buffer.alloc(2);
  withFile("read", file, () => fs.readSync(fd, magic, 0, magic.length, 0));
  const bytes = fs.createReadStream(file, { fd, highWaterMark: CHUNK_BYTES });
  if (magic.readUInt16BE() !== 0x1f8b) return bytes;
  // With this flush, a stream that was cut off gives what it has.
  const options = { chunkSize: CHUNK_BYTES, finishFlush: zlib.constants.Z_SYNC_FLUSH };
  return pipeline(bytes, zlib.createGunzip(options), () => undefined);
}

function decoderFor(start: Buffer): (bytes: Buffer) => string {
  const encoding = encodingOf(start);
  if (encoding === "utf-8") {
    const decoder = new StringDecoder();
    return (bytes) => decoder.write(bytes);
  }
  const decoder = new TextDecoder(encoding);
  return (bytes) => decoder.decode(bytes, { stream: true });
}

/** The text in pieces, without a byte-order mark, and with every kind of line break as "\n". */
async function* readText(file: string): AsyncGenerator<string> {
  let decode: ((bytes: Buffer) => string) | undefined;
  let endedInReturn = false;
  for await (const bytes of openBytes(file) as AsyncIterable<Buffer>) {
    let text: string =
      decode?.(bytes) ?? (decode = decoderFor(bytes))(bytes).replace(/^\uFEFF/, "");
    if (endedInReturn && text.startsWith("\n")) text = text.slice(1);
    endedInReturn = text.endsWith("\r");
    yield text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text;
  }
}

/** Streams a user's text file, which may be gzipped, whatever its name says. */
export async function* readLines(file: string, longestLine: number): AsyncGenerator<Lines> {
  let [first, rest] = [1, ""];
  try {
    for await (const text of readText(file)) {
      const lines = text.split("\n");
      lines[0] = rest + lines[0];
      if (lines[0].length > longestLine) {
        const reason = `the line has more than ${longestLine} characters`;
        throw new InputError(reason, { file, line: first });
      }
      rest = lines.pop() as string;
      yield { first, lines, isUnterminated: false };
      first += lines.length;
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    const what = code.startsWith("Z_") ? "the gzip stream is damaged" : "reading failed";
    throw new InputError(`${what} at or after this line (${message})`, { file, line: first });
  }
  if (rest !== "") yield { first, lines: [rest], isUnterminated: true };
}
