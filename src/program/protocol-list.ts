import type { Cluster } from "../actors/cluster.js";
import { remember } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import { unknownName } from "../base/suggest.js";
import type { ProtocolCall } from "../commands/protocol-use.js";
import type { TraceHeader } from "../messages/trace/events.js";
import { BUILT_IN } from "../protocol/built-in.js";
import type { Protocol } from "../protocol/definition.js";
import { BUILT_IN_ID, type ProtocolId } from "../protocol/library.js";
import { hashOfModule } from "../protocol/module-hash.js";

/** A module is imported once in a process, so its first hash is the one that counts. */
const hashes = new Map<string, Promise<string>>();

/** The protocols that a run has used. Messages and traces know each by its name alone. */
export class ProtocolList {
  private readonly byName = new Map<string, { protocol: Protocol; id: ProtocolId }>([
    [BUILT_IN.name, { protocol: BUILT_IN, id: BUILT_IN_ID }],
  ]);

  constructor(
    private readonly cluster: Cluster,
    private readonly header: TraceHeader,
  ) {}

  /** What has the partitions run one of its commands or roles. */
  async callOf(protocol: Protocol, member: string, data: unknown): Promise<ProtocolCall> {
    const { name } = protocol;
    const listed = this.byName.get(name) ?? (await this.list(protocol));
    if (listed.protocol !== protocol)
      throw new InputError(
        `the run has another protocol of the name "${name}"; rename one of them`,
      );
    // The model test holds the built-in commands to more than the check would.
    return { protocol: listed.id, member, data, check: this.header.check && protocol !== BUILT_IN };
  }

  private async list(protocol: Protocol): Promise<{ protocol: Protocol; id: ProtocolId }> {
    const { name, url } = protocol;
    const types: string[] = Object.values(protocol.types);
    for (const fault of this.header.faults) {
      const type = "type" in fault ? fault.type : undefined;
      if (type?.startsWith(`${name}.`) && !types.includes(type))
        throw new InputError(`a fault names an ${unknownName("message type", type, types)}`);
    }
    const id = { name, hash: await remember(hashes, url, () => hashOfModule(url)) };
    this.cluster.list({ ...id, url, protocol });
    this.byName.set(name, { protocol, id });
    return { protocol, id };
  }
}
