import { remember } from "../../../base/arrays.js";
import type { Halo, Neighbour } from "../../../linalg/halo.js";
import type { Peers } from "../../../messages/peers.js";

/** By local node, any number of short lists of numbers. */
export type Records = Map<number, Float64Array[]>;

/** Collective. Gives every copy of a node the records that any has, in an order that their values do not change. */
export async function shareRecords(
  peers: Peers,
  { owners, sharers }: Halo,
  records: Records,
  width: number,
): Promise<void> {
  const pass = async (
    mode: "add" | "insert",
    to: readonly Neighbour[],
    from: readonly Neighbour[],
  ): Promise<void> => {
    for (const { partition, indices } of to) {
      const rows = [...indices].flatMap((node, i) =>
        (records.get(node) ?? []).flatMap((record) => [i, ...record]),
      );
      peers.send(partition, { type: "VectorApply", mode, values: Float64Array.from(rows) });
    }
    for (const { partition, indices } of from) {
      const { values } = await peers.receive(partition, "VectorApply");
      if (mode === "insert") indices.forEach((node) => records.delete(node));
      for (let k = 0; k < values.length; k += 1 + width) {
        const record = Float64Array.from(values.subarray(k + 1, k + 1 + width));
        remember(records, indices[values[k]], () => []).push(record);
      }
    }
  };
  await pass("add", owners, sharers);
  await pass("insert", sharers, owners);
}
