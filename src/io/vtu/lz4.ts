const SHORTEST_MATCH = 4;

/** Fills `output` from one LZ4 block. Returns false if the block does not give exactly that much. */
export function unpackLz4(block: Uint8Array, output: Uint8Array): boolean {
  let from = 0;
  let to = 0;
  const lengthFrom = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15; more && from < block.length; more = block[from++] === 255)
      length += block[from];
    return length;
  };
  while (from < block.length) {
    const token = block[from++];
    const literals = lengthFrom(token >> 4);
    if (from + literals > block.length || to + literals > output.length) return false;
    for (let k = 0; k < literals; k++) output[to++] = block[from++];
    if (from === block.length) break;
    const distance = block[from++] | (block[from++] << 8);
    const end = to + lengthFrom(token & 15) + SHORTEST_MATCH;
    if (distance === 0 || distance > to || end > output.length) return false;
    for (; to < end; to++) output[to] = output[to - distance];
  }
  return from === block.length && to === output.length;
}
