// The least that a run can cost: Node, one worker, and the packages that halofem is built on.
import { isMainThread, Worker } from "node:worker_threads";

if (isMainThread) {
  await Promise.all([import("xstate"), import("piscina"), import("nanoid")]);
  new Worker(new URL(import.meta.url));
}
