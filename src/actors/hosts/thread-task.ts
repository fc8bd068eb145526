import type { MessagePort } from "node:worker_threads";
import { range } from "../../base/arrays.js";
import { splitOwner } from "../../mesh/even-split.js";
import { realClock } from "../../messages/clock.js";
import type { Packet } from "../../messages/endpoint.js";
import type { TraceEvent } from "../../messages/trace.js";
import { Host } from "./host.js";

export interface HostTask {
  readonly epoch: number;
  readonly partitions: number;
  /** The system time at which the run began. */
  readonly origin: number;
  readonly isTraced: boolean;
  readonly scheduler: MessagePort;
  /** A port to each host, and `null` for this one. */
  readonly hosts: readonly (MessagePort | null)[];
}

/** What a host sends to the scheduler's thread. */
export interface HostReport {
  readonly packet: Packet;
  readonly events: readonly TraceEvent[];
}

/** The piscina task: carries a run of partitions until the scheduler closes its port. */
export default function runHost({
  epoch,
  partitions,
  origin,
  isTraced,
  scheduler,
  hosts,
}: HostTask): Promise<void> {
  const portOf = (rank: number): MessagePort | null =>
    hosts[splitOwner(partitions, hosts.length, rank)];
  const events: TraceEvent[] = [];
  const host: Host = new Host(
    range(partitions).filter((rank) => !portOf(rank)),
    partitions,
    {
      epoch,
      clock: realClock(origin),
      trace: isTraced ? (event) => events.push(event) : undefined,
      transmit(packet) {
        const { to } = packet.envelope;
        const moved = [packet.payload.buffer];
        if (to === "scheduler")
          return scheduler.postMessage(
            { packet, events: events.splice(0) } satisfies HostReport,
            moved,
          );
        const port = portOf(to);
        if (port) port.postMessage(packet, moved);
        else setImmediate(() => host.deliver(packet));
      },
    },
  );
  for (const port of [scheduler, ...hosts])
    port?.on("message", (packet: Packet) => host.deliver(packet));
  return new Promise((resolve) => {
    scheduler.on("close", () => {
      for (const port of hosts) port?.close();
      resolve();
    });
  });
}
