import { createActor } from "xstate";
import type { Epoch, HostStatus } from "../actors/cluster.js";
import { Partition } from "../actors/partition.js";
import { arrivalOf, partitionMachine } from "../actors/partition-machine.js";
import { sumOf } from "../base/arrays.js";
import type { Resource } from "../commands/resources.js";
import { planHeaps } from "../linalg/heap.js";
import type { Address } from "../messages/protocol.js";
import type { TraceSink } from "../messages/trace/events.js";
import type { Clock } from "../messages/transport/clock.js";
import { Endpoint, type EndpointEnvironment } from "../messages/transport/endpoint.js";
import type { Frame } from "../messages/transport/frame.js";
import { Gate } from "../messages/transport/gate.js";
import type { ProtocolLibrary } from "../protocol/library.js";

/** What a host is given by the thread or the simulation that it runs in. */
export interface HostEnvironment {
  readonly clock: Clock;
  readonly trace?: TraceSink;
  readonly isNear?: EndpointEnvironment["isNear"];
  readonly protocols: ProtocolLibrary;
  transmit(frame: Frame): void;
  /** Is told whenever a partition gets a message. */
  onLetter?(partition: Partition): void;
  /** Ends the thread, or whatever stands for it. */
  die(): void;
}

/**
 * Carries any number of partitions through one epoch, and hands each the frames that are meant for
 * it.
 */
export class Host {
  private readonly gate: Gate;
  private readonly partitions = new Map<Address, Partition>();

  constructor(
    ranks: readonly number[],
    { number: epoch, partitions: size, retransmits, faults, traceLevel }: Epoch,
    private readonly environment: HostEnvironment,
  ) {
    const gate = (this.gate = new Gate(environment.clock));
    const { trace, isNear, protocols } = environment;
    const shared: EndpointEnvironment = {
      epoch,
      retransmits,
      clock: gate.clock,
      trace: trace && ((event) => gate.isClosed || trace(event)),
      traceLevel,
      isNear,
      transmit: (frame) => gate.pass(() => environment.transmit(frame)),
      disturbances: faults && {
        plan: faults,
        crash: () => this.crash(),
        stall: (ms) => gate.stall(ms),
      },
    };
    planHeaps(size);
    for (const rank of ranks) {
      // What the running command expects changes no state, and need not wait for the machine.
      const endpoint: Endpoint = new Endpoint(rank, shared, (letter) => {
        environment.onLetter?.(partition);
        if (partition.expects(letter)) partition.accept(letter);
        else actor.send(arrivalOf(letter));
      });
      const partition: Partition = new Partition(endpoint, rank, size, protocols);
      const actor = createActor(partitionMachine, { input: partition }).start();
      this.partitions.set(rank, partition);
    }
  }

  /** Whether a partition is within a command. */
  get isBusy(): boolean {
    for (const partition of this.partitions.values()) if (partition.isBusy) return true;
    return false;
  }

  deliver(frame: Frame): void {
    this.gate.pass(() => this.partitions.get(frame.envelope.to)?.endpoint.receive(frame));
  }

  /** A host that is stalled answers late, and one that has ended does not. */
  poll(answer: (status: HostStatus) => void): void {
    this.gate.pass(() => {
      const partitions = [...this.partitions.values()];
      answer({
        delivered: sumOf(partitions.map(({ endpoint }) => endpoint.delivered)),
        waits: partitions.flatMap((partition) => partition.waits),
        unacknowledged: partitions.flatMap(({ endpoint }) => endpoint.unacknowledged),
      });
    });
  }

  discard(dropped: readonly Resource[]): void {
    this.gate.pass(() => this.partitions.forEach((partition) => partition.discard(dropped)));
  }

  crash(): void {
    if (this.gate.isClosed) return;
    this.close();
    this.environment.die();
  }

  close(): void {
    this.gate.close();
    for (const partition of this.partitions.values()) partition.endpoint.silence();
  }
}
