import { threadId } from "node:worker_threads";
import { errorToData, hasCode } from "../../base/errors.js";
import { setLocalShare } from "../../base/machine.js";
import type { Address } from "../../messages/protocol.js";
import type { TraceEvent } from "../../messages/trace/events.js";
import { realClock } from "../../messages/transport/clock.js";
import { blameUncaught } from "../../protocol/blame.js";
import { markHostThread, ProtocolLibrary } from "../../protocol/library.js";
import { Host } from "../host.js";
import { Exchange } from "./exchange.js";
import { hostOf, type HostOrder, type HostReport, type HostTask, post } from "./protocol.js";

/** Events that wait for longer outlive a garbage collection, which costs more than posting them. */
const EVENTS_PER_REPORT = 256;

function carry({
  epoch,
  ranks,
  share,
  origin,
  isTraced,
  listings,
  scheduler,
  hosts,
  memory,
}: HostTask): Promise<void> {
  const events: TraceEvent[] = [];
  const report = (news: Omit<HostReport, "events">): void =>
    post(scheduler, { ...news, events: events.splice(0) }, news.frame);
  const record = (event: TraceEvent): void => {
    events.push(event);
    // A stalled host may be replaced before it reports again.
    const isStall = event.event === "fault" && event.kind === "stall";
    if (isStall || events.length >= EVENTS_PER_REPORT) report({});
  };
  const isNear = (to: Address): to is number =>
    to !== "scheduler" && to >= share.first && to < share.first + share.count;
  const protocols = new ProtocolLibrary();
  for (const listing of listings) protocols.add(listing);
  const host: Host = new Host(ranks, epoch, {
    clock: realClock(origin),
    trace: isTraced ? record : undefined,
    isNear,
    protocols,
    transmit(frame) {
      const { to } = frame.envelope;
      if (isNear(to)) exchange.send(hostOf(to, share, hosts.length), frame);
      else report({ frame });
    },
    die() {
      report({});
      process.exit(1);
    },
  });
  const exchange = new Exchange(hosts, memory, host);
  report({ threadId });
  scheduler.on("message", (order: HostOrder) => {
    if (order === "poll") return host.poll((status) => report({ status }));
    if (order !== "end") {
      if (order.kind === "discard") return host.discard(order.dropped);
      if (order.kind === "list") return protocols.add(order.listing);
      host.deliver(order);
      return exchange.watch();
    }
    host.close();
    report({});
    scheduler.close();
  });
  return new Promise((resolve) => {
    scheduler.on("close", () => {
      host.close();
      exchange.close();
      resolve();
    });
  });
}

/** The piscina task: carries a run of partitions until its epoch ends. */
export async function runHost(task: HostTask): Promise<void> {
  markHostThread();
  setLocalShare(task.share.count / task.epoch.partitions);
  // The thread dies of it, and a recovery would only run the same code again.
  const onUncaught = (error: unknown): void => {
    const fault = blameUncaught(task.ranks[0], error);
    if (fault) post(task.scheduler, { events: [], failure: errorToData(fault) });
  };
  process.on("uncaughtExceptionMonitor", onUncaught);
  try {
    await carry(task);
  } catch (error) {
    if (!hasCode(error, "OUT_OF_MEMORY")) throw error;
    post(task.scheduler, { events: [], failure: errorToData(error) });
  } finally {
    process.off("uncaughtExceptionMonitor", onUncaught);
  }
}
