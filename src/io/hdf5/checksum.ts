const MIXING_TURNS = [4, 6, 8, 16, 19, 4];
const FINAL_TURNS = [14, 11, 25, 16, 4, 14, 24];

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

/** Jenkins's lookup3 hash, which HDF5 keeps after each structure. `bytes` is not empty. */
export function checksum(bytes: Uint8Array): number {
  const state = new Uint32Array(3).fill(0xdeadbeef + bytes.length);
  for (let start = 0; start < bytes.length; start += 12) {
    for (let k = 0; k < 12 && start + k < bytes.length; k++)
      state[k >> 2] += bytes[start + k] << (8 * (k & 3));
    if (start + 12 >= bytes.length) break;
    MIXING_TURNS.forEach((bits, round) => {
      const [target, next, previous] = [round % 3, (round + 1) % 3, (round + 2) % 3];
      state[target] = (state[target] - state[previous]) ^ rotate(state[previous], bits);
      state[previous] += state[next];
    });
  }
  FINAL_TURNS.forEach((bits, round) => {
    const [target, previous] = [(round + 2) % 3, (round + 1) % 3];
    state[target] = (state[target] ^ state[previous]) - rotate(state[previous], bits);
  });
  return state[2];
}
