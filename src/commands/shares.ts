/** A part of a command's input that differs by partition. Each is sent only its own. No user's data has such a key. */
export interface Shares<T> {
  readonly $byPartition: Readonly<Record<number, T>>;
}

export const sharesOf = <T>(parts: readonly T[]): Shares<T> => ({ $byPartition: parts });

const isContainer = (value: unknown): value is object =>
  typeof value === "object" && value !== null && !ArrayBuffer.isView(value);

export function holdsShares(input: unknown): boolean {
  return isContainer(input) && ("$byPartition" in input || Object.values(input).some(holdsShares));
}

/** The same input, without the shares of other partitions. */
export function inputFor(partition: number, input: unknown): unknown {
  if (!holdsShares(input)) return input;
  if (Array.isArray(input)) return input.map((part) => inputFor(partition, part));
  const { $byPartition } = input as Partial<Shares<unknown>>;
  if ($byPartition) return { $byPartition: { [partition]: $byPartition[partition] } };
  return Object.fromEntries(
    Object.entries(input as object).map(([key, part]) => [key, inputFor(partition, part)]),
  );
}
