import { availableParallelism } from "node:os";
import { sumOf } from "../../base/arrays.js";
import { NatsCluster } from "./cluster.js";
import type { NatsOptions } from "./options.js";
import { DEFAULT_WAIT_SECONDS } from "./protocol.js";
import { Uplink } from "./uplink.js";
import type { Standing } from "./uplink-protocol.js";

export interface AllocatedCluster {
  readonly cluster: NatsCluster;
  readonly partitions: number;
  /** Of all the workers together. */
  readonly threads: number;
}

function allocate(uplink: Uplink, workers?: number, signal?: AbortSignal): Promise<Standing> {
  let abort = (): void => undefined;
  return new Promise<Standing>((resolve, reject) => {
    abort = () => reject(signal?.reason as Error);
    signal?.addEventListener("abort", abort);
    void uplink.refused.then(reject);
    uplink
      .open()
      .then((standing) => uplink.fill(workers ?? 1, workers ?? Infinity).then(() => standing))
      .then(resolve, reject);
  }).finally(() => signal?.removeEventListener("abort", abort));
}

/** Reaches the server and allocates the workers. Without a number, it takes all that are free. */
export async function allocateCluster(
  nats: string | NatsOptions,
  {
    partitions: wanted,
    workers,
    waitSeconds = DEFAULT_WAIT_SECONDS,
    signal,
  }: { partitions?: number; workers?: number; waitSeconds?: number; signal?: AbortSignal },
): Promise<AllocatedCluster> {
  const uplink = new Uplink({ nats, workers, waitMs: 1000 * waitSeconds });
  const standing = await allocate(uplink, workers, signal).catch(async (error: unknown) => {
    await uplink.close();
    throw error;
  });
  const members = [...uplink.members.values()];
  const partitions = wanted ?? Math.max(availableParallelism(), members.length);
  const threads = sumOf(members.map((member) => member.threads));
  return {
    cluster: new NatsCluster(uplink, standing, partitions),
    partitions,
    threads,
  };
}
