import { hasCode } from "../base/errors.js";
import { isThrownTogether } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import type { MessageType } from "../messages/protocol.js";
import { PROTOCOL_MESSAGES } from "../protocol/messages.js";
import type { CommandType } from "./command.js";
import type { Holdings } from "./holdings.js";
import { basisOf, unpack, UNPACKING_MESSAGES } from "./packing.js";
import { type Effects, inputsOf, type Resource, resourceKey } from "./resources.js";
import type { PartitionState } from "./state.js";
import type { Packed } from "./store.js";

/** One command on one partition, held to what it declares. */
export class Execution<Input = never> {
  private readonly effects: Effects;
  private readonly packed: readonly (Packed & Resource)[];
  private readonly protocols: readonly string[];
  private readonly accepted: ReadonlySet<MessageType>;

  constructor(
    private readonly state: PartitionState,
    private readonly type: CommandType<Input, unknown>,
    private readonly input: Input,
  ) {
    this.effects = type.effects(input);
    this.protocols = type.protocols?.(input) ?? [];
    const keys = new Set(type.takesPacked ? [] : inputsOf(this.effects).map(resourceKey));
    this.packed = [...keys].flatMap((key) => state.packed.get(key) ?? []);
    this.accepted = new Set([
      ...type.messages,
      ...(this.runsProtocols ? PROTOCOL_MESSAGES : []),
      ...(this.packed.length > 0 ? UNPACKING_MESSAGES : []),
    ]);
  }

  get holdings(): Holdings[] {
    return this.type.holdings?.(this.state, this.input) ?? [];
  }

  get runsProtocols(): boolean {
    return this.protocols.length > 0;
  }

  accepts(message: MessageType): boolean {
    if (this.accepted.has(message)) return true;
    const dot = message.indexOf(".");
    return dot > 0 && this.protocols.includes(message.slice(0, dot));
  }

  /** Whether every partition throws at this point, with nothing written. */
  isRefusal(error: unknown): boolean {
    const { refusals } = this.type;
    return !!refusals && (isThrownTogether(error) || hasCode(error, ...refusals));
  }

  /** Collective. */
  async run(peers: Peers): Promise<unknown> {
    const { state, effects } = this;
    for (const packed of this.packed) {
      state.declare(basisOf(packed));
      await unpack(state, peers, packed.id, packed);
    }
    const { writes = [], creates = [], frees = [] } = effects;
    state.declare([...inputsOf(effects), ...creates]);
    for (const resource of creates) state.systems.evict(resource);
    const output = await this.type.run(state, peers, this.input);
    for (const resource of writes) {
      // A system outlives the values of its coefficients, and keeps its ordering and its vectors.
      if (resource.kind === "field") state.functions.at(resource.id).version++;
      else state.systems.evict(resource);
    }
    for (const resource of frees) state.free(resource);
    return output;
  }
}
