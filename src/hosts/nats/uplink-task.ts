// The thread that holds a run's connection and its allocation. See `uplink.ts`.
import { parentPort, workerData } from "node:worker_threads";
import { errorToData, type ErrorData, HalofemError } from "../../base/errors.js";
import { accessOf } from "./access.js";
import { Allocation } from "./allocation.js";
import { Connection } from "./connection.js";
import { chunkBytesFor } from "./fragments.js";
import { SCHEDULER_SLOT, SUBJECTS } from "./protocol.js";
import type { Call, Standing, UplinkNews, UplinkOrder, UplinkSetup } from "./uplink-protocol.js";

/** Chunks are sized before the workers are discovered, so a run that takes every worker plans for this many. */
const PRESUMED_WORKERS = 64;

const { nats, waitMs, workers = PRESUMED_WORKERS } = workerData as UplinkSetup;
const tell = (news: UplinkNews, moved: ArrayBuffer[] = []): void =>
  parentPort?.postMessage(news, moved);

/** The message has the place in it, which the bare reason lacks. */
const dataOf = (error: unknown): ErrorData =>
  error instanceof HalofemError
    ? { ...errorToData(error), reason: error.message }
    : errorToData(error);

let opened: { connection: Connection; allocation: Allocation } | undefined;

async function open(): Promise<NonNullable<typeof opened>> {
  const connection = await Connection.open(accessOf(nats), "halofem run", waitMs);
  const chunkBytes = chunkBytesFor(connection.maxPayload, workers);
  const allocation = new Allocation(connection, { waitMs, chunkBytes });
  connection.onChange = () =>
    tell({ kind: "line", isUp: connection.isUp, maxPayload: connection.maxPayload });
  connection.onChange();
  connection.listen(SUBJECTS.slot(allocation.run, SCHEDULER_SLOT), (view) => {
    const bytes = new Uint8Array(view);
    tell({ kind: "packet", bytes }, [bytes.buffer]);
  });
  void connection.refused.then((error) => tell({ kind: "refused", error: dataOf(error) }));
  return { connection, allocation };
}

async function answer(call: Call): Promise<Standing | undefined> {
  if (call.kind === "open") opened = await open();
  if (!opened) return undefined;
  const { connection, allocation } = opened;
  if (call.kind === "fill") await allocation.fill(call.least, call.most);
  else if (call.kind === "release") await allocation.release(call.slot);
  else if (call.kind === "close") await allocation.releaseAll().then(() => connection.close());
  const { run, terms, members } = allocation;
  return { run, terms, server: connection.access.name, members: [...members.values()] };
}

parentPort?.on("message", (order: UplinkOrder) => {
  if (order.kind === "publish") return opened?.connection.publish(order.subject, order.bytes);
  answer(order).then(
    (standing) => tell({ kind: "answer", id: order.id, standing }),
    (error: unknown) => tell({ kind: "answer", id: order.id, error: dataOf(error) }),
  );
});
