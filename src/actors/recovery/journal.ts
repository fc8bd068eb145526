import { assert } from "../../base/errors.js";
import { commandType, type InputOf } from "../../commands/index.js";
import {
  type Effects,
  inputsOf,
  isValue,
  type Resource,
  type ResourceKey,
  resourceKey,
  type ResourceKind,
  resultsOf,
} from "../../commands/resources.js";
import type { Saved, Snapshot } from "../../commands/saved.js";
import { type Command, commandOf, type Task } from "../job.js";

/** A recovery repeats at most this many commands that made or changed values. */
export const WRITES_PER_SNAPSHOT = 6;

interface Entry {
  readonly command: Command;
  /** Its place in the log. */
  readonly position: number;
  /** The entries that left its inputs as it found them. */
  readonly sources: readonly Entry[];
}

interface Live {
  readonly resource: Resource;
  readonly mesh?: number;
  /** The last to have changed it. */
  readonly entry: Entry;
}

const buildsStructure = (effects: Effects): boolean =>
  resultsOf(effects).some((resource) => !isValue(resource) && resource.kind !== "system");

/**
 * The ordered log of the commands that made the partitions what they are. It lives beside the
 * scheduler, so it outlives any host.
 *
 * A snapshot of a value enters the log as the command that restores it, which depends on no earlier
 * value. Only the entries that a live resource descends from are reachable, so the garbage collector
 * cuts the log at the snapshots. This is recovery by lineage, as in Spark (Zaharia et al., 2012).
 */
export class Journal {
  private readonly live = new Map<ResourceKey, Live>();
  /** The values that have changed since their last snapshot. */
  private readonly unsaved = new Map<ResourceKey, Resource>();
  private writes = 0;
  private length = 0;

  has(resource: Resource): boolean {
    return this.live.has(resourceKey(resource));
  }

  /** Whether the partitions hold the resource, or anything on it. */
  holdsAny(resource: Resource): boolean {
    return this.keysUnder(resource).some((key) => this.live.has(key));
  }

  /** The numbers of the resources of one kind on a mesh, rising. */
  liveOn(mesh: number, kind: ResourceKind): number[] {
    const all = [...this.live.values()].filter(
      (each) => each.mesh === mesh && each.resource.kind === kind,
    );
    return all.map(({ resource }) => resource.id).sort((a, b) => a - b);
  }

  record({ command, outputs = [] }: Task): void {
    const [{ effects }, { snapshots }] = [command, commandType(command.name)];
    this.append(command);
    const changed = buildsStructure(effects) || snapshots ? [] : resultsOf(effects).filter(isValue);
    for (const resource of changed) this.unsaved.set(resourceKey(resource), resource);
    if (changed.length > 0) this.writes++;
    this.forget(effects.frees ?? []);
    const shares = outputs.map((output) => snapshots?.(output as never) ?? []);
    shares[0]?.forEach((_, i) => this.appendSnapshot(shares.map((own) => own[i])));
  }

  /** A mesh takes with it all that is on it. */
  forget(freed: readonly Resource[]): void {
    for (const key of freed.flatMap((resource) => this.keysUnder(resource))) {
      this.live.delete(key);
      this.markSaved(key);
    }
  }

  /**
   * The snapshot to take before a command, if any. Structure lasts, so what it is built from is saved
   * first: otherwise it would keep alive the whole history of those values.
   */
  snapshotBefore({ effects }: Command): Command | undefined {
    const isDue = this.writes >= WRITES_PER_SNAPSHOT && resultsOf(effects).some(isValue);
    const read = buildsStructure(effects) ? inputsOf(effects) : [];
    const [resource] = isDue
      ? this.unsaved.values()
      : read.filter((each) => this.unsaved.has(resourceKey(each)));
    return resource && commandOf("save", [resource]);
  }

  /** Takes the outputs of a command that `snapshotBefore` gave. */
  recordSnapshot({ inputs }: Command, outputs: readonly unknown[]): void {
    const resource = inputs[0] as Resource;
    this.appendSnapshot((outputs as Saved[]).map((saved) => ({ id: resource.id, saved })));
  }

  /** Whether no snapshot is owed for the resource, or for anything on it. */
  isSaved(resource: Resource): boolean {
    return !this.keysUnder(resource).some((key) => this.unsaved.has(key));
  }

  /** Each partition's share of a value, unless it has changed since its last snapshot. */
  snapshotOf(resource: Resource): Saved[] | undefined {
    const { command } = this.live.get(resourceKey(resource))?.entry ?? {};
    if (command?.name !== "restore") return undefined;
    return (command.inputs as InputOf<"restore">[]).map(({ saved }) => saved);
  }

  /** The commands that take empty partitions to the present state, bit for bit. */
  replay(): Command[] {
    const needed = new Set([...this.live.values()].map(({ entry }) => entry));
    for (const { sources } of needed) for (const source of sources) needed.add(source);
    const commands = [...needed]
      .sort((a, b) => a.position - b.position)
      .map(({ command }) => command);

    // What has been freed may have been built again, for the sake of what was made from it.
    const dead = new Map<ResourceKey, Resource>();
    for (const { effects } of commands) {
      for (const resource of effects.creates ?? [])
        if (!this.has(resource)) dead.set(resourceKey(resource), resource);
      for (const resource of effects.frees ?? []) dead.delete(resourceKey(resource));
    }
    if (dead.size > 0) commands.push(commandOf("free", [{ resources: [...dead.values()] }]));
    return commands;
  }

  private appendSnapshot(parts: readonly Snapshot[]): void {
    const [{ id, saved }] = parts;
    this.append(commandOf("restore", parts));
    this.markSaved(resourceKey({ kind: saved.kind, id }));
  }

  private append(command: Command): void {
    const { effects } = command;
    const results = resultsOf(effects);
    if (results.length === 0) return;
    const sources = inputsOf(effects).map((resource) => {
      const source = this.live.get(resourceKey(resource));
      assert(source, `the inputs of ${command.name} are in the journal`);
      return source.entry;
    });
    const entry = { command, position: this.length++, sources: [...new Set(sources)] };
    for (const resource of results) {
      const key = resourceKey(resource);
      // What is made anew may be on the next generation of its mesh.
      const isNew = effects.creates?.includes(resource);
      const mesh = (isNew ? undefined : this.live.get(key)?.mesh) ?? effects.mesh;
      this.live.set(key, { resource, mesh, entry });
    }
  }

  private keysUnder(resource: Resource): ResourceKey[] {
    if (resource.kind !== "mesh") return [resourceKey(resource)];
    return [...this.live].flatMap(([key, { mesh }]) => (mesh === resource.id ? [key] : []));
  }

  private markSaved(key: ResourceKey): void {
    this.unsaved.delete(key);
    if (this.unsaved.size === 0) this.writes = 0;
  }
}
