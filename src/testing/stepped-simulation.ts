import type { Epoch, Supervisor } from "../actors/cluster.js";
import { Simulation } from "../hosts/simulation.js";
import type { Envelope } from "../messages/protocol.js";
import type { TraceLevel, TraceSink } from "../messages/trace/events.js";
import { keepsPayloads } from "../messages/trace/payload.js";
import type { Hit } from "./rules.js";

/** A simulation that a test steps, and in whose trace the test's rules leave their marks. */
export class SteppedSimulation extends Simulation {
  private tracing?: { readonly sink?: TraceSink; readonly level?: TraceLevel };

  constructor(partitions: number, seed: number) {
    super(partitions, seed, "stepped");
  }

  override launch(epoch: Epoch, supervisor: Supervisor, silent: readonly number[]): void {
    this.tracing = { sink: supervisor.trace, level: epoch.traceLevel };
    super.launch(epoch, supervisor, silent);
  }

  record({ id, type, from, to, phase, epoch, clock }: Envelope, hit: Hit): void {
    const { sink, level } = this.tracing ?? {};
    const { altered } = hit;
    const bare = altered &&
      !keepsPayloads(level, phase) && {
        altered: { bytes: altered.bytes, checksum: altered.checksum },
      };
    const stamp = { time: this.clock.now(), phase, epoch, clock };
    sink?.({ event: "fault", ...stamp, ...hit, ...bare, from, to, id, type });
  }
}
