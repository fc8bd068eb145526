import { inflateSync } from "node:zlib";
import { loadPackage } from "../reading/packages.js";
import { unpackLz4 } from "./lz4.js";

/** Fills `output` from a block, and tells whether the block held exactly that much. */
export type Unpack = (block: Uint8Array, output: Uint8Array) => boolean | Promise<boolean>;

function unpackZlib(block: Uint8Array, output: Uint8Array): boolean {
  try {
    const chunkSize = Math.max(64, output.length + 1);
    const data = inflateSync(block, { maxOutputLength: chunkSize, chunkSize });
    output.set(data);
    return data.length === output.length;
  } catch {
    return false;
  }
}

async function unpackXz(block: Uint8Array, output: Uint8Array): Promise<boolean> {
  const { XzReadableStream } = loadPackage("xz-decompress");
  const input = new ReadableStream<Uint8Array>({
    start(controller) {
      controller.enqueue(block);
      controller.close();
    },
  });
  const reader = new XzReadableStream(input).getReader();
  let filled = 0;
  try {
    for (let read = await reader.read(); !read.done; read = await reader.read()) {
      output.set(read.value, filled);
      filled += read.value.length;
    }
    return filled === output.length;
  } catch {
    // The package runs one stream at a time, so an abandoned one would block all later ones.
    await reader.cancel().catch(() => undefined);
    return false;
  }
}

export const COMPRESSORS: ReadonlyMap<string, Unpack> = new Map<string, Unpack>([
  ["vtkZLibDataCompressor", unpackZlib],
  ["vtkLZ4DataCompressor", unpackLz4],
  ["vtkLZMADataCompressor", unpackXz],
]);
