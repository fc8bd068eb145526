// Checks on the numbers that a protocol's code hands over. `what` names them in an error.

/** A copy of a list of numbers. */
export function numbersOf(given: unknown, what: string): Float64Array {
  const isList = Array.isArray(given) && given.findIndex((entry) => typeof entry !== "number") < 0;
  if (isList || (ArrayBuffer.isView(given) && "length" in given))
    return new Float64Array(given as ArrayLike<number>);
  throw new TypeError(`${what} must be a list or a typed array of numbers`);
}

/** A copy of indices into `count` things, which an error calls `things`. */
export function indicesOf(given: unknown, count: number, what: string, things: string): Int32Array {
  const numbers = numbersOf(given, what);
  const indices = new Int32Array(numbers);
  for (let i = 0; i < indices.length; i++)
    if (indices[i] !== numbers[i] || indices[i] < 0 || indices[i] >= count)
      throw new RangeError(
        `${what} include ${numbers[i]}, and the number of ${things} is ${count}`,
      );
  return indices;
}

export function requireRank(rank: unknown, size: number): void {
  if (Number.isInteger(rank) && (rank as number) >= 0 && (rank as number) < size) return;
  const given = typeof rank === "string" ? JSON.stringify(rank) : String(rank);
  throw new RangeError(`the partitions are 0 to ${size - 1}, not ${given}`);
}
