import { InputError } from "../base/errors.js";
import { refuseOnHostThread } from "../protocol/library.js";
import { Driver } from "./driver.js";
import type { Harness, RuntimeOptions } from "./runtime-options.js";

/** Starts a run on this machine, or with `nats` on the workers that it allocates. */
export async function startDriver(
  options: RuntimeOptions & { readonly signal?: AbortSignal },
  harness: Harness,
): Promise<Driver> {
  refuseOnHostThread();
  const { nats, workers, waitSeconds, runtime, threads } = options;
  if (nats === undefined) {
    if (workers === undefined && waitSeconds === undefined) return new Driver(options, harness);
    throw new InputError('"workers" and the time to wait for them need a server: add "nats"');
  }
  if (runtime === "simulated")
    throw new InputError('a simulation runs on one thread; leave out "nats" or "runtime"');
  const { allocateCluster } = await import("../hosts/nats/connect.js");
  const { cluster, partitions, threads: available } = await allocateCluster(nats, options);
  try {
    const remote = { cluster, threads: Math.min(available, partitions) };
    const driver = new Driver({ ...options, partitions }, { ...harness, remote });
    cluster.onWarning = (message) => driver.warn(message);
    if (threads !== undefined)
      driver.warn('each worker has its own "threads", so the run\'s has no effect');
    if (options.partitions === undefined && partitions < available)
      driver.warn(
        `the run uses ${partitions} of its workers' ${available} threads; ask for ${available} partitions to use all`,
      );
    return driver;
  } catch (error) {
    await cluster.stop();
    throw error;
  }
}
