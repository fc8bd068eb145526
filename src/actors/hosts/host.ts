import { createActor } from "xstate";
import { Endpoint, type Packet, type Surroundings } from "../../messages/endpoint.js";
import type { Address } from "../../messages/protocol.js";
import { arrivalOf, partitionMachine } from "../partition-machine.js";
import { Partition } from "../partition.js";

/** Carries any number of partitions, and hands each the packets that are meant for it. */
export class Host {
  private readonly inboxes = new Map<Address, (packet: Packet) => void>();

  constructor(ranks: readonly number[], size: number, surroundings: Surroundings) {
    for (const rank of ranks) {
      const endpoint = new Endpoint(rank, surroundings);
      const actor = createActor(partitionMachine, {
        input: new Partition(endpoint, rank, size),
      }).start();
      this.inboxes.set(rank, (packet) => actor.send(arrivalOf(endpoint.open(packet))));
    }
  }

  deliver(packet: Packet): void {
    this.inboxes.get(packet.envelope.to)?.(packet);
  }
}
