import { remember } from "../base/arrays.js";
import { freed, outdated } from "../base/errors.js";
import type { Nest } from "../commands/matrices.js";
import type { Binding, ProtocolUse } from "../commands/protocol-use.js";
import { resources } from "../commands/resources.js";
import type { BoundSpec } from "../fem/compiler/spec.js";
import type { FieldSymbol } from "../fem/symbolic/terminals.js";
import { BUILT_IN } from "../protocol/built-in.js";
import type { Protocol } from "../protocol/definition.js";
import type { GhostRule } from "./ghost-rules.js";
import type { MeshSession } from "./session.js";

/** A handle in an input, under `key` or at `index` in a list there. */
export type Argument = { readonly key: string; readonly index?: number } & (
  | { readonly kind: "read" | "write"; readonly field: FieldSymbol }
  | { readonly kind: "matrix"; readonly nest: () => Nest }
  | { readonly kind: "expression"; readonly bound: BoundSpec }
);

/** A command or a role of a protocol, with an input that has been checked. */
export interface Use {
  readonly protocol: Protocol;
  readonly instance?: Instance;
  readonly member: string;
  readonly data?: unknown;
  readonly arguments?: readonly Argument[];
}

interface Adapting {
  /** These are kept from the garbage collector, on which the messages of an adaptation must not depend. */
  readonly instances: Set<Instance>;
  /** The states that may be for cells that are gone. */
  readonly doubtful: Set<number>;
}

const adapting = new WeakMap<MeshSession, Adapting>();

const adaptingOn = (session: MeshSession): Adapting =>
  remember(adapting, session, () => ({ instances: new Set(), doubtful: new Set() }));

/** A protocol that is installed on a mesh. */
export class Instance {
  /** Rises with each command, which may have changed the state. */
  version = 0;
  private isFreed = false;

  private constructor(
    readonly session: MeshSession,
    readonly protocol: Protocol,
    private readonly id: number | undefined,
  ) {}

  static async install(session: MeshSession, protocol: Protocol): Promise<Instance> {
    const { driver } = session;
    const id = protocol.initialState && driver.nextId();
    const use = await readyUse(session, { protocol, member: "state" });
    await driver.runner.run("installProtocol", { ...use, id });
    const instance = new Instance(session, protocol, id);
    if (id === undefined) return instance;
    driver.lifetimes.digest.add({ kind: "state", id }, use.mesh);
    driver.lifetimes.watch(instance, { kind: "state", id });
    if (protocol.roles.has("adapt")) adaptingOn(session).instances.add(instance);
    return instance;
  }

  /** What commands know its state by, if it has one. */
  get state(): number | undefined {
    const [{ session, id }, { name }] = [this, this.protocol];
    if (this.isFreed) throw freed(`the installed protocol "${name}"`);
    if (id === undefined) return id;
    if (adaptingOn(session).doubtful.has(id))
      throw outdated(
        `the state of the protocol "${name}", which holds lists,`,
        'give the protocol an "adapt", which may be empty if no list goes by cells',
      );
    session.driver.lifetimes.digest.add({ kind: "state", id }, session.id);
    return id;
  }

  async free(): Promise<void> {
    const { session, id, isFreed } = this;
    this.isFreed = true;
    adaptingOn(session).instances.delete(this);
    if (isFreed || session.isFreed || id === undefined) return;
    await session.driver.lifetimes.free(resources("state", id));
  }
}

async function bindingOf(session: MeshSession, argument: Argument): Promise<Binding> {
  const { key, index } = argument;
  if (argument.kind === "matrix") return { key, index, kind: "matrix", nest: argument.nest() };
  if (argument.kind === "expression")
    return { key, index, kind: "expression", call: await session.callData(argument.bound) };
  return { key, index, kind: argument.kind, field: session.idsOf([argument.field])[0] };
}

/** Plans all that a use needs but ghosts, and reads the present values of its Constants. */
async function useData(session: MeshSession, use: Use, hasFacets: boolean): Promise<ProtocolUse> {
  const { protocol, instance, member, data } = use;
  const state = instance?.state;
  const call = await session.driver.protocols.callOf(protocol, member, data);
  const bindings: Binding[] = [];
  for (const argument of use.arguments ?? []) bindings.push(await bindingOf(session, argument));
  // A user's code may ask for any tag.
  const seesTags = protocol !== BUILT_IN;
  if (seesTags) await session.tags.requireConditions();
  const [cells, facets] = (["cells", "facets"] as const).map((kind) =>
    seesTags ? session.tagNames(kind) : [],
  );
  const notes = { hasFacets, tags: { cells, facets } };
  return { ...call, mesh: session.id, state, bindings, notes };
}

/** The `adapt` of each installed protocol that has one, on the mesh's next generation. */
export async function adaptingUses(session: MeshSession, next: number): Promise<ProtocolUse[]> {
  const uses = [];
  for (const instance of adaptingOn(session).instances) {
    const use = { protocol: instance.protocol, instance, member: "adapt" };
    uses.push({ ...(await useData(session, use, false)), mesh: next });
  }
  return uses;
}

export function noteDoubtful(session: MeshSession, states: readonly number[]): void {
  for (const state of states) adaptingOn(session).doubtful.add(state);
}

/** `useData` with the ghosts of the present values. */
export async function readyUse(session: MeshSession, use: Use): Promise<ProtocolUse> {
  await session.ghosts.refresh();
  return useData(session, use, session.ghosts.hasFacets);
}

/** Runs a command, and resolves with each partition's answer. `dataOf` gives each an input of its own. */
export async function runCommand(
  session: MeshSession,
  use: Use,
  dataOf?: (partition: number) => unknown,
): Promise<unknown[]> {
  const ready = await readyUse(session, use);
  const written = (use.arguments ?? []).flatMap((each) =>
    each.kind === "write" ? each.field : [],
  );
  const inputs = dataOf ? (rank: number) => ({ ...ready, data: dataOf(rank) }) : ready;
  const answers = await session.change(written, () => session.runner.run("callProtocol", inputs));
  if (use.instance && ready.state !== undefined) use.instance.version++;
  return answers;
}

/** Ghosts that follow the mesh, the expressions and the state that the protocol reads. */
export function protocolRule(session: MeshSession, use: Use): GhostRule {
  const bounds = (use.arguments ?? []).flatMap((each) => (each.kind === "expression" ? each : []));
  const fields = bounds.flatMap(({ bound }) => bound.functions);
  return {
    name: `${use.protocol.name}.ghosts`,
    readsValues: bounds.length > 0,
    fields,
    async read() {
      if (!session.description.forest) await session.requireEntities(session.facetDimension);
      const data = await useData(session, { ...use, arguments: [] }, false);
      const bindings = [];
      for (const { key, kind, bound } of bounds)
        bindings.push({ key, kind, call: await session.keptKernelData(bound) });
      const numbers = bindings.flatMap(({ call }) => [...call.parameters]);
      const versions = [use.instance, ...fields].map((each) => each?.version);
      return {
        ghosts: { kind: "protocol", use: { ...data, bindings } },
        inputs: [session.description, ...numbers, ...versions],
      };
    },
  };
}
